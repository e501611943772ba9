//! The kriging methods of Macdonald et al. (2024), appendix A.1.

use faer::{Mat, linalg::solvers::SolveLstsq};

use super::{
    Kriging,
    drift::{MOST_TERMS, Term, supported_terms, values_at},
    estimate::Estimate,
    fitting,
    method::Method,
    panel::{Lanes, Spots, in_panels},
    site::{Gauge, Site},
    solver::{Predicted, Predictor, Solver},
    variogram::Variogram,
};
use crate::base::{
    geo::Point,
    numeric::{dot, peak, vectorised},
};

/// A guarded estimate is held under the larger of these multiples of the wettest gauge and of the target's radar.
const CEILING_GAUGE_FACTOR: f64 = 1.5;
const CEILING_RADAR_FACTOR: f64 = 2.0;
/// Its variance is held under the square of that ceiling and this much more.
const CEILING_SLACK_MM2: f64 = 1e-3;

/// There is at least one gauge, and every gauge and target has what the method uses.
pub(super) fn estimate(kriging: &Kriging, gauges: &[Gauge], targets: &[Site]) -> Option<Vec<Estimate>> {
    // A given variogram asks for the textbook result.
    let guarded = kriging.variogram.is_none();
    let fitted = Fitted::new(kriging, gauges, guarded)?;
    let predictor = fitted.solver.predictor();
    let found = in_panels(targets, gauges.len(), |cross, targets, results| {
        vectorised(
            #[inline(always)]
            || fitted.estimate_panel(&predictor, cross, targets, results),
        );
    });

    let wettest_mm = peak(gauges.iter().map(|gauge| gauge.rain_mm));
    let finish = |(Kriged { mm, variance_mm2 }, target): (Kriged, &Site)| {
        if !guarded {
            return Estimate::normal(mm, variance_mm2);
        }
        let ceiling_mm = ceiling_mm(kriging, wettest_mm, target);
        Estimate::normal(mm.clamp(0.0, ceiling_mm), variance_mm2.min(ceiling_mm.powi(2) + CEILING_SLACK_MM2))
    };
    Some(found.into_iter().zip(targets).map(finish).collect())
}

fn ceiling_mm(kriging: &Kriging, wettest_mm: f64, target: &Site) -> f64 {
    let radar_mm = target.radar_mm.filter(|_| kriging.method.uses_radar()).unwrap_or(0.0);
    let known_mean_mm = kriging.mean_mm.unwrap_or(0.0);
    (CEILING_GAUGE_FACTOR * wettest_mm).max(CEILING_RADAR_FACTOR * radar_mm).max(known_mean_mm)
}

/// The textbook result at one target.
#[derive(Clone, Default)]
struct Kriged {
    mm: f64,
    variance_mm2: f64,
}

/// A method fitted to one set of gauges.
struct Fitted {
    terms: Vec<Term>,
    /// The sizes of the leading terms that are taken out before kriging and put back after.
    trend: Vec<f64>,
    variogram: Variogram,
    places: Vec<Point>,
    solver: Solver,
}

impl Fitted {
    fn new(kriging: &Kriging, gauges: &[Gauge], guarded: bool) -> Option<Self> {
        let terms = supported_terms(kriging.method, gauges, guarded);
        let columns: Vec<Vec<f64>> = terms.iter().map(|term| term.at_gauges(gauges)).collect();
        let best_fit = least_squares(&columns, gauges);
        let (trend, drift_terms) = match kriging.method {
            Method::Simple => (vec![kriging.mean_mm.unwrap_or(best_fit[0])], 0),
            Method::Regression | Method::RegressionXyRadar => (best_fit.clone(), 1),
            _ => (Vec::new(), terms.len()),
        };
        let residuals_mm = |sizes: &[f64]| -> Vec<f64> {
            gauges.iter().map(|gauge| gauge.rain_mm - trend_mm(&terms, sizes, &gauge.site)).collect()
        };

        let places: Vec<Point> = gauges.iter().map(|gauge| gauge.site.place).collect();
        let variogram = kriging.variogram.unwrap_or_else(|| fitting::fit(&places, &residuals_mm(&best_fit)));
        let covariances = |gauge: usize, column: &mut [f64]| {
            for (distance_m, other) in column.iter_mut().zip(&places[gauge..]) {
                *distance_m = other.distance_m(places[gauge]);
            }
            variogram.to_covariances(column);
            column[0] += variogram.nugget_mm2();
        };
        let solver = Solver::new(covariances, &columns[..drift_terms], &residuals_mm(&trend))?;
        Some(Self { terms, trend, variogram, places, solver })
    }

    #[inline(always)]
    fn estimate_panel(&self, predictor: &Predictor<'_>, cross: &mut [Lanes], targets: &[Site], results: &mut [Kriged]) {
        let spots = Spots::new(targets);
        for (row, &gauge) in cross.iter_mut().zip(&self.places) {
            *row = spots.distances_m(gauge);
            self.variogram.to_covariances(&mut row.0);
        }
        let mut drift = [Lanes::ZERO; MOST_TERMS];
        for (lane, target) in targets.iter().enumerate() {
            for (term, value) in drift.iter_mut().zip(values_at(&self.terms, target)) {
                term[lane] = value;
            }
        }
        let Predicted { estimate, explained } = predictor.predict(cross, &mut drift);
        let sill_mm2 = self.variogram.nugget_mm2() + self.variogram.partial_sill_mm2();
        for (lane, (target, result)) in targets.iter().zip(results).enumerate() {
            result.mm = trend_mm(&self.terms, &self.trend, target) + estimate[lane];
            result.variance_mm2 = (sill_mm2 - explained[lane]).max(0.0);
        }
    }
}

/// The sum at a site of the leading terms, which have these sizes.
#[inline(always)]
fn trend_mm(terms: &[Term], sizes: &[f64], site: &Site) -> f64 {
    dot(sizes, &values_at(terms, site)[..sizes.len()])
}

/// The sizes of `columns` that best fit the gauges' rain.
fn least_squares(columns: &[Vec<f64>], gauges: &[Gauge]) -> Vec<f64> {
    let design = Mat::from_fn(gauges.len(), columns.len(), |gauge, term| columns[term][gauge]);
    let rain_mm = Mat::from_fn(gauges.len(), 1, |gauge, _| gauges[gauge].rain_mm);
    design.qr().solve_lstsq(rain_mm).col_as_slice(0).to_vec()
}
