//! Predictions against what happened.

use serde::Serialize;
use statrs::distribution::{Beta, ContinuousCDF};

use super::conventions::JEFFREYS_CASES;
use crate::{
    base::numeric::{BELOW_HIGH, BELOW_LOW, bisect, significant},
    model::levels::Level,
};

/// The tops of the bins of a reliability diagram.
const BIN_TOPS: [f64; 9] = [1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0];
/// A forecast of "never" is scored as this, so that one surprise does not make the log score infinite.
const LEAST_CHANCE: f64 = 1e-6;
const ALERTING: [Level; 3] = [Level::Yellow, Level::Amber, Level::Red];
const SCORE_DIGITS: i32 = 5;
const BIN_DIGITS: i32 = 4;

/// Running sums over cases, each a forecast and whether the thing happened.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scorer {
    bins: [Tally; BIN_TOPS.len()],
    squared_error: f64,
    log_loss: f64,
    by_level: [Tally; Level::ALL.len()],
}

#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    cases: u64,
    events: u64,
    /// The sum of the forecasts.
    expected: f64,
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.cases += other.cases;
        self.events += other.events;
        self.expected += other.expected;
    }

    fn sum(parts: &[Self]) -> Self {
        let mut sum = Self::default();
        for &part in parts {
            sum.add(part);
        }
        sum
    }

    /// `None` if it has no cases.
    fn as_bin(&self, up_to: f64) -> Option<ReliabilityBin> {
        let Self { cases, events, expected } = *self;
        if cases == 0 {
            return None;
        }
        let true_share = Beta::new(events as f64 + JEFFREYS_CASES, (cases - events) as f64 + JEFFREYS_CASES).ok()?;
        let limit = |below: f64| significant(bisect(0.0, 1.0, |share| true_share.cdf(share) - below), BIN_DIGITS);
        Some(ReliabilityBin {
            up_to,
            cases,
            events,
            predicted: significant(expected / cases as f64, BIN_DIGITS),
            observed: significant(events as f64 / cases as f64, BIN_DIGITS),
            low: if events == 0 { 0.0 } else { limit(BELOW_LOW) },
            high: limit(BELOW_HIGH),
        })
    }
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct ReliabilityBin {
    pub up_to: f64,
    pub cases: u64,
    pub events: u64,
    pub predicted: f64,
    pub observed: f64,
    pub low: f64,
    pub high: f64,
}

/// For one level and those above it.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Contingency {
    pub level: Level,
    pub hits: u64,
    pub misses: u64,
    pub false_alarms: u64,
}

/// Skill is 0 for always forecasting the base rate and 1 for perfection. It is null if nothing, or all, happened.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Scores {
    pub cases: u64,
    pub events: u64,
    pub expected_events: f64,
    pub base_rate: Option<f64>,
    pub brier: Option<f64>,
    pub brier_skill: Option<f64>,
    pub log_skill: Option<f64>,
    pub reliability: Vec<ReliabilityBin>,
    pub levels: Vec<Contingency>,
}

impl Scorer {
    pub(crate) fn add(&mut self, chance: f64, level: Level, happened: bool) {
        let case = Tally { cases: 1, events: u64::from(happened), expected: chance };
        let bin = BIN_TOPS.partition_point(|&top| top < chance).min(BIN_TOPS.len() - 1);
        self.bins[bin].add(case);
        self.by_level[level as usize].add(case);
        self.squared_error += (chance - f64::from(happened)).powi(2);
        let chance_of_outcome = if happened { chance } else { 1.0 - chance };
        self.log_loss -= chance_of_outcome.max(LEAST_CHANCE).ln();
    }

    pub(crate) fn scores(&self) -> Scores {
        let Tally { cases, events, expected } = Tally::sum(&self.bins);
        let count = cases as f64;
        let base = events as f64 / count;
        // What always forecasting the base rate would score.
        let base_squared_error = count * base * (1.0 - base);
        let base_log_loss = -count * (base * base.ln() + (1.0 - base) * (1.0 - base).ln());
        let tidy = |value: f64| value.is_finite().then(|| significant(value, SCORE_DIGITS));
        let contingency = |level: Level| {
            let alerted = Tally::sum(&self.by_level[level as usize..]);
            let hits = alerted.events;
            Contingency { level, hits, misses: events - hits, false_alarms: alerted.cases - hits }
        };
        Scores {
            cases,
            events,
            expected_events: significant(expected, SCORE_DIGITS),
            base_rate: tidy(base),
            brier: tidy(self.squared_error / count),
            brier_skill: tidy(1.0 - self.squared_error / base_squared_error),
            log_skill: tidy(1.0 - self.log_loss / base_log_loss),
            reliability: self.bins.iter().zip(BIN_TOPS).filter_map(|(tally, top)| tally.as_bin(top)).collect(),
            levels: ALERTING.map(contingency).to_vec(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_case_matches_the_definitions() {
        let mut scorer = Scorer::default();
        for (chance, level, happened) in
            [(0.5, Level::Red, true), (0.5, Level::Amber, false), (0.1, Level::None, true), (0.1, Level::None, false)]
        {
            scorer.add(chance, level, happened);
        }
        let scores = scorer.scores();
        // (0.25 + 0.25 + 0.81 + 0.01) / 4, against 0.25; and ln(0.5 x 0.5 x 0.1 x 0.9) against 4 ln(0.5).
        assert_eq!((scores.brier, scores.brier_skill, scores.log_skill), (Some(0.33), Some(-0.32), Some(-0.36848)));
        assert_eq!(
            scores.levels.iter().map(|row| [row.hits, row.misses, row.false_alarms]).collect::<Vec<_>>(),
            [[1, 1, 1], [1, 1, 1], [1, 1, 0]]
        );
        assert_eq!(Scorer::default().scores().brier_skill, None);
    }
}
