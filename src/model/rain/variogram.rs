//! Variogram models, and fitting them to Matheron's estimate.

use crate::base::{
    geo::{Bounds, Point},
    numeric::decay,
};

const BINS: usize = 15;
/// With fewer gauges than this, the cloud of pairs says little about the shape.
const FEWEST_GAUGES: usize = 15;
const USUAL_LENGTH_M: f64 = 25_000.0;
/// A fitted nugget is at least this share of the sill: no gauge is exact, and a Gaussian model without one is unstable.
const LEAST_NUGGET_SHARE: f64 = 0.02;

/// One hour's bins are noisy, and a smoother model that wins by chance predicts badly. It must fit this much better.
const HANDICAP: f64 = 2.0;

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
        let sound = [nugget_mm2, partial_sill_mm2, length_m].iter().all(|value| (0.0..1e30).contains(value));
        (sound && nugget_mm2 + partial_sill_mm2 > 1e-30 && length_m > 1e-30).then_some(Self {
            model,
            nugget_mm2,
            partial_sill_mm2,
            length_m,
        })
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
        let (sill, per_m) = (self.partial_sill_mm2, 1.0 / self.length_m);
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

    /// The model, of all three, that best fits the binned semivariances, with near and well-filled bins counting most.
    pub(super) fn fit(places: &[Point], values_mm: &[f64]) -> Self {
        // The floor is about the error of a tipping bucket, and keeps an hour of equal readings solvable.
        let variance = crate::base::numeric::standard_deviation(values_mm).powi(2).max(1e-4);
        let usual = Self {
            model: Model::Exponential,
            nugget_mm2: 0.2 * variance,
            partial_sill_mm2: 0.8 * variance,
            length_m: USUAL_LENGTH_M,
        };
        let extent = Bounds::around(places.iter().copied(), 0.0);
        let reach_m = extent.width_m().hypot(extent.height_m()) / 3.0;
        let bins = if places.len() >= FEWEST_GAUGES && reach_m > 1.0 {
            matheron(places, values_mm, reach_m)
        } else {
            Vec::new()
        };
        if bins.len() < 4 {
            return usual;
        }
        let lengths_m = (0..40).map(|step| reach_m / 50.0 * 1.13f64.powi(step));
        let shapes = [Model::Exponential, Model::Spherical, Model::Gaussian];
        (shapes.into_iter().flat_map(|model| lengths_m.clone().map(move |length_m| (model, length_m))))
            .filter_map(|(model, length_m)| fit_sills(&bins, model, length_m))
            .map(|(fitted, misfit)| {
                (fitted, if fitted.model == Model::Exponential { misfit } else { misfit * HANDICAP })
            })
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(usual, |(fitted, _)| fitted)
    }
}

struct Bin {
    lag_m: f64,
    semivariance: f64,
    weight: f64,
}

fn matheron(places: &[Point], values: &[f64], reach_m: f64) -> Vec<Bin> {
    let mut sums = [(0.0, 0.0, 0.0); BINS];
    for i in 0..places.len() {
        for j in 0..i {
            let lag_m = places[i].distance_m(places[j]);
            if let Some((lags, squares, pairs)) = sums.get_mut((lag_m / reach_m * BINS as f64) as usize) {
                *lags += lag_m;
                *squares += (values[i] - values[j]).powi(2);
                *pairs += 1.0;
            }
        }
    }
    (sums.iter().enumerate().filter(|(_, sum)| sum.2 > 0.0))
        .map(|(bin, (lags, squares, pairs))| Bin {
            lag_m: lags / pairs,
            semivariance: squares / pairs / 2.0,
            weight: pairs / (bin as f64 + 0.5).powi(2),
        })
        .collect()
}

/// For a given shape and length the nugget and sill are a weighted straight line. Also gives the misfit.
fn fit_sills(bins: &[Bin], model: Model, length_m: f64) -> Option<(Variogram, f64)> {
    let mut rises: Vec<f64> = bins.iter().map(|bin| bin.lag_m).collect();
    Variogram { model, nugget_mm2: 0.0, partial_sill_mm2: 1.0, length_m }.to_covariances(&mut rises);
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        bins.iter().zip(&rises).map(|(bin, c)| bin.weight * term(1.0 - c, bin.semivariance)).sum::<f64>()
    };
    let (weight, x, y) = (sum(&|_, _| 1.0), sum(&|x, _| x), sum(&|_, y| y));
    let mut sill = ((weight * sum(&|x, y| x * y) - x * y) / (weight * sum(&|x, _| x * x) - x * x)).max(0.0);
    let mut nugget = (y - sill * x) / weight;
    if nugget < LEAST_NUGGET_SHARE * sill {
        sill = sum(&|x, y| (x + LEAST_NUGGET_SHARE) * y) / sum(&|x, _| (x + LEAST_NUGGET_SHARE).powi(2));
        nugget = LEAST_NUGGET_SHARE * sill;
    }
    let fitted = Variogram::new(model, nugget, sill, length_m).filter(|_| nugget + sill > 1e-8)?;
    Some((fitted, sum(&|x, y| (nugget + sill * x - y).powi(2))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_model_is_recovered_from_its_own_curve() {
        for model in [Model::Exponential, Model::Spherical, Model::Gaussian] {
            let bins: Vec<Bin> = (1..15)
                .map(|step| {
                    let h = f64::from(step) / 10.0;
                    let rise = match model {
                        Model::Exponential => 1.0 - (-h).exp(),
                        Model::Gaussian => 1.0 - (-h * h).exp(),
                        Model::Spherical => 1.5 * h.min(1.0) - 0.5 * h.min(1.0).powi(3),
                    };
                    Bin { lag_m: h * 20_000.0, semivariance: 1.0 + 4.0 * rise, weight: 1.0 }
                })
                .collect();
            let (fitted, misfit) = fit_sills(&bins, model, 20_000.0).unwrap();
            assert!(
                (fitted.nugget_mm2 - 1.0).abs() < 1e-9
                    && (fitted.partial_sill_mm2 - 4.0).abs() < 1e-9
                    && misfit < 1e-12
            );
        }
    }

    #[test]
    fn a_smooth_field_is_fitted_as_gaussian_and_noise_as_nugget() {
        let places: Vec<_> =
            (0..400).map(|i| Point::new(f64::from(i % 20) * 5000.0, f64::from(i / 20) * 5000.0)).collect();
        let waves: Vec<_> =
            places.iter().map(|p| (p.easting / 15_000.0).sin() + (p.northing / 18_000.0).cos()).collect();
        assert_eq!(Variogram::fit(&places, &waves).model, Model::Gaussian);
        let mut random = crate::base::numeric::random(1, 0);
        let noise: Vec<_> = places.iter().map(|_| crate::base::numeric::standard_normal(&mut random)).collect();
        let fitted = Variogram::fit(&places, &noise);
        let mut between_neighbours = [5000.0];
        fitted.to_covariances(&mut between_neighbours);
        assert!(between_neighbours[0] < 0.2, "{fitted:?}");
    }
}
