//! From gauge readings and radar totals to rain along the road.
//!
//! Each hour's `observations` pass `quality` control and join the `windows`, which call on `kriging` to make a `field`.
//!
//! It departs from the report of Macdonald et al. (2024) in these ways:
//!
//! - An hour needs three quarters of its radar frames and not all twelve, as a live feed drops some. The motion between
//!   them is followed, as that feed has only four an hour.
//! - The default method is `merged`, and not external drift on position and radar. The solver is our own, with guards.
//! - The error is a squared normal, and not a mean and a deviation in millimetres.
//! - There is one margin against the radar, on square roots, where theirs is learnt by place and intensity. Neighbours
//!   can vouch for a reading against the radar, and impossible values and stuck gauges are checked too.
//! - Rain is estimated on every segment, and not only where there have been disruptions.
//! - Methods are compared on every gauge in ten folds, and not on six withheld ones.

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
