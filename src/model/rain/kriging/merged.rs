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
    positions::Positions,
    site::{Gauge, Site},
    solver::{Block, LeftOut, Solver},
};
use crate::{
    base::numeric::{dot, peak, vectorised},
    model::rain::distribution::Rain,
};

/// The long range. The short one is a quarter of it, so that one exponential serves both.
pub(crate) const LONG_M: f64 = 100_000.0;
// The variance of each part of the process, as a share of the residual variance.
pub(crate) const NUGGET: f64 = 0.2;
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
/// The error assumed, in √mm, until wet gauges show it, and the weight that it has beside theirs.
const USUAL_ERROR: f64 = 0.12;
const USUAL_ERROR_WEIGHT: f64 = 0.5;
/// Likewise the variance of the residuals, which counts as one wet gauge.
const USUAL_RESIDUAL_VARIANCE: f64 = 0.1;

/// Added to the rain wherever it serves as a weight, so that dry places keep a little.
const TRACE_MM: f64 = 0.02;
/// The rain at which a gauge has its full weight in the size of the residuals, and in the overall error.
const FULL_RESIDUAL_WEIGHT_MM: f64 = 1.0;
const FULL_ERROR_WEIGHT_MM: f64 = 0.5;
/// The rain at which a target takes the whole of the overall error.
const FULL_OVERALL_ERROR_MM: f64 = 0.2;

/// An estimate is held under the sum of these multiples of the wettest gauge and of the target's radar.
const CEILING_GAUGE_FACTOR: f64 = 1.5;
const CEILING_RADAR_FACTOR: f64 = 3.0;

/// The spread of the radar alone, in √mm, is the first and this share of the root of its reading.
const DRY_RADAR_SPREAD: f64 = 0.1;
const RADAR_SPREAD_SHARE: f64 = 0.25;

/// There is at least one gauge, and all gauges and targets have radar or none has. `None` if it cannot be solved.
pub(super) fn estimate(gauges: &[Gauge], targets: &[Site]) -> Option<Vec<Rain>> {
    let radar_is_dry = |site: &Site| first_guess_mm(site) == 0.0;
    let gauges_are_dry = gauges.iter().all(|gauge| gauge.rain_mm == 0.0 && radar_is_dry(&gauge.site));
    if gauges_are_dry && targets.iter().all(radar_is_dry) {
        return Some(vec![Rain::default(); targets.len()]);
    }
    Some(Merged::fit(gauges)?.estimate(targets))
}

/// The radar with no gauge to correct it: an error of about half its reading.
pub(crate) fn radar_alone(radar_mm: f64) -> Rain {
    Rain { mean_mm: radar_mm, spread: DRY_RADAR_SPREAD + RADAR_SPREAD_SHARE * radar_mm.sqrt() }
}

#[inline(always)]
fn first_guess_mm(site: &Site) -> f64 {
    site.radar_mm.unwrap_or(0.0)
}

