//! From gauge readings and radar totals to rain along the road.
//!
//! Each hour's `observations` pass `quality` control and join the `windows`, which call on `kriging` to make a `field`.

mod climate;
pub(crate) mod distribution;
pub(crate) mod field;
pub mod kriging;
pub(crate) mod nowcast;
pub(crate) mod observations;
pub(crate) mod quality;
pub(crate) mod rarity;
mod scores;
pub(crate) mod siting;
pub(crate) mod validation;
pub(crate) mod windows;

/// The lengths of the periods over which rain is totalled.
pub(crate) const WINDOWS_H: [usize; 5] = [1, 3, 6, 12, 24];
pub(crate) const WINDOWS: usize = WINDOWS_H.len();
/// The number of the 24-hour window.
pub(crate) const DAY_WINDOW: usize = WINDOWS - 1;
/// Landslides go by a longer total than any of the windows.
pub(crate) const TWO_DAYS_H: usize = 48;
