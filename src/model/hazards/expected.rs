//! An expected number of disruptions, and how well it is known.

use crate::base::numeric::{Z_95, chance_of_any};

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
        let low = self.at_z(-Z_95);
        let high = self.at_z(Z_95).max(self.count);
        [low, self.count, high].map(chance_of_any)
    }
}
