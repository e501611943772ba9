//! Fitting a variogram to Matheron's estimate.

use super::variogram::{Model, Variogram};
use crate::base::{
    geo::{Bounds, Point},
    numeric::standard_deviation,
};

const BINS: usize = 15;
/// The bins reach to the diagonal of the gauges' extent, divided by this.
const DIAGONAL_OVER_REACH: f64 = 3.0;
/// With less than any of these, the cloud of pairs says little about the shape.
const FEWEST_GAUGES: usize = 15;
const FEWEST_BINS: usize = 4;
const LEAST_REACH_M: f64 = 1.0;

/// The variogram that is used when none can be fitted, with its parts as shares of the variance.
const USUAL_LENGTH_M: f64 = 25_000.0;
const USUAL_NUGGET_SHARE: f64 = 0.2;
const USUAL_PARTIAL_SILL_SHARE: f64 = 0.8;
/// About the error of a tipping bucket. It keeps an hour of equal readings solvable.
const LEAST_VARIANCE_MM2: f64 = 1e-4;

/// The lengths that are tried start at a small part of the reach, and grow by a constant ratio.
const LENGTHS: i32 = 40;
const REACH_OVER_SHORTEST_LENGTH: f64 = 50.0;
const LENGTH_RATIO: f64 = 1.13;

/// A fitted nugget is at least this share of the sill: no gauge is exact, and a Gaussian model without one is unstable.
const LEAST_NUGGET_SHARE: f64 = 0.02;
const LEAST_FITTED_SILL_MM2: f64 = 1e-8;
/// One hour's bins are noisy, and a smoother model that wins by chance predicts badly. It must fit this much better.
const HANDICAP: f64 = 2.0;

/// The model, of all three, that best fits the binned semivariances, with near and well-filled bins counting most.
pub(super) fn fit(places: &[Point], values_mm: &[f64]) -> Variogram {
    best_fit(places, values_mm).unwrap_or_else(|| usual(values_mm))
}

fn usual(values_mm: &[f64]) -> Variogram {
    let variance_mm2 = standard_deviation(values_mm).powi(2).max(LEAST_VARIANCE_MM2);
    let nugget_mm2 = USUAL_NUGGET_SHARE * variance_mm2;
    Variogram::unchecked(Model::Exponential, nugget_mm2, USUAL_PARTIAL_SILL_SHARE * variance_mm2, USUAL_LENGTH_M)
}

fn best_fit(places: &[Point], values_mm: &[f64]) -> Option<Variogram> {
    let extent = Bounds::around(places.iter().copied(), 0.0);
    let reach_m = extent.width_m().hypot(extent.height_m()) / DIAGONAL_OVER_REACH;
    if places.len() < FEWEST_GAUGES || reach_m <= LEAST_REACH_M {
        return None;
    }
    let bins = matheron(places, values_mm, reach_m);
    if bins.len() < FEWEST_BINS {
        return None;
    }
    let mut fits = Vec::new();
    for model in [Model::Exponential, Model::Spherical, Model::Gaussian] {
        for step in 0..LENGTHS {
            let length_m = reach_m / REACH_OVER_SHORTEST_LENGTH * LENGTH_RATIO.powi(step);
            fits.extend(fit_sills(&bins, model, length_m));
        }
    }
    let best = fits.iter().min_by(|a, b| a.handicapped_misfit().total_cmp(&b.handicapped_misfit()))?;
    Some(best.variogram)
}

struct Bin {
    lag_m: f64,
    semivariance: f64,
    weight: f64,
}

/// Over the pairs of gauges that fall in one bin.
#[derive(Clone, Copy, Default)]
struct PairSums {
    pairs: f64,
    lags_m: f64,
    squared_differences: f64,
}

