//! Learning a rate of disruptions from gusts, by the same likelihood as the rain curves.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{likelihood, likelihood::Spread};
use crate::{
    base::{time::Hour, words::count},
    model::rain::distribution::Rain,
};

const FOLDS: usize = 5;
/// The curve is level for gusts well under this.
const FLOOR_MS: f64 = 3.0;
const CLEAR_GAIN: f64 = 7.0;
/// A curve is replaced once there are this many times the incidents that it was fitted to.
const GROWTH: f64 = 1.1;

/// Disruptions a kilometre and hour, as a table on the knots of a rain curve with metres a second for millimetres.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WindCurve {
    rate: Vec<f64>,
    pub incidents: usize,
}

/// A forecast gust with its assumed error, which is about 2 m/s in a gale.
fn uncertain(gust_ms: f64) -> Rain {
    Rain { mean_mm: gust_ms, spread: 0.2 }
}

impl WindCurve {
    pub(crate) fn rate_per_km_h(&self, gust_ms: f64) -> f64 {
        let mut at = Spread::new();
        at.add(uncertain(gust_ms), 1.0);
        at.through(&self.rate)
    }
}

/// Takes the hours one at a time.
pub(crate) struct WindEvidence {
    exposure: Vec<Spread>,
    /// Each incident's link and hours, the gusts that it met, and how many of its hours had any.
    cases: Vec<(usize, (Hour, Hour), Spread, i64)>,
    open_in: BTreeMap<Hour, Vec<usize>>,
}

fn fold(hour: Hour) -> usize {
    hour.0.div_euclid(96).rem_euclid(FOLDS as i64) as usize
}

impl WindEvidence {
    pub(crate) fn new(incidents: impl Iterator<Item = (usize, (Hour, Hour))>) -> Self {
        let cases: Vec<_> = incidents.map(|(link, hours)| (link, hours, Spread::new(), 0)).collect();
        let mut open_in: BTreeMap<Hour, Vec<usize>> = BTreeMap::new();
        for (number, (_, (first, last), _, _)) in cases.iter().enumerate() {
            first.through(*last).for_each(|hour| open_in.entry(hour).or_default().push(number));
        }
        Self { exposure: vec![Spread::new(); FOLDS], cases, open_in }
    }

    pub(crate) fn add(&mut self, hour: Hour, gusts_ms: &[Option<f64>], lengths_km: &[f64]) {
        for (gust_ms, &km) in gusts_ms.iter().zip(lengths_km) {
            gust_ms.inspect(|&gust_ms| self.exposure[fold(hour)].add(uncertain(gust_ms), km));
        }
        for &number in self.open_in.get(&hour).into_iter().flatten() {
            let (link, (first, last), met, hours) = &mut self.cases[number];
            if let Some(gust_ms) = gusts_ms[*link] {
                met.add(uncertain(gust_ms), 1.0 / (*last - *first + 1) as f64);
                *hours += 1;
            }
        }
    }

    /// A new curve, or why there is none.
    pub(crate) fn fit(&self, fewest: usize, active: Option<&WindCurve>) -> Result<WindCurve, String> {
        let cases: Vec<_> = self
            .cases
            .iter()
            .filter(|(_, (first, last), _, hours)| hours * 4 >= (*last - *first + 1) * 3)
            .map(|(_, (first, _), met, _)| (fold(*first), met))
            .collect();
        let needed = active.map_or(fewest, |active| (active.incidents as f64 * GROWTH).ceil() as usize);
        if cases.len() < needed {
            return Err(format!(
                "{} can be used, and {needed} are needed for a new curve",
                count(cases.len(), "wind incident")
            ));
        }
        // The fitted rate and the constant one, from all folds but one.
        let without = |held: usize| {
            let exposure = Spread::sum((0..FOLDS).filter(|&fold| fold != held).map(|fold| &self.exposure[fold]));
            let met: Vec<(&Spread, f64)> =
                cases.iter().filter(|(fold, _)| *fold != held).map(|(_, met)| (*met, 0.0)).collect();
            let rate = likelihood::fit(&exposure, Some(&met).filter(|met| !met.is_empty())?, FLOOR_MS)?.rate;
            Some((vec![met.len() as f64 / exposure.0.iter().sum::<f64>(); rate.len()], rate))
        };
        let gain = |held: usize| {
            let score = |rate: &[f64]| {
                cases.iter().filter(|(fold, _)| *fold == held).map(|(_, met)| met.through(rate).ln()).sum::<f64>()
                    - self.exposure[held].through(rate)
            };
            without(held).map(|(constant, rate)| score(&rate) - score(&constant))
        };
        match (0..FOLDS).map(gain).sum::<Option<f64>>().filter(|gain| *gain >= CLEAR_GAIN).and_then(|_| without(FOLDS))
        {
            Some((_, rate)) => Ok(WindCurve { rate, incidents: cases.len() }),
            None => Err("on held-out time, a curve on gusts does not clearly beat a constant rate".into()),
        }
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
            let struck: Vec<_> = (0..)
                .zip(&gusts)
                .filter(|(_, gust)| random.random_bool((100.0 * law(**gust)).min(1.0)))
                .map(|(hour, _)| (0, (Hour(hour), Hour(hour))))
                .collect();
            let mut evidence = WindEvidence::new(struck.into_iter());
            (0..).zip(&gusts).for_each(|(hour, &gust)| evidence.add(Hour(hour), &[Some(gust)], &[100.0]));
            evidence.fit(30, None)
        };
        let law = |gust_ms: f64| 3e-3 * (gust_ms / 25.0).powi(5);
        let curve = fit(&law).unwrap();
        assert!([15.0, 20.0, 25.0].iter().all(|&gust| (curve.rate_per_km_h(gust) / law(gust)).ln().abs() < 0.3));
        assert!(
            fit(&|_| 3e-4).unwrap_err().contains("constant rate")
                && fit(&|_| 1e-5).unwrap_err().contains("30 are needed")
        );
    }
}
