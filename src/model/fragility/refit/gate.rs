//! Whether new curves may go live: they must win on time that they were not fitted to.

use serde::{Deserialize, Serialize};

use super::{
    blend::{Blends, rate_at},
    evidence::{Case, Evidence, Located},
    parts::{PARTS, fold_of, is_fresh},
    totals::Totals,
};
use crate::{
    base::{numeric::round_to, words::count},
    model::fragility::{Curves, conventions::CLEAR_GAIN},
};

/// To beat a constant rate clearly is also to gain this much for each incident.
const CLEAR_GAIN_EACH: f64 = 0.1;
/// With this many incidents that the active curves have not seen, the two models are compared on those alone.
const FRESH_INCIDENTS: usize = 10;
const GAIN_DECIMALS: i32 = 2;

/// Gains in log-likelihood, each on time that the new curves were not fitted to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gains {
    pub over_constant: f64,
    /// Over a constant rate for each place, which only skill in timing can beat.
    pub over_constant_by_place: f64,
    pub over_active: f64,
    /// Whether that last is over only the hours that the active curves had not seen either.
    pub active_out_of_sample: bool,
}

pub(super) struct Verdict {
    pub accepted: bool,
    pub reason: String,
}

impl Gains {
    /// The active curves come with the evidence as their own local powers see it.
    pub(super) fn measure(
        evidence: &Evidence,
        blends: &Blends,
        located: &[Located<'_>],
        totals: &[Totals],
        (active, under_active): (&Curves, &Evidence),
    ) -> Self {
        let new_score = |part: usize| evidence.score(blends.blind_to(part), 1.0, part);
        let over_constant: f64 = (0..PARTS).map(|part| new_score(part) - constant_score(evidence, part)).sum();

        let timing_gain = |case: &Case| {
            let site = totals[located[case.number].site];
            (rate_at(blends.blind_to(case.part), case) * site.km_h / site.expected_held_out).ln()
        };
        let over_constant_by_place: f64 = evidence.cases.iter().map(timing_gain).filter(|gain| gain.is_finite()).sum();

        // On hours that it was fitted to, the active model has the advantage, so that without fresh evidence it stays.
        let active_out_of_sample = evidence.cases_in(is_fresh).count() >= FRESH_INCIDENTS;
        let compared = (0..PARTS).filter(|&part| is_fresh(part) || !active_out_of_sample);
        let active_score = |part: usize| under_active.score(&active.windows, active.response_rate, part);
        let over_active: f64 = compared.map(|part| new_score(part) - active_score(part)).sum();
        Self {
            over_constant: round_to(over_constant, GAIN_DECIMALS),
            over_constant_by_place: round_to(over_constant_by_place, GAIN_DECIMALS),
            over_active: round_to(over_active, GAIN_DECIMALS),
            active_out_of_sample,
        }
    }

    pub(super) fn verdict(&self, incidents: usize, active: &Curves) -> Verdict {
        // Fitted curves that count landslides would otherwise keep out a model of them for ever.
        let may_be_behind = if active.calibrated && active.slides.is_none() { CLEAR_GAIN } else { 0.0 };
        let needed = CLEAR_GAIN.max(CLEAR_GAIN_EACH * incidents as f64);
        let gain = self.over_constant.min(self.over_constant_by_place);
        let ahead = self.over_active;
        let on = format!("on held-out time, with {}", count(incidents, "incident"));
        if gain.is_nan() || gain < needed {
            let reason = format!(
                "the new curves do not clearly beat a constant rate: {on}, \
                 they gain {gain:.1} in log-likelihood, and {needed:.1} is needed"
            );
            Verdict { accepted: false, reason }
        } else if ahead >= 0.0 {
            let reason = format!(
                "{on}, the new curves beat a constant rate by {gain:.1} in log-likelihood \
                 and the active curves by {ahead:.1}"
            );
            Verdict { accepted: true, reason }
        } else if ahead >= -may_be_behind {
            let reason = format!(
                "{on}, the new curves beat a constant rate by {gain:.1} in log-likelihood; they are within {may_be_behind} \
                 of the active curves, which have no model of landslides"
            );
            Verdict { accepted: true, reason }
        } else {
            let behind = -ahead;
            let reason = format!(
                "the new curves score worse than the active ones: {on}, they are {behind:.1} behind in log-likelihood"
            );
            Verdict { accepted: false, reason }
        }
    }
}

/// The log-likelihood of one part under the mean rate of the other folds.
fn constant_score(evidence: &Evidence, part: usize) -> f64 {
    let is_this = |other: usize| other == part;
    let in_other_fold = |other: usize| fold_of(other) != fold_of(part);
    let rate = evidence.cases_in(in_other_fold).count() as f64 / evidence.km_h(in_other_fold);
    evidence.cases_in(is_this).count() as f64 * rate.ln() - rate * evidence.km_h(is_this)
}
