//! Fragility: how likely rain is to disrupt a kilometre of road.
//!
//! ```
//! let curves = trunkwatch::fragility::Curves::starting();
//! let day = curves.curve(24).expect("one of the five windows");
//! assert!(!curves.is_calibrated());
//! assert!((day.probability_per_km(238.0) - 0.99).abs() < 0.001);
//! ```

mod by_knot;
mod conventions;
pub(crate) mod curves;
pub(crate) mod durations;
pub(crate) mod exposure;
mod families;
pub(crate) mod gate;
pub(crate) mod history;
mod likelihood;
pub(crate) mod local;
mod parts;
pub(crate) mod radar_alone;
pub(crate) mod refit;
pub(crate) mod slides;
mod starting;
pub(crate) mod verification;
pub(crate) mod wind;

pub use curves::{Curve, Curves};

use crate::model::rain::WINDOWS;

/// The UK's record total for each window. Those for 6 and 12 hours are interpolated (Macdonald et al., table 9).
const UK_RECORDS_MM: [f64; WINDOWS] = [92.0, 178.0, 187.0, 204.0, 238.0];
