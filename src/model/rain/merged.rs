//! The default method: radar as a first guess, corrected by all the gauges at once.
//!
//! What the radar misses is a Gaussian process with a short and a long range, a constant, and an error
//! in the radar's scale that is partly shared and partly local. Because these are priors and not free
//! drift terms, few or oddly placed gauges cannot make a slope run away. No gauge ever enters or leaves
//! a neighbourhood, so the estimate is continuous.
//!
//! It is solved twice: on square roots, which gives the spread, and in millimetres scaled by the local
//! rain, which follows heavy rain better. The two means are averaged.

use faer::Mat;

use super::{
    distribution::Rain,
    kriging::{Gauge, Site},
    solver::{Sites, Solver},
};
use crate::base::numeric::{dot, peak, vectorised};

/// The radar is blurred by a Gaussian this wide, as rain drifts between the beam and the ground.
pub(super) const BLUR_M: f64 = 1500.0;

/// The long range. The short one is a quarter of it, so that one exponential serves both.
pub(super) const LONG_M: f64 = 100_000.0;
// The variance of each part of the process, as a share of the residual variance.
pub(super) const NUGGET: f64 = 0.2;
const SHORT: f64 = 0.8;
const LONG: f64 = 1.0;
const CONSTANT: f64 = 10.0;
// The variance of the error in the radar's scale.
const SCALE_SHARED: f64 = 0.1;
const SCALE_LOCAL: f64 = 0.01;

/// Added to the local rain before errors are scaled by it, so that dry places keep some error.
const LEVEL_FLOOR_MM: f64 = 1.0;
/// On the square-root scale the error still grows, as this power of the local rain.
const SPREAD_POWER: f64 = 0.15;
/// The hour's overall error counts as this many nearby gauges when the local error is worked out.
const OVERALL_GAUGES: f64 = 4.0;
/// The spread is itself estimated from a few gauges, and is widened to allow for that.
const WIDENING: f64 = 1.1;
/// The error assumed, in √mm, until wet gauges show it.
const USUAL_ERROR: f64 = 0.12;

/// The radar with no gauge to correct it: an error of about half its reading.
pub(crate) fn radar_alone(radar_mm: f64) -> Rain {
    Rain { mean_mm: radar_mm, spread: 0.1 + 0.25 * radar_mm.sqrt() }
}

#[inline(always)]
pub(super) fn covariance(closeness: f64, radar_product: f64) -> f64 {
    let squared = closeness * closeness;
    SHORT * squared * squared + LONG * closeness + CONSTANT + radar_product * (SCALE_SHARED + SCALE_LOCAL * closeness)
}

/// One solution for what the radar misses.
struct Pass {
    solver: Solver,
    /// The radar at each gauge, in standard deviations of the residual.
    radar: Vec<f64>,
    residual_sd: f64,
}

impl Pass {
    fn new(closeness: &Mat<f64>, rain: &[f64], radar: &[f64], wetness: &[f64]) -> Option<Self> {
        let residuals: Vec<f64> = rain.iter().zip(radar).map(|(rain, radar)| rain - radar).collect();
        // Dry gauges agree with dry radar for free, so they say little about how large residuals are.
        let weight: f64 = wetness.iter().sum();
        let centre = dot(wetness, &residuals) / weight;
        let squares: f64 =
            residuals.iter().zip(wetness).map(|(residual, wetness)| wetness * (residual - centre).powi(2)).sum();
        let residual_sd = ((squares + 0.1) / (weight + 1.0)).sqrt();
        let radar: Vec<f64> = radar.iter().map(|radar| radar / residual_sd).collect();
        let covariances = |gauge: usize, column: &mut [f64]| {
            fill_covariances(column, &closeness.col_as_slice(gauge)[gauge..], &radar[gauge..], radar[gauge]);
            column[0] += NUGGET;
        };
        Some(Self { solver: Solver::new(covariances, &[], &residuals)?, radar, residual_sd })
    }

    /// The estimate at a target, leaving its covariances with the gauges in `cross`.
    #[inline(always)]
    fn estimate(&self, closeness: &[f64], radar: f64, cross: &mut [f64]) -> f64 {
        fill_covariances(cross, closeness, &self.radar, radar / self.residual_sd);
        radar + self.solver.estimate(cross, &[])
    }
}

#[inline(always)]
fn fill_covariances(out: &mut [f64], closeness: &[f64], gauge_radar: &[f64], radar: f64) {
    for ((out, closeness), gauge_radar) in out.iter_mut().zip(closeness).zip(gauge_radar) {
        *out = covariance(*closeness, radar * gauge_radar);
    }
}

/// The rain round a place, from a first estimate of its root and from the radar if there is any.
#[inline(always)]
fn level_mm(root: f64, radar_mm: Option<f64>) -> f64 {
    let first_mm = root.max(0.0).powi(2);
    radar_mm.map_or(first_mm, |radar_mm| 0.5 * (first_mm + radar_mm))
}

/// The method fitted to one set of totals.
pub(super) struct Merged {
    sites: Sites,
    roots: Pass,
    scaled: Pass,
    /// Each gauge's squared error when left out, over what the model expects of it.
    surprises: Vec<f64>,
    overall_surprise: f64,
    wettest_mm: f64,
}

