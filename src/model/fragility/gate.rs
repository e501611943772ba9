//! Whether a new model of any hazard may go live: it must win on time that it was not fitted to.
//!
//! It must clearly beat a constant rate and a constant rate for each place, and not be clearly behind the active model.
//! Where the hours that the active one has not seen hold too few incidents, the others count too, with both models
//! fitted to them.

use serde::{Deserialize, Serialize};

use super::{
    conventions::CLEAR_GAIN,
    parts::{PARTS, fold_of, is_fresh},
};
use crate::base::{
    numeric::round_to,
    words::{count, percent, some_of},
};

/// To beat a constant rate clearly is also to gain this much for each incident.
const CLEAR_GAIN_EACH: f64 = 0.1;
/// With this many incidents that the active model has not seen, the two are compared on those alone.
const FRESH_INCIDENTS: usize = 10;
/// A log that has under this share of the incidents that the active model was fitted to, in the same hours, is damaged.
const LEAST_SHARE_KEPT: f64 = 0.5;
const GAIN_DECIMALS: i32 = 2;

/// One part of the history, and its log-likelihood under each model.
#[derive(Clone, Copy)]
pub(super) struct PartScores {
    pub incidents: usize,
    pub km_h: f64,
    /// The new model, fitted without this part's fold, and fitted to everything.
    pub blind: f64,
    pub whole: f64,
    /// `None` if there is no active model.
    pub active: Option<Score>,
}

#[derive(Clone, Copy)]
pub(super) struct Score {
    pub log_likelihood: f64,
    /// The incidents that the model expects to be logged.
    pub expected: f64,
}

/// Gains in log-likelihood. One that does not apply to the hazard is null.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gains {
    pub over_constant: Option<f64>,
    /// Over a constant rate for each place, which only skill in timing can beat.
    pub over_constant_by_place: f64,
    pub over_active: Option<f64>,
    /// Whether that last is over only the hours that the active model had not seen either.
    pub active_out_of_sample: bool,
    /// In the hours that the active model was fitted to, the incidents over those that it expects.
    #[serde(default)]
    pub share_kept: Option<f64>,
}

#[derive(Debug)]
pub(crate) struct Verdict {
    pub accepted: bool,
    pub reason: String,
}

impl Verdict {
    pub(super) fn refused(reason: String) -> Self {
        Self { accepted: false, reason }
    }

    /// For a fit that is the active one over again.
    pub(super) fn unchanged() -> Self {
        Self::refused("nothing has changed since the active curves were fitted".into())
    }
}

impl Gains {
    /// `timing` has, for each incident, its held-out rate over the mean of that rate at its place.
    pub(super) fn measure(parts: &[PartScores; PARTS], timing: impl Iterator<Item = f64>) -> Self {
        let over_constant: f64 = (0..PARTS).map(|part| parts[part].blind - constant_score(parts, part)).sum();
        let fresh_incidents: usize = (0..PARTS).filter(|&part| is_fresh(part)).map(|part| parts[part].incidents).sum();
        let active_out_of_sample = fresh_incidents >= FRESH_INCIDENTS;
        // Like meets like: both models have seen an hour, or neither has.
        let lead_in = |part: usize| {
            let PartScores { blind, whole, active, .. } = parts[part];
            Some(if is_fresh(part) { blind } else { whole } - active?.log_likelihood)
        };
        let compared = (0..PARTS).filter(|&part| is_fresh(part) || !active_out_of_sample);
        let over_active: Option<f64> = compared.map(lead_in).sum();
        let seen_before = || (0..PARTS).filter(|&part| !is_fresh(part)).map(|part| parts[part]);
        let expected: f64 = seen_before().filter_map(|part| Some(part.active?.expected)).sum();
        let kept: usize = seen_before().map(|part| part.incidents).sum();
        Self {
            share_kept: (expected >= FRESH_INCIDENTS as f64).then(|| round_to(kept as f64 / expected, GAIN_DECIMALS)),
            over_constant: Some(round_to(over_constant, GAIN_DECIMALS)),
            over_active: over_active.map(|gain| round_to(gain, GAIN_DECIMALS)),
            active_out_of_sample,
            ..Self::of_timing(timing)
        }
    }

