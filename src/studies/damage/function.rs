//! The damage function: from the depth and speed of water to the share of a road that is lost.

use serde::Serialize;

/// How many terms the odds of damage have.
pub(super) const TERMS: usize = 3;

/// The water on one piece of road.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Water {
    pub depth_m: f64,
    pub velocity_ms: f64,
}

impl Water {
    /// h, v and h v².
    pub(super) fn terms(self) -> [f64; TERMS] {
        [self.depth_m, self.velocity_ms, self.depth_m * self.velocity_ms.powi(2)]
    }

    pub(super) fn is_dry(self) -> bool {
        self == Self::default()
    }
}

/// The odds of damage are a sum of [`Water::terms`], times the exponential of normal noise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(super) struct DamageFunction {
    /// Of h, v and h v². None is negative.
    pub coefficients: [f64; TERMS],
    pub noise_sd: f64,
}

impl DamageFunction {
    /// Equation 2.7 of the paper, and the deviation of its residuals.
    pub(super) const PUBLISHED: Self = Self { coefficients: [0.0176, 0.0026, 0.0476], noise_sd: 1.03 };

    /// The odds of damage without noise.
    pub(super) fn intensity(&self, water: Water) -> f64 {
        self.coefficients.iter().zip(water.terms()).map(|(coefficient, term)| coefficient * term).sum()
    }

    /// The share that is lost where the noise lies `z` standard deviations up.
    pub(super) fn share(&self, water: Water, z: f64) -> f64 {
        let odds = self.intensity(water) * (self.noise_sd * z).exp();
        odds / (1.0 + odds)
    }
}
