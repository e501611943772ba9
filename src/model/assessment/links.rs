//! One link's report: first its rain, and then each other hazard.

use std::collections::BTreeMap;

use super::report::{LinkReport, RAIN, RainTotals};
use crate::{
    base::numeric::{round_to, significant},
    model::{
        hazards::{Condition, Expected, Finding, HazardKind, rain::LinkRain},
        levels::{Level, Rules},
        network::Link,
        rain::field::Basis,
    },
};

/// With data for less of its length than this, a link can be flagged but never called clear.
const LEAST_COVERAGE: f64 = 0.5;
/// Significant digits of a probability or an expected count, and of its limits, which are far less well known.
const DIGITS: i32 = 5;
const LIMIT_DIGITS: i32 = 2;

impl LinkReport {
    pub(super) fn from_rain(link: &Link, rain: Option<&LinkRain>, ongoing: Expected, rules: &Rules) -> Self {
        let [low, probability, high] = ongoing.probabilities();
        let probability = significant(probability, DIGITS);
        let level = rules.thresholds(&link.road).level(probability);
        let can_be_judged = |rain: &&LinkRain| {
            rain.starting.count.is_finite() && (rain.coverage >= LEAST_COVERAGE || level > Level::None)
        };
        let Some(rain) = rain.filter(can_be_judged) else { return Self::unknown(link) };
        Self {
            level,
            probability: Some(probability),
            low: Some(significant(low, LIMIT_DIGITS).min(probability)),
            high: Some(significant(high, LIMIT_DIGITS).max(probability)),
            expected_disruptions: Some(significant(rain.starting.count, DIGITS)),
            hazards: [(RAIN.to_owned(), Some(probability))].into(),
            rain_mm: RainTotals::new(rain.wettest_mm),
            driving_window_h: Some(rain.driving_window_h),
            basis: rain.basis,
            coverage: round_to(rain.coverage, 2),
            incomplete: rain.complete.contains(&false),
            extrapolated: rain.extrapolated,
            ..Self::unknown(link)
        }
    }

    fn unknown(link: &Link) -> Self {
        Self {
            id: link.id.clone(),
            road: link.road.clone(),
            name: link.name.clone(),
            level: Level::Unknown,
            probability: None,
            low: None,
            high: None,
            expected_disruptions: None,
            hazards: [(RAIN.to_owned(), None)].into(),
            conditions: BTreeMap::new(),
            rain_mm: RainTotals::default(),
            driving_window_h: None,
            basis: Basis::Unknown,
            coverage: 0.0,
            incomplete: true,
            extrapolated: false,
            consequences: None,
            outlook: None,
        }
    }

    /// Hazards combine as independent chances. One can raise a link whose rain is unknown, but cannot call it clear.
    pub(super) fn add_hazard(&mut self, hazard: HazardKind, finding: Option<Finding>, rules: &Rules) {
        let thresholds = rules.thresholds(&self.road);
        let chance = finding.as_ref().and_then(|finding| finding.probability);
        let own = chance.unwrap_or(0.0);
        if own > 0.0 {
            for combined in [&mut self.low, &mut self.probability, &mut self.high].into_iter().flatten() {
                *combined = significant(1.0 - (1.0 - *combined) * (1.0 - own), DIGITS);
            }
        }
        let condition = finding.map(|Finding { condition, .. }| Condition {
            level: condition.level.max(thresholds.level(own)),
            hold: condition.hold.max(thresholds.level(own / rules.clear_share)),
            ..condition
        });
        let by_itself = condition.as_ref().map(|condition| condition.level);
        let by_all_together = self.probability.map(|chance| thresholds.level(chance));
        if let Some(raised) = by_itself.max(by_all_together).filter(|&level| level > Level::None) {
            self.level = self.level.max(raised);
        }
        self.hazards.insert(hazard.name().to_owned(), chance);
        self.conditions.insert(hazard.name().to_owned(), condition);
    }
}
