//! An expected number of disruptions, and how well it is known.

use crate::base::numeric::{Z_95, chance_of_any};

/// An expected number of disruptions, with the 95% limits of what we know of that expectation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Expected {
    pub count: f64,
    pub low: f64,
    pub high: f64,
}

impl Expected {
    pub(crate) fn exact(count: f64) -> Self {
        Self { count, low: count, high: count }
    }

    /// `by_rain` is the count at the rain's low limit, median and high limit. The curves have an error of their own,
    /// which is independent of that, and so the two add in quadrature on the logarithmic scale.
    pub(super) fn within(count: f64, by_rain: [f64; 3], curve_log_sd: f64) -> Self {
        let [low, median, high] = by_rain;
        if median <= 0.0 {
            return Self { count, low, high };
        }
        let reach = |limit: f64| ((limit / median).ln().powi(2) + (Z_95 * curve_log_sd).powi(2)).sqrt().exp();
        Self { count, low: median / reach(low), high: median * reach(high) }
    }

    /// Errors are taken to go together, as they do within one storm and one set of curves. Their quantiles then add.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { count: self.count + other.count, low: self.low + other.low, high: self.high + other.high }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self { count: self.count * factor, low: self.low * factor, high: self.high * factor }
    }

    /// The chance of at least one disruption: low limit, estimate, high limit.
    pub(crate) fn probabilities(self) -> [f64; 3] {
        [self.low.min(self.count), self.count, self.high.max(self.count)].map(chance_of_any)
    }
}

/// An expected number of which only the mean and the standard deviation are known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lognormal {
    pub count: f64,
    pub sd: f64,
}

impl Lognormal {
    /// The count that lies `z` standard deviations up.
    pub(crate) fn at_z(self, z: f64) -> f64 {
        if self.count <= 0.0 {
            return 0.0;
        }
        // Past this width the upper limit of a lognormal with a given mean would start to fall.
        let log_sd = (self.sd / self.count).powi(2).ln_1p().sqrt().min(Z_95);
        self.count * (log_sd * (z - log_sd / 2.0)).exp()
    }
}

impl From<Lognormal> for Expected {
    fn from(known: Lognormal) -> Self {
        Self { count: known.count, low: known.at_z(-Z_95), high: known.at_z(Z_95) }
    }
}

#[cfg(test)]
#[test]
fn two_lognormal_errors_give_the_quantiles_of_their_product_and_one_alone_gives_its_own() {
    let Expected { low, high, .. } = Expected::within(1.0, [-Z_95, 0.0, Z_95].map(|z| (0.3 * z).exp()), 0.4);
    assert!((low.ln() + 0.5 * Z_95).abs() < 1e-12 && (high.ln() - 0.5 * Z_95).abs() < 1e-12);
    let Expected { low, high, .. } = Expected::within(1.0, [0.0, 0.5, 4.0], 0.0);
    assert!(low == 0.0 && (high - 4.0).abs() < 1e-12);
}
