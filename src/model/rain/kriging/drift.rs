//! The things that the mean rain may depend on, and which of them a set of gauges can settle.

use super::{
    method::Method,
    site::{Gauge, Site},
    solver::remove_projections,
};
use crate::base::numeric::{dot, mean};

/// The constant, easting, northing and radar.
pub(super) const MOST_TERMS: usize = 4;
/// With guards, gauges must outnumber terms by this many.
const SPARE_GAUGES: usize = 2;
/// Without guards, a term is dropped only if its spread is under this share of its size.
const ROUNDING_SHARE: f64 = 1e-9;

const LEAST_POSITION_SPREAD_M: f64 = 500.0;
const LEAST_RADAR_SPREAD_MM: f64 = 0.03;
const LEAST_ALTITUDE_SPREAD_M: f64 = 5.0;

const CONSTANT: Term = Term::new(|_| 1.0, 0.0);
const EASTING: Term = Term::new(|site| site.place.easting, LEAST_POSITION_SPREAD_M);
const NORTHING: Term = Term::new(|site| site.place.northing, LEAST_POSITION_SPREAD_M);
const RADAR: Term = Term::new(|site| site.radar_mm.unwrap_or(0.0), LEAST_RADAR_SPREAD_MM);
const ALTITUDE: Term = Term::new(|site| site.altitude_m.unwrap_or(0.0), LEAST_ALTITUDE_SPREAD_M);

#[derive(Clone, Copy)]
pub(super) struct Term {
    value: fn(&Site) -> f64,
    /// Unless the gauges differ in it by this much, beyond what earlier terms explain, its slope is noise.
    least_spread: f64,
    centre: f64,
    /// A target's value is held between these, so that a slope is not followed far beyond the gauges.
    lowest: f64,
    highest: f64,
}

impl Term {
    const fn new(value: fn(&Site) -> f64, least_spread: f64) -> Self {
        Self { value, least_spread, centre: 0.0, lowest: f64::MIN, highest: f64::MAX }
    }

    #[inline(always)]
    fn at(&self, site: &Site) -> f64 {
        (self.value)(site).clamp(self.lowest, self.highest) - self.centre
    }

    pub(super) fn at_gauges(&self, gauges: &[Gauge]) -> Vec<f64> {
        gauges.iter().map(|gauge| self.at(&gauge.site)).collect()
    }
}

fn wanted_terms(method: Method) -> &'static [Term] {
    match method {
        Method::Universal => &[EASTING, NORTHING],
        Method::DriftRadar | Method::Regression => &[RADAR],
        Method::DriftXyRadar | Method::RegressionXyRadar => &[RADAR, EASTING, NORTHING],
        Method::DriftAltitude => &[ALTITUDE],
        _ => &[],
    }
}

/// The constant, and those of the method's terms that the gauges can settle.
pub(super) fn supported_terms(method: Method, gauges: &[Gauge], guarded: bool) -> Vec<Term> {
    let root_n = (gauges.len() as f64).sqrt();
    let mut terms = vec![CONSTANT];
    // Orthonormal columns that span the terms so far.
    let mut basis = vec![vec![1.0 / root_n; gauges.len()]];
    for &(mut term) in wanted_terms(method) {
        let mut values = term.at_gauges(gauges);
        let low = values.iter().copied().fold(f64::MAX, f64::min);
        let high = values.iter().copied().fold(f64::MIN, f64::max);
        term.centre = mean(&values);

        remove_projections(&mut values, &basis);
        let length = dot(&values, &values).sqrt();
        let spread = length / root_n;
        let is_settled = if guarded {
            spread > term.least_spread && gauges.len() >= terms.len() + 1 + SPARE_GAUGES
        } else {
            spread > ROUNDING_SHARE * term.least_spread.max(high.abs())
        };
        if !is_settled {
            continue;
        }
        if guarded {
            let margin = (high - low) / 2.0;
            term.lowest = low - margin;
            term.highest = high + margin;
        }
        terms.push(term);
        basis.push(values.iter().map(|value| value / length).collect());
    }
    terms
}

/// The value of each of `terms` at a site, and then zeros.
#[inline(always)]
pub(super) fn values_at(terms: &[Term], site: &Site) -> [f64; MOST_TERMS] {
    std::array::from_fn(|term| terms.get(term).map_or(0.0, |term| term.at(site)))
}