/// The bins that have any pairs.
fn matheron(places: &[Point], values: &[f64], reach_m: f64) -> Vec<Bin> {
    let mut sums = [PairSums::default(); BINS];
    for i in 0..places.len() {
        for j in 0..i {
            let lag_m = places[i].distance_m(places[j]);
            if let Some(sum) = sums.get_mut((lag_m / reach_m * BINS as f64) as usize) {
                sum.pairs += 1.0;
                sum.lags_m += lag_m;
                sum.squared_differences += (values[i] - values[j]).powi(2);
            }
        }
    }
    let filled = sums.iter().enumerate().filter(|(_, sum)| sum.pairs > 0.0);
    filled
        .map(|(bin, sum)| Bin {
            lag_m: sum.lags_m / sum.pairs,
            semivariance: sum.squared_differences / sum.pairs / 2.0,
            weight: sum.pairs / (bin as f64 + 0.5).powi(2),
        })
        .collect()
}

struct Fit {
    variogram: Variogram,
    /// The weighted sum of squared errors over the bins.
    misfit: f64,
}

impl Fit {
    fn handicapped_misfit(&self) -> f64 {
        if self.variogram.model() == Model::Exponential { self.misfit } else { self.misfit * HANDICAP }
    }
}

/// For a given shape and length, the nugget and sill are the weighted straight line y = nugget + sill × x,
/// where y is a bin's semivariance and x is one less its correlation.
fn fit_sills(bins: &[Bin], model: Model, length_m: f64) -> Option<Fit> {
    let mut correlations: Vec<f64> = bins.iter().map(|bin| bin.lag_m).collect();
    Variogram::unchecked(model, 0.0, 1.0, length_m).to_covariances(&mut correlations);
    let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
        let points = bins.iter().zip(&correlations);
        points.map(|(bin, correlation)| bin.weight * term(1.0 - correlation, bin.semivariance)).sum()
    };
    let weight = sum(&|_, _| 1.0);
    let sum_x = sum(&|x, _| x);
    let sum_y = sum(&|_, y| y);
    let sum_xx = sum(&|x, _| x * x);
    let sum_xy = sum(&|x, y| x * y);
    let mut sill = ((weight * sum_xy - sum_x * sum_y) / (weight * sum_xx - sum_x * sum_x)).max(0.0);
    let mut nugget = (sum_y - sill * sum_x) / weight;
    if nugget < LEAST_NUGGET_SHARE * sill {
        // The best line whose nugget is just that share.
        sill = sum(&|x, y| (x + LEAST_NUGGET_SHARE) * y) / sum(&|x, _| (x + LEAST_NUGGET_SHARE).powi(2));
        nugget = LEAST_NUGGET_SHARE * sill;
    }
    let variogram = Variogram::new(model, nugget, sill, length_m).filter(|_| nugget + sill > LEAST_FITTED_SILL_MM2)?;
    Some(Fit { variogram, misfit: sum(&|x, y| (nugget + sill * x - y).powi(2)) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::{random, standard_normal};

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
            let Fit { variogram, misfit } = fit_sills(&bins, model, 20_000.0).unwrap();
            assert!((variogram.nugget_mm2() - 1.0).abs() < 1e-9);
            assert!((variogram.partial_sill_mm2() - 4.0).abs() < 1e-9);
            assert!(misfit < 1e-12);
        }
    }

    #[test]
    fn a_smooth_field_is_fitted_as_gaussian_and_noise_as_nugget() {
        let places: Vec<_> =
            (0..400).map(|i| Point::new(f64::from(i % 20) * 5000.0, f64::from(i / 20) * 5000.0)).collect();
        let waves: Vec<_> =
            places.iter().map(|p| (p.easting / 15_000.0).sin() + (p.northing / 18_000.0).cos()).collect();
        assert_eq!(fit(&places, &waves).model(), Model::Gaussian);
        let mut random = random(1, 0);
        let noise: Vec<_> = places.iter().map(|_| standard_normal(&mut random)).collect();
        let fitted = fit(&places, &noise);
        let mut between_neighbours = [5000.0];
        fitted.to_covariances(&mut between_neighbours);
        assert!(between_neighbours[0] < 0.2, "{fitted:?}");
    }
}
