//! From gauge readings and radar totals to rain along the road.

mod classic;
pub(crate) mod distribution;
pub(crate) mod field;
pub mod kriging;
pub(crate) mod merged;
pub(crate) mod nowcast;
pub(crate) mod observations;
pub(crate) mod quality;
pub(crate) mod siting;
mod solver;
pub(crate) mod validation;
mod variogram;
pub(crate) mod windows;

/// The lengths of the periods over which rain is totalled.
pub(crate) const WINDOWS_H: [usize; 5] = [1, 3, 6, 12, 24];
pub(crate) const WINDOWS: usize = WINDOWS_H.len();
