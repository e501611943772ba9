//! The merged method's constants, and what it does at one gauge or one target.
//!
//! Between places h apart, whose radar is a and b in standard deviations of the residuals, the covariance is `0.8
//! exp(-h / 25 km) + exp(-h / 100 km) + 10 + a b (0.1 + 0.01 exp(-h / 100 km))`, with a nugget of 0.2. The terms are
//! short- and long-range error, an overall offset, and a shared and a local error in the radar's scale.
//!
//! The constants were chosen by cross-validation on the sets from Emilia-Romagna, Gothenburg and Germany, and on SEPA's
//! daily totals. Scores on those are therefore no independent test.

use crate::{
    base::{
        geo::Point,
        numeric::{decay, dot},
    },
    model::rain::{
        distribution::Rain,
        kriging::{
            panel::{Lanes, Spots},
            site::{Gauge, Site},
            solver::LeftOut,
        },
    },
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
/// A target's error grows no further beyond this rain. If it did, its tail would overstate the hazard by half.
const MOST_SPREADING_MM: f64 = 10.0;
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

/// The radar with no gauge to correct it: an error of about half its reading.
pub(crate) fn radar_alone(radar_mm: f64) -> Rain {
    Rain { mean_mm: radar_mm, spread: DRY_RADAR_SPREAD + RADAR_SPREAD_SHARE * radar_mm.sqrt() }
}

#[inline(always)]
pub(super) fn first_guess_mm(site: &Site) -> f64 {
    site.radar_mm.unwrap_or(0.0)
}

/// Between two places. `closeness` is exp(-distance / [`LONG_M`]), and `radar_product` is of their scaled radar.
#[inline(always)]
pub(crate) fn covariance(closeness: f64, radar_product: f64) -> f64 {
    let squared = closeness * closeness;
    SHORT * squared * squared + LONG * closeness + CONSTANT + radar_product * (SCALE_SHARED + SCALE_LOCAL * closeness)
}

/// exp(-distance / [`LONG_M`]) from a panel's targets to a gauge.
#[inline(always)]
pub(super) fn closeness(targets: &Spots, gauge: Point) -> Lanes {
    let mut closeness = targets.distances_m(gauge);
    for value in &mut closeness.0 {
        *value = decay(*value * (1.0 / LONG_M));
    }
    closeness
}

/// Dry gauges agree with dry radar for free, so they say little about how large residuals are.
pub(super) fn residual_sd(gauges: &[Gauge], residuals: &[f64]) -> f64 {
    let wetness = |gauge: &Gauge| (gauge.rain_mm + first_guess_mm(&gauge.site) + TRACE_MM).min(FULL_RESIDUAL_WEIGHT_MM);
    let weights: Vec<f64> = gauges.iter().map(wetness).collect();
    let total_weight: f64 = weights.iter().sum();
    let centre = dot(&weights, residuals) / total_weight;
    let squares = residuals.iter().zip(&weights).map(|(residual, weight)| weight * (residual - centre).powi(2));
    ((squares.sum::<f64>() + USUAL_RESIDUAL_VARIANCE) / (total_weight + 1.0)).sqrt()
}

/// The rain round a place, from a first estimate of its root and from the radar if there is any.
#[inline(always)]
pub(super) fn level_mm(root: f64, radar_mm: Option<f64>) -> f64 {
    let first_mm = root.max(0.0).powi(2);
    radar_mm.map_or(first_mm, |radar_mm| 0.5 * (first_mm + radar_mm))
}

/// What millimetres are divided by in the scaled pass.
#[inline(always)]
pub(super) fn scale_at(level_mm: f64) -> f64 {
    (level_mm + LEVEL_FLOOR_MM).sqrt()
}

/// The scale at a gauge must be the one that a target beside it gets, or a lone shower would be overshot.
pub(super) fn scale_beside(gauge: &Gauge, left_out: &LeftOut) -> f64 {
    let fitted_root = gauge.rain_mm.sqrt() - NUGGET * left_out.error / left_out.variance;
    scale_at(level_mm(fitted_root, gauge.site.radar_mm))
}

/// A gauge's rain as the first pass predicts it from the others.
pub(super) fn left_out_mm(gauge: &Gauge, left_out: &LeftOut) -> f64 {
    (gauge.rain_mm.sqrt() - left_out.error).max(0.0).powi(2)
}

/// How hard the gauges were to predict: squared errors when left out, over what the model expects of them.
pub(super) struct Surprises {
    pub by_gauge: Vec<f64>,
    pub overall: f64,
}

impl Surprises {
    pub(super) fn new(gauges: &[Gauge], left_out: &[LeftOut]) -> Self {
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
}

/// All that the gauges say of one target.
pub(super) struct Draft {
    pub radar_mm: Option<f64>,
    /// The estimates of the two passes, each on its own scale.
    pub root: f64,
    pub scaled: f64,
    /// Of the first pass's error, in the model's units.
    pub variance: f64,
    /// The gauges' surprises, each times its squared closeness, and the sum of those weights.
    pub near_surprise: f64,
    pub near_gauges: f64,
}

impl Draft {
    #[inline(always)]
    pub(super) fn finish(&self, overall_surprise: f64, wettest_mm: f64) -> Rain {
        let level_mm = level_mm(self.root, self.radar_mm);
        let spread = self.error_scale(overall_surprise, level_mm) * self.variance.max(NUGGET).sqrt();
        let scaled_mm = scale_at(level_mm) * self.scaled;
        let mean_mm = 0.5 * (Rain::from_root(self.root, spread).mean_mm + scaled_mm.max(0.0));
        let ceiling_mm = CEILING_GAUGE_FACTOR * wettest_mm + CEILING_RADAR_FACTOR * self.radar_mm.unwrap_or(0.0);
        Rain { mean_mm: mean_mm.min(ceiling_mm), spread }
    }

    /// What the model's unit error is worth here: more in heavy rain, and where nearby gauges were surprising.
    #[inline(always)]
    fn error_scale(&self, overall_surprise: f64, level_mm: f64) -> f64 {
        let overall = overall_surprise * ((level_mm + TRACE_MM) / FULL_OVERALL_ERROR_MM).min(1.0);
        let local = (self.near_surprise + OVERALL_GAUGES * overall) / (self.near_gauges + OVERALL_GAUGES);
        // This is wanted at every target, and single precision is far quicker.
        let growth = ((level_mm.min(MOST_SPREADING_MM) + LEVEL_FLOOR_MM) as f32).powf(SPREAD_POWER as f32);
        WIDENING * local.sqrt() * f64::from(growth)
    }
}