impl Merged {
    /// There is at least one gauge, and all have radar or none has.
    pub(super) fn fit(gauges: &[Gauge]) -> Option<Self> {
        let each = |value: &dyn Fn(usize, f64, f64) -> f64| -> Vec<f64> {
            gauges
                .iter()
                .enumerate()
                .map(|(i, gauge)| value(i, gauge.rain_mm, gauge.site.radar_mm.unwrap_or(0.0)))
                .collect()
        };
        let sites = Sites::new(gauges.iter().map(|gauge| gauge.site.place));
        let closeness = sites.closeness_matrix(LONG_M);
        let wetness = each(&|_, rain, radar| (rain + radar + 0.02).min(1.0));
        let roots =
            Pass::new(&closeness, &each(&|_, rain, _| rain.sqrt()), &each(&|_, _, radar| radar.sqrt()), &wetness)?;

        let left_out: Vec<(f64, f64)> = roots.solver.leave_one_out().collect();
        let levels = each(&|i, rain, _| level_mm(rain.sqrt() - left_out[i].0, gauges[i].site.radar_mm));
        let surprises = each(&|i, _, _| {
            left_out[i].0.powi(2) / left_out[i].1 / (levels[i] + LEVEL_FLOOR_MM).powf(2.0 * SPREAD_POWER)
        });
        let weights = each(&|i, _, _| (levels[i] + 0.02).min(0.5));
        let overall_surprise =
            (dot(&surprises, &weights) + 0.5 * USUAL_ERROR.powi(2)) / (weights.iter().sum::<f64>() + 0.5);

        // The scale at a gauge must be the one that a target beside it gets, or a lone shower would be overshot.
        let fitted_root = |i: usize, rain: f64| rain.sqrt() - NUGGET * left_out[i].0 / left_out[i].1;
        let scales =
            each(&|i, rain, _| (level_mm(fitted_root(i, rain), gauges[i].site.radar_mm) + LEVEL_FLOOR_MM).sqrt());
        let scale = |i: usize| scales[i];
        let scaled = Pass::new(
            &closeness,
            &each(&|i, rain, _| rain / scale(i)),
            &each(&|i, _, radar| radar / scale(i)),
            &wetness,
        )?;
        Some(Self { sites, roots, scaled, surprises, overall_surprise, wettest_mm: peak(each(&|_, rain, _| rain)) })
    }

    /// Each gauge's rain as the first pass predicts it from the others.
    pub(super) fn left_out_mm(&self, gauges: &[Gauge]) -> Vec<f64> {
        (self.roots.solver.leave_one_out().zip(gauges))
            .map(|((error, _), gauge)| (gauge.rain_mm.sqrt() - error).max(0.0).powi(2))
            .collect()
    }

    pub(super) fn estimate(&self, targets: &[Site]) -> Vec<Rain> {
        let solver = &self.roots.solver;
        solver.in_blocks(targets, |block, targets, results: &mut [Rain]| {
            let (mut closeness, mut scratch) = (vec![0.0; solver.gauges()], vec![0.0; solver.gauges()]);
            let mut firsts = Vec::with_capacity(targets.len());
            vectorised(
                #[inline(always)]
                || {
                    for (number, target) in targets.iter().enumerate() {
                        self.sites.closeness(target.place, LONG_M, &mut closeness);
                        let radar_mm = target.radar_mm.unwrap_or(0.0);
                        let root =
                            self.roots.estimate(&closeness, radar_mm.sqrt(), block.cross.col_as_slice_mut(number));
                        let level = level_mm(root, target.radar_mm);
                        let scale = (level + LEVEL_FLOOR_MM).sqrt();
                        let scaled_mm = scale * self.scaled.estimate(&closeness, radar_mm / scale, &mut scratch);
                        firsts.push((root, scaled_mm, self.error_scale(&closeness, level, &mut scratch)));
                    }
                    solver.whiten_block(block);
                    for (number, (result, &(root, scaled_mm, error_scale))) in
                        results.iter_mut().zip(&firsts).enumerate()
                    {
                        let radar_mm = targets[number].radar_mm.unwrap_or(0.0);
                        let prior = covariance(1.0, radar_mm / self.roots.residual_sd.powi(2)) + NUGGET;
                        let spread =
                            error_scale * (prior - solver.explained(block, number, &mut [])).max(NUGGET).sqrt();
                        let mean_mm = 0.5 * (Rain::from_root(root, spread).mean_mm + scaled_mm.max(0.0));
                        *result = Rain { mean_mm: mean_mm.min(1.5 * self.wettest_mm + 3.0 * radar_mm), spread };
                    }
                },
            );
        })
    }

    /// What the model's unit error is worth at a target: more in heavy rain, and where nearby gauges were hard to predict.
    #[inline(always)]
    fn error_scale(&self, closeness: &[f64], level_mm: f64, weights: &mut [f64]) -> f64 {
        for (weight, closeness) in weights.iter_mut().zip(closeness) {
            *weight = closeness * closeness;
        }
        let overall = self.overall_surprise * ((level_mm + 0.02) / 0.2).min(1.0);
        let local =
            (dot(weights, &self.surprises) + OVERALL_GAUGES * overall) / (dot(closeness, closeness) + OVERALL_GAUGES);
        WIDENING * local.sqrt() * (level_mm + LEVEL_FLOOR_MM).powf(SPREAD_POWER)
    }
}

pub(super) fn estimate(gauges: &[Gauge], targets: &[Site]) -> Option<Vec<Rain>> {
    let dry = |site: &Site| site.radar_mm.unwrap_or(0.0) == 0.0;
    if gauges.iter().all(|gauge| gauge.rain_mm == 0.0 && dry(&gauge.site)) && targets.iter().all(dry) {
        return Some(vec![Rain::default(); targets.len()]);
    }
    Some(Merged::fit(gauges)?.estimate(targets))
}
