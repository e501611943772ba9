//! Predictions against what happened.

use serde::Serialize;
use statrs::distribution::{Beta, ContinuousCDF};

use crate::{base::numeric::significant, model::levels::Level};

/// The tops of the bins of a reliability diagram.
const BIN_TOPS: [f64; 9] = [1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0];
/// A forecast of "never" is scored as this, so that one surprise does not make the log score infinite.
const LEAST_CHANCE: f64 = 1e-6;
const ALERTING: [Level; 3] = [Level::Yellow, Level::Amber, Level::Red];

/// Running sums over cases, each a forecast and whether the thing happened.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scorer {
    /// Cases, the sum of their forecasts, and events.
    bins: [(u64, f64, u64); BIN_TOPS.len()],
    squared_error: f64,
    log_loss: f64,
    /// By level: cases without and with an event.
    by_level: [[u64; 2]; Level::ALL.len()],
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

/// Skill is 0 for always forecasting the base rate and 1 for perfection. It is null if nothing, or everything, happened.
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
        let bin = &mut self.bins[BIN_TOPS.partition_point(|&top| top < chance).min(BIN_TOPS.len() - 1)];
        *bin = (bin.0 + 1, bin.1 + chance, bin.2 + u64::from(happened));
        self.squared_error += (chance - f64::from(happened)).powi(2);
        self.log_loss -= (if happened { chance } else { 1.0 - chance }).max(LEAST_CHANCE).ln();
        self.by_level[level as usize][usize::from(happened)] += 1;
    }

    pub(crate) fn scores(&self) -> Scores {
        let (cases, expected, events) =
            self.bins.iter().fold((0, 0.0, 0), |sum, bin| (sum.0 + bin.0, sum.1 + bin.1, sum.2 + bin.2));
        let (count, tidy) = (cases as f64, |value: f64| value.is_finite().then(|| significant(value, 5)));
        let base = events as f64 / count;
        let bin = |(&(cases, predicted, events), up_to): (&(u64, f64, u64), f64)| {
            let jeffreys = Beta::new(events as f64 + 0.5, (cases - events) as f64 + 0.5).ok().filter(|_| cases > 0)?;
            let limit = |p: f64| crate::base::numeric::bisect(0.0, 1.0, |share| jeffreys.cdf(share) - p);
            let low = if events == 0 { 0.0 } else { limit(0.025) };
            let [predicted, observed, low, high] =
                [predicted / cases as f64, events as f64 / cases as f64, low, limit(0.975)]
                    .map(|value| significant(value, 4));
            Some(ReliabilityBin { up_to, cases, events, predicted, observed, low, high })
        };
        let contingency = |level: Level| {
            let [false_alarms, hits] =
                [0, 1].map(|happened| self.by_level[level as usize..].iter().map(|cases| cases[happened]).sum());
            Contingency { level, hits, misses: events - hits, false_alarms }
        };
        Scores {
            cases,
            events,
            expected_events: significant(expected, 5),
            base_rate: tidy(base),
            brier: tidy(self.squared_error / count),
            brier_skill: tidy(1.0 - self.squared_error / (count * base * (1.0 - base))),
            log_skill: tidy(1.0 + self.log_loss / (count * (base * base.ln() + (1.0 - base) * (1.0 - base).ln()))),
            reliability: self.bins.iter().zip(BIN_TOPS).filter_map(bin).collect(),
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