/// Between two places. `closeness` is exp(-distance / [`LONG_M`]), and `radar_product` is of their scaled radar.
#[inline(always)]
pub(crate) fn covariance(closeness: f64, radar_product: f64) -> f64 {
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
    /// `to_scale` takes a gauge's number and millimetres there to the scale that this pass works on.
    fn new(closeness: &Mat<f64>, gauges: &[Gauge], to_scale: impl Fn(usize, f64) -> f64) -> Option<Self> {
        let numbered = || gauges.iter().enumerate();
        let radar: Vec<f64> = numbered().map(|(i, gauge)| to_scale(i, first_guess_mm(&gauge.site))).collect();
        let residuals: Vec<f64> = numbered().map(|(i, gauge)| to_scale(i, gauge.rain_mm) - radar[i]).collect();
        let residual_sd = residual_sd(gauges, &residuals);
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

/// Dry gauges agree with dry radar for free, so they say little about how large residuals are.
fn residual_sd(gauges: &[Gauge], residuals: &[f64]) -> f64 {
    let wetness = |gauge: &Gauge| (gauge.rain_mm + first_guess_mm(&gauge.site) + TRACE_MM).min(FULL_RESIDUAL_WEIGHT_MM);
    let weights: Vec<f64> = gauges.iter().map(wetness).collect();
    let total_weight: f64 = weights.iter().sum();
    let centre = dot(&weights, residuals) / total_weight;
    let squares = residuals.iter().zip(&weights).map(|(residual, weight)| weight * (residual - centre).powi(2));
    ((squares.sum::<f64>() + USUAL_RESIDUAL_VARIANCE) / (total_weight + 1.0)).sqrt()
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

/// What millimetres are divided by in the scaled pass.
#[inline(always)]
fn scale_at(level_mm: f64) -> f64 {
    (level_mm + LEVEL_FLOOR_MM).sqrt()
}

/// How hard the gauges were to predict: squared errors when left out, over what the model expects of them.
struct Surprises {
    by_gauge: Vec<f64>,
    overall: f64,
}

impl Surprises {
    fn new(gauges: &[Gauge], left_out: &[LeftOut]) -> Self {
        let mut by_gauge = Vec::with_capacity(gauges.len());
        let mut weights = Vec::with_capacity(gauges.len());
        for (gauge, LeftOut { error, variance }) in gauges.iter().zip(left_out) {
            let level_mm = level_mm(gauge.rain_mm.sqrt() - error, gauge.site.radar_mm);
            by_gauge.push(error.powi(2) / variance / (level_mm + LEVEL_FLOOR_MM).powf(2.0 * SPREAD_POWER));
            weights.push((level_mm + TRACE_MM).min(FULL_ERROR_WEIGHT_MM));
        }
        let weighted_sum = dot(&by_gauge, &weights) + USUAL_ERROR_WEIGHT * USUAL_ERROR.powi(2);
        let overall = weighted_sum / (weights.iter().sum::<f64>() + USUAL_ERROR_WEIGHT);
        Self { by_gauge, overall }
    }

    /// What the model's unit error is worth at a target: more in heavy rain, and where nearby gauges were surprising.
    #[inline(always)]
    fn error_scale(&self, closeness: &[f64], level_mm: f64, weights: &mut [f64]) -> f64 {
        for (weight, closeness) in weights.iter_mut().zip(closeness) {
            *weight = closeness * closeness;
        }
        let overall = self.overall * ((level_mm + TRACE_MM) / FULL_OVERALL_ERROR_MM).min(1.0);
        let weighted_sum = dot(weights, &self.by_gauge) + OVERALL_GAUGES * overall;
        let local = weighted_sum / (dot(closeness, closeness) + OVERALL_GAUGES);
        WIDENING * local.sqrt() * (level_mm + LEVEL_FLOOR_MM).powf(SPREAD_POWER)
    }
}

/// The method fitted to one set of totals.
pub(crate) struct Merged {
    positions: Positions,
    roots: Pass,
    scaled: Pass,
    surprises: Surprises,
    wettest_mm: f64,
}

/// What is known of a target before its block is whitened.
struct Draft {
    /// The estimates of the two passes.
    root: f64,
    scaled_mm: f64,
    error_scale: f64,
}

impl Merged {
    /// There is at least one gauge, and all have radar or none has.
    pub(crate) fn fit(gauges: &[Gauge]) -> Option<Self> {
        let positions = Positions::new(gauges.iter().map(|gauge| gauge.site.place));
        let closeness = positions.closeness_matrix(LONG_M);
        let roots = Pass::new(&closeness, gauges, |_, mm| mm.sqrt())?;
        let left_out: Vec<LeftOut> = roots.solver.leave_one_out().collect();

        // The scale at a gauge must be the one that a target beside it gets, or a lone shower would be overshot.
        let scale_beside = |(gauge, left_out): (&Gauge, &LeftOut)| {
            let fitted_root = gauge.rain_mm.sqrt() - NUGGET * left_out.error / left_out.variance;
            scale_at(level_mm(fitted_root, gauge.site.radar_mm))
        };
        let scales: Vec<f64> = gauges.iter().zip(&left_out).map(scale_beside).collect();
        let scaled = Pass::new(&closeness, gauges, |gauge, mm| mm / scales[gauge])?;

        let surprises = Surprises::new(gauges, &left_out);
        let wettest_mm = peak(gauges.iter().map(|gauge| gauge.rain_mm));
        Some(Self { positions, roots, scaled, surprises, wettest_mm })
    }

    /// Each gauge's rain as the first pass predicts it from the others.
    pub(crate) fn left_out_mm(&self, gauges: &[Gauge]) -> Vec<f64> {
        let left_out = self.roots.solver.leave_one_out().zip(gauges);
        left_out.map(|(left_out, gauge)| (gauge.rain_mm.sqrt() - left_out.error).max(0.0).powi(2)).collect()
    }

    fn estimate(&self, targets: &[Site]) -> Vec<Rain> {
        self.roots.solver.in_blocks(targets, |block, targets, results| {
            vectorised(
                #[inline(always)]
                || self.estimate_block(block, targets, results),
            );
        })
    }

    /// Drafts each target, whitens them all in one matrix product, and finishes each.
    #[inline(always)]
    fn estimate_block(&self, block: &mut Block, targets: &[Site], results: &mut [Rain]) {
        let solver = &self.roots.solver;
        let mut closeness = vec![0.0; solver.gauges()];
        let mut scratch = vec![0.0; solver.gauges()];
        let mut drafts = Vec::with_capacity(targets.len());
        for (number, target) in targets.iter().enumerate() {
            self.positions.closeness(target.place, LONG_M, &mut closeness);
            drafts.push(self.draft(target, &closeness, block.cross.col_as_slice_mut(number), &mut scratch));
        }
        solver.whiten_block(block);
        for (number, result) in results.iter_mut().enumerate() {
            let explained = solver.explained(block, number, &mut []);
            *result = self.finish(&targets[number], &drafts[number], explained);
        }
    }

    /// Leaves the first pass's covariances between the target and the gauges in `cross`.
    #[inline(always)]
    fn draft(&self, target: &Site, closeness: &[f64], cross: &mut [f64], scratch: &mut [f64]) -> Draft {
        let radar_mm = first_guess_mm(target);
        let root = self.roots.estimate(closeness, radar_mm.sqrt(), cross);
        let level_mm = level_mm(root, target.radar_mm);
        let scale = scale_at(level_mm);
        let scaled_mm = scale * self.scaled.estimate(closeness, radar_mm / scale, scratch);
        Draft { root, scaled_mm, error_scale: self.surprises.error_scale(closeness, level_mm, scratch) }
    }

    /// `explained` is how much the gauges take off the target's variance in the first pass.
    #[inline(always)]
    fn finish(&self, target: &Site, draft: &Draft, explained: f64) -> Rain {
        let radar_mm = first_guess_mm(target);
        let prior = covariance(1.0, radar_mm / self.roots.residual_sd.powi(2)) + NUGGET;
        let spread = draft.error_scale * (prior - explained).max(NUGGET).sqrt();
        let mean_mm = 0.5 * (Rain::from_root(draft.root, spread).mean_mm + draft.scaled_mm.max(0.0));
        let ceiling_mm = CEILING_GAUGE_FACTOR * self.wettest_mm + CEILING_RADAR_FACTOR * radar_mm;
        Rain { mean_mm: mean_mm.min(ceiling_mm), spread }
    }
}
