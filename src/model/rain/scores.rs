//! How good estimates were, against the readings of the gauges at their places.

use std::sync::LazyLock;

use serde::Serialize;

use super::{distribution::QUADRATURE, kriging::Estimate};
use crate::base::numeric::{Z_95, normal_quantile, round_to};

const QUANTILES: usize = 200;
/// A reading above this counts as wet.
const WET_MM: f64 = 1.0;
/// An estimate above this counts as heavy rain.
const HEAVY_MM: f64 = 4.0;
const SCORE_DECIMALS: i32 = 5;

/// The probabilities at which the pinball loss is taken, with their normal quantiles.
static LEVELS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    (0..QUANTILES).map(|i| (i as f64 + 0.5) / QUANTILES as f64).map(|p| (p, normal_quantile(p))).collect()
});

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sums {
    pairs: f64,
    read: f64,
    estimated: f64,
    read_squared: f64,
    estimated_squared: f64,
    product: f64,
    squared_error: f64,
    wet: f64,
    wet_error: f64,
    crps: f64,
    covered: f64,
    heavy: f64,
    heavy_covered: f64,
    hazard_read: f64,
    hazard_estimated: f64,
}

/// A score that has nothing to be taken over is null.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Scores {
    pub pairs: usize,
    pub cc: Option<f64>,
    pub mae_above_1mm: Option<f64>,
    pub rmse: Option<f64>,
    pub crps: Option<f64>,
    pub coverage_95: Option<f64>,
    pub coverage_95_above_4mm: Option<f64>,
    pub pairs_above_4mm: usize,
    pub bias_mm: Option<f64>,
    /// The floods that the estimates lead one to expect, over those that the readings would.
    pub hazard_ratio: Option<f64>,
}

/// One estimate against its reading.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    read_mm: f64,
    estimated_mm: f64,
    crps: f64,
    covered: bool,
    hazard_read: f64,
    hazard_estimated: f64,
}

impl Trial {
    /// `rate` is of disruptions, at a total that is known exactly.
    pub(super) fn new(read_mm: f64, estimate: &Estimate, rate: impl Fn(f64) -> f64) -> Self {
        let pinball = |&(p, z): &(f64, f64)| {
            let miss = read_mm - estimate.at_z_mm(z);
            (p * miss).max((p - 1.0) * miss)
        };
        Self {
            read_mm,
            estimated_mm: estimate.mm().max(0.0),
            crps: 2.0 * LEVELS.iter().map(pinball).sum::<f64>() / QUANTILES as f64,
            covered: (estimate.at_z_mm(-Z_95)..=estimate.at_z_mm(Z_95)).contains(&read_mm),
            hazard_read: rate(read_mm),
            hazard_estimated: QUADRATURE.iter().map(|&(z, weight)| weight * rate(estimate.at_z_mm(z))).sum(),
        }
    }
}

impl Sums {
    pub(super) fn add(&mut self, Trial { read_mm, estimated_mm, crps, covered, hazard_read, hazard_estimated }: Trial) {
        let wet = f64::from(read_mm > WET_MM);
        let heavy = f64::from(estimated_mm > HEAVY_MM);
        let covered = f64::from(covered);
        self.pairs += 1.0;
        self.read += read_mm;
        self.estimated += estimated_mm;
        self.read_squared += read_mm * read_mm;
        self.estimated_squared += estimated_mm * estimated_mm;
        self.product += read_mm * estimated_mm;
        self.squared_error += (read_mm - estimated_mm).powi(2);
        self.wet += wet;
        self.wet_error += wet * (read_mm - estimated_mm).abs();
        self.crps += crps;
        self.covered += covered;
        self.heavy += heavy;
        self.heavy_covered += heavy * covered;
        self.hazard_read += hazard_read;
        self.hazard_estimated += hazard_estimated;
    }

    pub(super) fn scores(&self) -> Scores {
        let tidy = |value: f64| value.is_finite().then(|| round_to(value, SCORE_DECIMALS));
        let scatter = |squares: f64, sum: f64| self.pairs * squares - sum * sum;
        let spreads = scatter(self.read_squared, self.read) * scatter(self.estimated_squared, self.estimated);
        Scores {
            pairs: self.pairs as usize,
            cc: tidy((self.pairs * self.product - self.read * self.estimated) / spreads.sqrt()),
            mae_above_1mm: tidy(self.wet_error / self.wet),
            rmse: tidy((self.squared_error / self.pairs).sqrt()),
            crps: tidy(self.crps / self.pairs),
            coverage_95: tidy(self.covered / self.pairs),
            coverage_95_above_4mm: tidy(self.heavy_covered / self.heavy),
            pairs_above_4mm: self.heavy as usize,
            bias_mm: tidy((self.estimated - self.read) / self.pairs),
            hazard_ratio: tidy(self.hazard_estimated / self.hazard_read),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crps_matches_the_closed_form_for_a_normal() {
        // At the mean, the CRPS of a normal is (√2 - 1) / √π of its standard deviation.
        let trial = Trial::new(50.0, &Estimate::normal(50.0, 4.0), |mm| mm * mm);
        assert!((trial.hazard_estimated - trial.hazard_read - 4.0).abs() < 1e-9, "the variance");
        assert!((trial.crps - 2.0 * 0.233_695).abs() < 1e-3 && trial.covered);
        assert!(!Trial::new(54.0, &Estimate::normal(50.0, 4.0), |mm| mm).covered);
    }
}
