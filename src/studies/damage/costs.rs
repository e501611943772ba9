//! What a metre of road costs to rebuild.

use rand::RngExt;

use crate::base::numeric::random;

/// Apart from the streams of the field, which count up from zero.
const STREAM: u64 = 1 << 40;

/// A quantity known by its least, likeliest and greatest values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ThreePoint {
    pub minimum: f64,
    pub mode: f64,
    pub maximum: f64,
}

impl ThreePoint {
    /// The quantile of the triangular distribution.
    pub(crate) fn triangular(self, p: f64) -> f64 {
        let (width, rise) = (self.maximum - self.minimum, self.mode - self.minimum);
        if p * width < rise {
            self.minimum + (p * width * rise).sqrt()
        } else {
            self.maximum - ((1.0 - p) * width * (width - rise)).sqrt()
        }
    }
}

/// Prices rise and fall together: in one sample every class is at the same quantile of its own range.
pub(crate) struct Costs {
    /// For each wet link.
    gbp_per_m: Vec<ThreePoint>,
    /// For each sample.
    quantiles: Vec<f64>,
}

impl Costs {
    pub(crate) fn new(gbp_per_m: Vec<ThreePoint>, samples: usize, seed: u64) -> Self {
        let mut random = random(seed, STREAM);
        Self { gbp_per_m, quantiles: (0..samples).map(|_| random.random()).collect() }
    }

    /// The pounds a metre in each sample.
    pub(crate) fn of(&self, wet_link: usize) -> impl Iterator<Item = f64> {
        self.quantiles.iter().map(move |&p| self.gbp_per_m[wet_link].triangular(p))
    }
}
