//! The damage function: from the depth and speed of water to the share of a road that is lost.

use serde::Serialize;

/// The water on one piece of road.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Water {
    pub depth_m: f64,
    pub velocity_ms: f64,
}

impl Water {
    /// h, v and h v².
    pub(crate) fn terms(self) -> [f64; 3] {
        [self.depth_m, self.velocity_ms, self.depth_m * self.velocity_ms.powi(2)]
    }

    pub(crate) fn is_dry(self) -> bool {
        self == Self::default()
    }
}

/// The odds of damage are a sum of [`Water::terms`], times the exponential of normal noise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct DamageFunction {
    /// Of h, v and h v². None is negative.
    pub coefficients: [f64; 3],
    pub noise_sd: f64,
}

impl DamageFunction {
    /// Equation 2.7 of the paper, and the deviation of its residuals.
    pub(crate) const PUBLISHED: Self = Self { coefficients: [0.0176, 0.0026, 0.0476], noise_sd: 1.03 };

    /// The odds of damage without noise.
    pub(crate) fn intensity(&self, water: Water) -> f64 {
        self.coefficients.iter().zip(water.terms()).map(|(coefficient, term)| coefficient * term).sum()
    }

    /// The share that is lost where the noise lies `z` standard deviations up.
    pub(crate) fn share(&self, water: Water, z: f64) -> f64 {
        let odds = self.intensity(water) * (self.noise_sd * z).exp();
        odds / (1.0 + odds)
    }
}
