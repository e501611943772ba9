//! Learning a rate of disruptions from gusts, by the same likelihood as the rain curves.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    by_knot::ByKnot,
    gate::{Gains, PartScores, Score, Verdict},
    likelihood::{self, Occurrence},
    parts::{ALL_IN_ONE_FOLD, FOLDS, PARTS, Parts, fold_of},
};
use crate::{
    base::{time::Hour, words::count},
    model::{
        incidents::periods::{Periods, is_mostly_covered},
        rain::distribution::Rain,
    },
};

/// The curve is level for gusts well under this.
const FLOOR_MS: f64 = 3.0;
/// The assumed error of a forecast gust, on the square-root scale. It is about 2 m/s in a gale.
const GUST_SPREAD: f64 = 0.2;

/// Disruptions a kilometre and hour, as a table on the knots of a rain curve with metres a second for millimetres.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WindCurve {
    rate: Vec<f64>,
    pub incidents: usize,
    /// The hours that it was fitted on.
    #[serde(default)]
    hours: Periods,
    /// The share of disruptions that was taken to be logged. The rates count the others too.
    #[serde(default = "super::curves::one")]
    response_rate: f64,
    #[serde(default)]
    pub gains: Option<Gains>,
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

impl Case {
    fn mean_rate(&self, rate: &[f64]) -> f64 {
        self.met.through(rate) / self.met.total()
    }
}

/// Takes the hours one at a time, in order.
pub(crate) struct WindEvidence {
    active: Option<WindCurve>,
    parts: Parts,
    hours: Vec<Hour>,
    /// Kilometre-hours, by part.
    exposure: Vec<ByKnot>,
    /// Hours, by fold, on each link that has had an incident.
    at_links: BTreeMap<usize, Vec<ByKnot>>,
    cases: Vec<Case>,
    /// The cases that may have started in each hour.
    open_in: BTreeMap<Hour, Vec<usize>>,
}

impl WindEvidence {
    /// Each incident is its link, and the first and last hours in which it may have started. About so many `hours`
    /// are to come.
    pub(crate) fn new(
        incidents: impl Iterator<Item = (usize, (Hour, Hour))>,
        hours: usize,
        active: Option<WindCurve>,
    ) -> Self {
        let case = |(link, (first, last))| Case { link, first, last, met: ByKnot::new(), hours_with_gusts: 0 };
        let cases: Vec<Case> = incidents.map(case).collect();
        let mut open_in: BTreeMap<Hour, Vec<usize>> = BTreeMap::new();
        for (number, case) in cases.iter().enumerate() {
            for hour in case.first.through(case.last) {
                open_in.entry(hour).or_default().push(number);
            }
        }
        Self {
            parts: Parts::new(hours, active.as_ref().map_or(&Periods::default(), |active| &active.hours)),
            active,
            hours: Vec::new(),
            exposure: vec![ByKnot::new(); PARTS],
            at_links: cases.iter().map(|case| (case.link, vec![ByKnot::new(); FOLDS])).collect(),
            cases,
            open_in,
        }
    }

    pub(crate) fn add(&mut self, hour: Hour, gusts_ms: &[Option<f64>], lengths_km: &[f64]) {
        let part = self.parts.of(hour);
        self.hours.push(hour);
        for (link, (&gust_ms, &km)) in gusts_ms.iter().zip(lengths_km).enumerate() {
            let Some(gust) = gust_ms.map(uncertain) else { continue };
            self.exposure[part].add(gust, km);
            if let Some(by_fold) = self.at_links.get_mut(&link) {
                by_fold[fold_of(part)].add(gust, 1.0);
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

    /// A curve that has passed the gate, or why there is none.
    pub(crate) fn fit(&self, min_incidents: usize, response_rate: f64) -> Result<WindCurve, String> {
        let usable = self.cases_in(|_| true).count();
        if usable < min_incidents {
            let usable = count(usable, "wind incident");
            return Err(format!("{usable} can be used, and {min_incidents} are needed for a new curve"));
        }
        let blind: Option<Vec<_>> = (0..FOLDS).map(|held| self.fit_parts(|part| fold_of(part) != held)).collect();
        let (blind, whole) = blind.zip(self.fit_parts(|_| true)).ok_or(ALL_IN_ONE_FOLD)?;
        let gains = self.gains(&blind, &whole);
        let rate: Vec<f64> = whole.iter().map(|rate| rate / response_rate).collect();
        let is_unchanged = self.active.as_ref().is_some_and(|active| active.rate == rate);
        let Verdict { accepted, reason } = if is_unchanged { Verdict::unchanged() } else { gains.verdict(usable) };
        let hours = self.hours.iter().copied().collect();
        accepted
            .then_some(WindCurve { rate, incidents: usable, hours, response_rate, gains: Some(gains) })
            .ok_or(reason)
    }

    /// `blind` has the rates that were fitted without each fold.
    fn gains(&self, blind: &[Vec<f64>], whole: &[f64]) -> Gains {
        let scores = |part: usize| PartScores {
            incidents: self.cases_in(|own| own == part).count(),
            km_h: self.exposure[part].total(),
            blind: self.score(&blind[fold_of(part)], 1.0, part),
            whole: self.score(whole, 1.0, part),
            active: self.active.as_ref().map(|WindCurve { rate, response_rate, .. }| Score {
                log_likelihood: self.score(rate, *response_rate, part),
                expected: response_rate * self.exposure[part].through(rate),
            }),
        };
        let timing = |case: &Case| {
            let by_fold = &self.at_links[&case.link];
            let expected: f64 = by_fold.iter().zip(blind).map(|(hours, rate)| hours.through(rate)).sum();
            let mean_rate = expected / by_fold.iter().map(ByKnot::total).sum::<f64>();
            case.mean_rate(&blind[self.parts.fold(case.first)]) / mean_rate
        };
        Gains::measure(&std::array::from_fn(scores), self.cases_in(|_| true).map(timing))
    }

    /// Those that have gusts, in the parts that are `used`.
    fn cases_in(&self, used: impl Fn(usize) -> bool) -> impl Iterator<Item = &Case> {
        let usable = self.cases.iter().filter(|case| is_mostly_covered(case.hours_with_gusts, case.first, case.last));
        usable.filter(move |case| used(self.parts.of(case.first)))
    }

    /// `None` if the parts that are `used` have no incident.
    fn fit_parts(&self, used: impl Fn(usize) -> bool) -> Option<Vec<f64>> {
        let exposure = ByKnot::sum((0..PARTS).filter(|&part| used(part)).map(|part| &self.exposure[part]));
        let incidents: Vec<_> =
            self.cases_in(&used).map(|case| Occurrence { met: &case.met, rate_from_others: 0.0 }).collect();
        Some(likelihood::fit(&exposure, &incidents, FLOOR_MS)?.rate)
    }

    /// The log-likelihood of one part, with the rates multiplied by `scale`.
    fn score(&self, rate: &[f64], scale: f64, part: usize) -> f64 {
        let log_rates: f64 = self.cases_in(|own| own == part).map(|case| (scale * case.mean_rate(rate)).ln()).sum();
        log_rates - scale * self.exposure[part].through(rate)
    }
}

#[cfg(test)]
mod tests;
