//! Learning a rate of disruptions from gusts, by the same likelihood as the rain curves.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    by_knot::ByKnot,
    conventions::CLEAR_GAIN,
    likelihood::{self, Occurrence},
};
use crate::{
    base::{time::Hour, units::HOURS_PER_DAY, words::count},
    model::{incidents::periods::is_mostly_covered, rain::distribution::Rain},
};

/// Time is dealt out in blocks to this many folds, each of which is in turn held back.
const FOLDS: usize = 5;
const BLOCK_H: i64 = 4 * HOURS_PER_DAY;
/// The curve is level for gusts well under this.
const FLOOR_MS: f64 = 3.0;
/// A curve is replaced once there are this many times the incidents that it was fitted to.
const GROWTH: f64 = 1.1;
/// The assumed error of a forecast gust, on the square-root scale. It is about 2 m/s in a gale.
const GUST_SPREAD: f64 = 0.2;

/// Disruptions a kilometre and hour, as a table on the knots of a rain curve with metres a second for millimetres.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WindCurve {
    rate: Vec<f64>,
    pub incidents: usize,
}

/// Why there is no new wind curve.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum WindRefusal {
    #[error("{} can be used, and {needed} are needed for a new curve", count(*.usable, "wind incident"))]
    TooFewIncidents { usable: usize, needed: usize },
    #[error("on held-out time, a curve on gusts does not clearly beat a constant rate")]
    NoClearGain,
}

/// A forecast gust with its error, in the form that a curve takes.
fn uncertain(gust_ms: f64) -> Rain {
    Rain { mean_mm: gust_ms, spread: GUST_SPREAD }
}

impl WindCurve {
    pub(crate) fn rate_per_km_h(&self, gust_ms: f64) -> f64 {
        let mut at = ByKnot::new();
        at.add(uncertain(gust_ms), 1.0);
        at.through(&self.rate)
    }
}

/// An incident, and the gusts that it met.
struct Case {
    link: usize,
    /// The first and last hours in which it may have started.
    first: Hour,
    last: Hour,
    met: ByKnot,
    hours_with_gusts: usize,
}

/// Takes the hours one at a time.
pub(crate) struct WindEvidence {
    /// Kilometre-hours, by fold.
    exposure: Vec<ByKnot>,
    cases: Vec<Case>,
    /// The cases that may have started in each hour.
    open_in: BTreeMap<Hour, Vec<usize>>,
}

/// Two rival rates at each knot, from the same evidence.
struct Rivals {
    on_gusts: Vec<f64>,
    constant: Vec<f64>,
}

fn fold_of(hour: Hour) -> usize {
    hour.0.div_euclid(BLOCK_H).rem_euclid(FOLDS as i64) as usize
}

impl WindEvidence {
    /// Each incident is its link, and the first and last hours in which it may have started.
    pub(crate) fn new(incidents: impl Iterator<Item = (usize, (Hour, Hour))>) -> Self {
        let case = |(link, (first, last))| Case { link, first, last, met: ByKnot::new(), hours_with_gusts: 0 };
        let cases: Vec<Case> = incidents.map(case).collect();
        let mut open_in: BTreeMap<Hour, Vec<usize>> = BTreeMap::new();
        for (number, case) in cases.iter().enumerate() {
            for hour in case.first.through(case.last) {
                open_in.entry(hour).or_default().push(number);
            }
        }
        Self { exposure: vec![ByKnot::new(); FOLDS], cases, open_in }
    }

    pub(crate) fn add(&mut self, hour: Hour, gusts_ms: &[Option<f64>], lengths_km: &[f64]) {
        for (&gust_ms, &km) in gusts_ms.iter().zip(lengths_km) {
            if let Some(gust_ms) = gust_ms {
                self.exposure[fold_of(hour)].add(uncertain(gust_ms), km);
            }
        }
        for &number in self.open_in.get(&hour).into_iter().flatten() {
            let case = &mut self.cases[number];
            if let Some(gust_ms) = gusts_ms[case.link] {
                let interval_h = case.last - case.first + 1;
                case.met.add(uncertain(gust_ms), 1.0 / interval_h as f64);
                case.hours_with_gusts += 1;
            }
        }
    }