    /// For a model whose shape is not fitted, so that every hour is held out.
    pub(super) fn of_timing(timing: impl Iterator<Item = f64>) -> Self {
        let gain: f64 = timing.map(f64::ln).filter(|gain| gain.is_finite()).sum();
        Self {
            over_constant: None,
            over_constant_by_place: round_to(gain, GAIN_DECIMALS),
            over_active: None,
            active_out_of_sample: false,
            share_kept: None,
        }
    }

    /// As a clause. Whatever quotes the gains uses this.
    pub(crate) fn words(&self, incidents: usize) -> String {
        let active = match self.active_out_of_sample {
            true => "the curves then in use",
            false => "the curves then in use (counting hours that both were fitted to)",
        };
        let rivals = [
            (self.over_constant, "a constant rate"),
            (Some(self.over_constant_by_place), "a constant rate for each place"),
            (self.over_active, active),
        ];
        let gains = rivals.iter().filter_map(|(gain, rival)| Some(format!("{:+.1} against {rival}", (*gain)?)));
        let gains = some_of(gains, rivals.len());
        format!("on held-out time, with {}, the log-likelihood is {gains}", count(incidents, "incident"))
    }

    /// Two fits to one law differ by chance, so the newer, which has more data, is refused only if it is clearly worse.
    pub(super) fn verdict(&self, incidents: usize) -> Verdict {
        let needed = CLEAR_GAIN.max(CLEAR_GAIN_EACH * incidents as f64);
        let words = self.words(incidents);
        if !self.over_constant.into_iter().chain([self.over_constant_by_place]).all(|gain| gain >= needed) {
            let fault = "the new curves do not clearly beat a constant rate";
            Verdict::refused(format!("{fault}: {words}, where +{needed:.1} is needed"))
        } else if !self.over_active.is_none_or(|gain| gain >= -CLEAR_GAIN) {
            Verdict::refused(format!("the new curves score clearly worse than the active ones: {words}"))
        } else if let Some(share) = self.share_kept.filter(|&share| share < LEAST_SHARE_KEPT) {
            let fault =
                format!("the log has only {} of the incidents that the active curves were fitted to", percent(share));
            Verdict::refused(format!("{fault}; if that is right, activate the new ones by hand"))
        } else {
            Verdict { accepted: true, reason: words }
        }
    }
}

/// The log-likelihood of one part under the mean rate of the other folds.
fn constant_score(parts: &[PartScores; PARTS], part: usize) -> f64 {
    let others = || (0..PARTS).filter(|&other| fold_of(other) != fold_of(part)).map(|other| parts[other]);
    let rate =
        others().map(|other| other.incidents as f64).sum::<f64>() / others().map(|other| other.km_h).sum::<f64>();
    parts[part].incidents as f64 * rate.ln() - rate * parts[part].km_h
}

#[cfg(test)]
#[test]
fn a_model_must_clearly_beat_both_constants_and_not_clearly_lose_to_the_active_one() {
    let passes = |constant, over_constant_by_place, over_active| {
        let gains = Gains {
            over_constant: Some(constant),
            over_constant_by_place,
            over_active,
            active_out_of_sample: true,
            share_kept: None,
        };
        gains.verdict(100).accepted
    };
    assert!(passes(10.0, 10.0, None) && passes(10.0, 10.0, Some(-7.0)));
    assert!(!passes(9.9, 50.0, None) && !passes(50.0, 9.9, None) && !passes(50.0, 50.0, Some(-7.1)));
    assert!(!passes(f64::NAN, 50.0, None) && !passes(50.0, 50.0, Some(f64::NAN)));
}
