//! The default method: radar as a first guess, corrected by all the gauges at once.
//!
//! What the radar misses is a Gaussian process with a short and a long range, a constant, and an error
//! in the radar's scale that is partly shared and partly local. Because these are priors and not free
//! drift terms, few or oddly placed gauges cannot make a slope run away. No gauge ever enters or leaves
//! a neighbourhood, so the estimate is continuous.
//!
//! It is solved twice: on square roots, which gives the spread, and in millimetres scaled by the local
//! rain, which follows heavy rain better. The two means are averaged.
//!
//! `formulas` has the method. `direct` solves it for any gauges and targets. `kept` gives the same result many times
//! faster, for gauges without radar at places that stay the same from hour to hour.

mod direct;
mod formulas;
mod kept;
#[cfg(test)]
mod tests;

use self::formulas::first_guess_mm;
pub(crate) use self::{
    direct::Merged,
    formulas::{LONG_M, NUGGET, covariance, radar_alone},
    kept::{KeptFit, KeptWeights},
};
use super::site::{Gauge, Site};
use crate::model::rain::distribution::Rain;

/// There is at least one gauge, and all gauges and targets have radar or none has. `None` if it cannot be solved.
pub(super) fn estimate(gauges: &[Gauge], targets: &[Site]) -> Option<Vec<Rain>> {
    let radar_is_dry = |site: &Site| first_guess_mm(site) == 0.0;
    let gauges_are_dry = gauges.iter().all(|gauge| gauge.rain_mm == 0.0 && radar_is_dry(&gauge.site));
    if gauges_are_dry && targets.iter().all(radar_is_dry) {
        return Some(vec![Rain::default(); targets.len()]);
    }
    Some(Merged::fit(gauges)?.estimate(targets))
}