    pub(crate) fn fit(&self, fewest: usize, active: Option<&WindCurve>) -> Result<WindCurve, WindRefusal> {
        let usable = self.usable_cases().count();
        let needed = active.map_or(fewest, |active| (active.incidents as f64 * GROWTH).ceil() as usize);
        if usable < needed {
            return Err(WindRefusal::TooFewIncidents { usable, needed });
        }
        let gain: Option<f64> = (0..FOLDS).map(|held| self.gain_on(held)).sum();
        if !gain.is_some_and(|gain| gain >= CLEAR_GAIN) {
            return Err(WindRefusal::NoClearGain);
        }
        let whole = self.fit_folds(|_| true).ok_or(WindRefusal::NoClearGain)?;
        Ok(WindCurve { rate: whole.on_gusts, incidents: usable })
    }

    fn usable_cases(&self) -> impl Iterator<Item = &Case> {
        self.cases.iter().filter(|case| is_mostly_covered(case.hours_with_gusts, case.first, case.last))
    }

    /// `None` if the folds that are `used` have no incident.
    fn fit_folds(&self, used: impl Fn(usize) -> bool) -> Option<Rivals> {
        let exposure = ByKnot::sum((0..FOLDS).filter(|&fold| used(fold)).map(|fold| &self.exposure[fold]));
        let cases = self.usable_cases().filter(|case| used(fold_of(case.first)));
        let incidents: Vec<_> = cases.map(|case| Occurrence { met: &case.met, rate_from_others: 0.0 }).collect();
        let on_gusts = likelihood::fit(&exposure, &incidents, FLOOR_MS)?.rate;
        let constant = vec![incidents.len() as f64 / exposure.total(); on_gusts.len()];
        Some(Rivals { on_gusts, constant })
    }

    /// How far a curve beats a constant rate on one fold, when both are fitted to the others.
    fn gain_on(&self, held: usize) -> Option<f64> {
        let rivals = self.fit_folds(|fold| fold != held)?;
        Some(self.log_likelihood(&rivals.on_gusts, held) - self.log_likelihood(&rivals.constant, held))
    }

    fn log_likelihood(&self, rate: &[f64], fold: usize) -> f64 {
        let cases = self.usable_cases().filter(|case| fold_of(case.first) == fold);
        let log_rates: f64 = cases.map(|case| case.met.through(rate).ln()).sum();
        log_rates - self.exposure[fold].through(rate)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn a_power_law_is_learnt_and_unrelated_incidents_are_not() {
        let mut random = crate::base::numeric::random(1, 0);
        let gusts: Vec<f64> = (0..6000).map(|_| 12.0 * (-random.random::<f64>().ln()).sqrt()).collect();
        let mut fit = |law: &dyn Fn(f64) -> f64| {
            let mut struck = Vec::new();
            for (hour, &gust) in (0..).map(Hour).zip(&gusts) {
                if random.random_bool((100.0 * law(gust)).min(1.0)) {
                    struck.push((0, (hour, hour)));
                }
            }
            let mut evidence = WindEvidence::new(struck.into_iter());
            for (hour, &gust) in (0..).map(Hour).zip(&gusts) {
                evidence.add(hour, &[Some(gust)], &[100.0]);
            }
            evidence.fit(30, None)
        };
        let law = |gust_ms: f64| 3e-3 * (gust_ms / 25.0).powi(5);
        let curve = fit(&law).unwrap();
        assert!([15.0, 20.0, 25.0].iter().all(|&gust| (curve.rate_per_km_h(gust) / law(gust)).ln().abs() < 0.3));
        assert_eq!(fit(&|_| 3e-4), Err(WindRefusal::NoClearGain));
        assert!(matches!(fit(&|_| 1e-5), Err(WindRefusal::TooFewIncidents { needed: 30, .. })));
    }

    #[test]
    fn a_refusal_says_why() {
        let too_few = WindRefusal::TooFewIncidents { usable: 1, needed: 30 };
        assert_eq!(too_few.to_string(), "1 wind incident can be used, and 30 are needed for a new curve");
        assert!(WindRefusal::NoClearGain.to_string().contains("constant rate"));
    }
}
