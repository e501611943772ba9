//! What comes out for one place.

use crate::{base::numeric::normal_quantile, model::rain::distribution::Rain};

/// Probabilities are held this far from 0 and 1, whose quantiles are infinite.
const LEAST_TAIL: f64 = 1e-15;

/// The rain at one place, as a new gauge there would read it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate(Shape);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Normal { mm: f64, variance_mm2: f64 },
    Squared(Rain),
}

impl Estimate {
    pub(crate) fn normal(mm: f64, variance_mm2: f64) -> Self {
        Self(Shape::Normal { mm, variance_mm2 })
    }

    pub(crate) fn squared(rain: Rain) -> Self {
        Self(Shape::Squared(rain))
    }

    /// The expected rain.
    pub fn mm(&self) -> f64 {
        match self.0 {
            Shape::Normal { mm, .. } | Shape::Squared(Rain { mean_mm: mm, .. }) => mm,
        }
    }

    /// The variance of the error, nugget included.
    pub fn variance_mm2(&self) -> f64 {
        match self.0 {
            Shape::Normal { variance_mm2, .. } => variance_mm2,
            Shape::Squared(rain) => rain.variance_mm2(),
        }
    }

    /// The rain that is not exceeded with probability `p`, cut off at zero. NaN unless `p` is from 0 to 1.
    pub fn quantile_mm(&self, p: f64) -> f64 {
        if !(0.0..=1.0).contains(&p) {
            return f64::NAN;
        }
        self.at_z_mm(normal_quantile(p.clamp(LEAST_TAIL, 1.0 - LEAST_TAIL)))
    }

    pub(crate) fn at_z_mm(&self, z: f64) -> f64 {
        match self.0 {
            Shape::Normal { mm, variance_mm2 } => (mm + z * variance_mm2.sqrt()).max(0.0),
            Shape::Squared(rain) => rain.at_z_mm(z),
        }
    }

    pub(crate) fn rain(&self) -> Rain {
        match self.0 {
            Shape::Normal { mm, variance_mm2 } => Rain::from_normal(mm, variance_mm2.sqrt()),
            Shape::Squared(rain) => rain,
        }
    }
}
