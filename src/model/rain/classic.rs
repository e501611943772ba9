//! The kriging methods of Macdonald et al. (2024), appendix A.1.

use faer::Mat;

use super::{
    kriging::{Estimate, Gauge, Kriging, Method, Shape, Site},
    solver::{Sites, Solver, remove_projections},
    variogram::Variogram,
};
use crate::base::numeric::{dot, mean, peak, vectorised};

/// The constant, easting, northing and radar.
const MOST_TERMS: usize = 4;

/// Something that the mean rain may depend on.
#[derive(Clone, Copy)]
struct Term {
    value: fn(&Site) -> f64,
    /// Unless the gauges differ in it by this much, beyond what earlier terms explain, its slope is noise.
    least_spread: f64,
    centre: f64,
    /// A target's value is held within these, so that a slope is not followed far beyond the gauges.
    limits: (f64, f64),
}

impl Term {
    const fn new(value: fn(&Site) -> f64, least_spread: f64) -> Self {
        Self { value, least_spread, centre: 0.0, limits: (f64::MIN, f64::MAX) }
    }

    #[inline(always)]
    fn at(&self, site: &Site) -> f64 {
        (self.value)(site).clamp(self.limits.0, self.limits.1) - self.centre
    }
}

const CONSTANT: Term = Term::new(|_| 1.0, 0.0);
const EASTING: Term = Term::new(|site| site.place.easting, 500.0);
const NORTHING: Term = Term::new(|site| site.place.northing, 500.0);
const RADAR: Term = Term::new(|site| site.radar_mm.unwrap_or(0.0), 0.03);
const ALTITUDE: Term = Term::new(|site| site.altitude_m.unwrap_or(0.0), 5.0);

/// The constant, and those of the method's terms that the gauges can settle.
fn supported_terms(method: Method, gauges: &[Gauge], guarded: bool) -> Vec<Term> {
    let wanted: &[Term] = match method {
        Method::Universal => &[EASTING, NORTHING],
        Method::DriftRadar | Method::Regression => &[RADAR],
        Method::DriftXyRadar | Method::RegressionXyRadar => &[RADAR, EASTING, NORTHING],
        Method::DriftAltitude => &[ALTITUDE],
        _ => &[],
    };
    let root_n = (gauges.len() as f64).sqrt();
    let (mut terms, mut basis) = (vec![CONSTANT], vec![vec![1.0 / root_n; gauges.len()]]);
    for &term in wanted {
        let mut values: Vec<f64> = gauges.iter().map(|gauge| term.at(&gauge.site)).collect();
        let (low, high) = values.iter().fold((f64::MAX, f64::MIN), |(low, high), &v| (low.min(v), high.max(v)));
        let centre = mean(&values);
        remove_projections(&mut values, &basis);
        let length = dot(&values, &values).sqrt();
        let settled = match guarded {
            true => length / root_n > term.least_spread && gauges.len() >= terms.len() + 3,
            false => length / root_n > 1e-9 * term.least_spread.max(high.abs()),
        };
        if settled {
            let limits = if guarded { (low - (high - low) / 2.0, high + (high - low) / 2.0) } else { term.limits };
            terms.push(Term { centre, limits, ..term });
            basis.push(values.iter().map(|value| value / length).collect());
        }
    }
    terms
}

#[inline(always)]
fn values_at(terms: &[Term], site: &Site) -> [f64; MOST_TERMS] {
    std::array::from_fn(|term| terms.get(term).map_or(0.0, |term| term.at(site)))
}

/// There is at least one gauge, and every gauge and target has what the method uses.
pub(super) fn estimate(kriging: &Kriging, gauges: &[Gauge], targets: &[Site]) -> Option<Vec<Estimate>> {
    let guarded = kriging.variogram.is_none();
    let terms = supported_terms(kriging.method, gauges, guarded);
    let columns: Vec<Vec<f64>> =
        terms.iter().map(|term| gauges.iter().map(|gauge| term.at(&gauge.site)).collect()).collect();
    let rain_mm: Vec<f64> = gauges.iter().map(|gauge| gauge.rain_mm).collect();

    // The trend is taken out before kriging and put back after; the drift is solved with it.
    let fitted = least_squares(&columns, &rain_mm);
    let (trend, drift_terms) = match kriging.method {
        Method::Simple => (vec![kriging.mean_mm.unwrap_or(fitted[0])], 0),
        Method::Regression | Method::RegressionXyRadar => (fitted.clone(), 1),
        _ => (Vec::new(), terms.len()),
    };
    let trend_at = |sizes: &[f64], site: &Site| dot(sizes, &values_at(&terms, site)[..sizes.len()]);
    let residuals =
        |sizes: &[f64]| gauges.iter().map(|gauge| gauge.rain_mm - trend_at(sizes, &gauge.site)).collect::<Vec<_>>();
    let places: Vec<_> = gauges.iter().map(|gauge| gauge.site.place).collect();
    let variogram = kriging.variogram.unwrap_or_else(|| Variogram::fit(&places, &residuals(&fitted)));

    let sites = Sites::new(places.iter().copied());
    let covariances = |gauge: usize, column: &mut [f64]| {
        column.iter_mut().zip(&places[gauge..]).for_each(|(out, other)| *out = other.distance_m(places[gauge]));
        variogram.to_covariances(column);
        column[0] += variogram.nugget_mm2();
    };
    let solver = Solver::new(covariances, &columns[..drift_terms], &residuals(&trend))?;

    let (sill, wettest_mm) = (variogram.nugget_mm2() + variogram.partial_sill_mm2(), peak(rain_mm));
    let found = solver.in_blocks(targets, |block, targets, results: &mut [(f64, f64)]| {
        vectorised(
            #[inline(always)]
            || {
                for (number, target) in targets.iter().enumerate() {
                    let cross = block.cross.col_as_slice_mut(number);
                    sites.distances_m(target.place, cross);
                    variogram.to_covariances(cross);
                }
                solver.whiten_block(block);
                for (number, (target, result)) in targets.iter().zip(results).enumerate() {
                    let drift = &mut values_at(&terms, target)[..drift_terms];
                    let mm = trend_at(&trend, target) + solver.estimate(block.cross.col_as_slice(number), drift);
                    *result = (mm, (sill - solver.explained(block, number, drift)).max(0.0));
                }
            },
        );
    });
    let finished = found.into_iter().zip(targets).map(|((mm, variance_mm2), target)| {
        let radar_mm = target.radar_mm.filter(|_| kriging.method.uses_radar()).unwrap_or(0.0);
        let ceiling_mm = (1.5 * wettest_mm).max(2.0 * radar_mm).max(kriging.mean_mm.unwrap_or(0.0));
        Estimate(match guarded {
            true => Shape::Normal {
                mm: mm.clamp(0.0, ceiling_mm),
                variance_mm2: variance_mm2.min(ceiling_mm.powi(2) + 1e-3),
            },
            false => Shape::Normal { mm, variance_mm2 },
        })
    });
    Some(finished.collect())
}

fn least_squares(columns: &[Vec<f64>], values: &[f64]) -> Vec<f64> {
    use faer::linalg::solvers::SolveLstsq;
    let design = Mat::from_fn(values.len(), columns.len(), |row, col| columns[col][row]);
    design.qr().solve_lstsq(Mat::from_fn(values.len(), 1, |row, _| values[row])).col_as_slice(0).to_vec()
}
