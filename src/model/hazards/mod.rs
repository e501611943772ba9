//! Each hazard as a probability for each link.
//!
//! Rain is the base: it has a memory, and without it a link is unknown. Any other hazard is one module that gives a
//! [`Hazard`], listed in [`HAZARDS`]; from there it reaches the assessment, the alerts, the metrics and the map.

pub(crate) mod ice;
pub(crate) mod outlook;
pub(crate) mod rain;
pub(crate) mod wind;

use serde::{Deserialize, Serialize};

use crate::{
    base::numeric::{Z_95, chance_of_any},
    model::{fragility::Curves, levels::Level, rain::field::Field, roads::PreparedRoads, weather::WeatherHour},
};

pub(crate) const HAZARDS: [Hazard; 2] = [wind::WIND, ice::ICE];

pub(crate) struct Hazard {
    pub name: &'static str,
    /// The name and help of the metric that shows [`Condition::value`].
    pub metric: (&'static str, &'static str),
    /// For each link; `None` is unknown.
    pub assess: fn(&HazardInputs<'_>) -> Vec<Option<Finding>>,
}

pub(crate) struct HazardInputs<'a> {
    pub roads: &'a PreparedRoads,
    pub weather: &'a WeatherHour,
    pub field: &'a Field,
    pub curves: &'a Curves,
    pub wind: &'a wind::Settings,
}

#[derive(Clone, Debug)]
pub(crate) struct Finding {
    /// `None` for a hazard that has only thresholds.
    pub probability: Option<f64>,
    pub condition: Condition,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Condition {
    /// The level that it calls for, and the highest that it keeps standing. The assessment raises both by the probability.
    pub level: Level,
    pub hold: Level,
    /// What is measured, such as the gust.
    pub value: f64,
    /// The same in words, as a clause.
    pub note: String,
}

/// An expected number of disruptions, with the standard deviation of what we know of that expectation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Expected {
    pub count: f64,
    pub sd: f64,
}

impl Expected {
    /// Errors are taken to go together, as they do within one storm and one set of curves.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { count: self.count + other.count, sd: self.sd + other.sd }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self { count: self.count * factor, sd: self.sd * factor }
    }

    /// The count that lies `z` standard deviations up a lognormal with this mean and deviation.
    pub(crate) fn at_z(self, z: f64) -> f64 {
        if self.count <= 0.0 {
            return 0.0;
        }
        // Past this width the upper limit of a lognormal with a given mean would start to fall.
        let log_sd = (self.sd / self.count).powi(2).ln_1p().sqrt().min(Z_95);
        self.count * (log_sd * (z - log_sd / 2.0)).exp()
    }

    /// The chance of at least one disruption: low limit, estimate, high limit.
    pub(crate) fn probabilities(self) -> [f64; 3] {
        [self.at_z(-Z_95), self.count, self.at_z(Z_95).max(self.count)].map(chance_of_any)
    }
}
