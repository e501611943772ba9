//! What a metre of road costs to rebuild.

use rand::RngExt;

use super::three_point::ThreePoint;
use crate::base::numeric::random;

/// Apart from the streams of the field, which count up from zero.
const STREAM: u64 = 1 << 40;

/// Prices rise and fall together: in one sample every class is at the same quantile of its own range.
pub(super) struct Costs {
    /// For each wet link.
    gbp_per_m: Vec<ThreePoint>,
    /// For each sample.
    quantiles: Vec<f64>,
}

impl Costs {
    pub(super) fn new(gbp_per_m: Vec<ThreePoint>, samples: usize, seed: u64) -> Self {
        let mut random = random(seed, STREAM);
        Self { gbp_per_m, quantiles: (0..samples).map(|_| random.random()).collect() }
    }

    /// Turns the metres that a wet link loses in each sample into pounds.
    pub(super) fn price(&self, wet_link: usize, metres: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        let gbp_per_m = self.gbp_per_m[wet_link];
        metres.zip(&self.quantiles).map(move |(metres, &p)| metres * gbp_per_m.triangular_quantile(p))
    }
}
