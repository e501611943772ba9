//! Variogram models.

use crate::base::numeric::decay;

/// The bounds on a variogram's numbers.
const SMALLEST: f64 = 1e-30;
const LARGEST: f64 = 1e30;

/// How correlation falls with distance `h`, for a length `l`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// exp(-h / l)
    Exponential,
    /// 1 - 1.5 h / l + 0.5 (h / l)³, and zero beyond l
    Spherical,
    /// exp(-(h / l)²)
    Gaussian,
}

/// The spatial structure of rain: γ(h) = nugget + partial sill × (1 - correlation).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variogram {
    model: Model,
    nugget_mm2: f64,
    partial_sill_mm2: f64,
    length_m: f64,
}

impl Variogram {
    /// `None` unless all are finite, neither variance is negative, their sum is above zero, and so is the length.
    pub fn new(model: Model, nugget_mm2: f64, partial_sill_mm2: f64, length_m: f64) -> Option<Self> {
        let in_range = [nugget_mm2, partial_sill_mm2, length_m].iter().all(|value| (0.0..LARGEST).contains(value));
        let is_sound = in_range && nugget_mm2 + partial_sill_mm2 > SMALLEST && length_m > SMALLEST;
        is_sound.then_some(Self::unchecked(model, nugget_mm2, partial_sill_mm2, length_m))
    }

    pub(super) fn unchecked(model: Model, nugget_mm2: f64, partial_sill_mm2: f64, length_m: f64) -> Self {
        Self { model, nugget_mm2, partial_sill_mm2, length_m }
    }

    /// The shape.
    pub fn model(&self) -> Model {
        self.model
    }

    /// The variance between two gauges at one place.
    pub fn nugget_mm2(&self) -> f64 {
        self.nugget_mm2
    }

    /// The variance that distance adds to the nugget.
    pub fn partial_sill_mm2(&self) -> f64 {
        self.partial_sill_mm2
    }

    /// The length `l` of the model.
    pub fn length_m(&self) -> f64 {
        self.length_m
    }

    /// Turns distances in metres into covariances, without the nugget.
    #[inline(always)]
    pub(super) fn to_covariances(self, distances: &mut [f64]) {
        let sill = self.partial_sill_mm2;
        let per_m = 1.0 / self.length_m;
        match self.model {
            Model::Exponential => {
                for h in distances {
                    *h = sill * decay(*h * per_m);
                }
            }
            Model::Gaussian => {
                for h in distances {
                    *h = sill * decay((*h * per_m) * (*h * per_m));
                }
            }
            Model::Spherical => {
                for h in distances {
                    let h_over_l = (*h * per_m).min(1.0);
                    *h = sill * (1.0 - h_over_l * (1.5 - 0.5 * h_over_l * h_over_l));
                }
            }
        }
    }
}
