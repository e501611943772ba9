//! One link's report: first its rain, and then each other hazard.

use super::{
    report::{LinkReport, RAIN, RainTotals},
    stretch::WorstStretch,
};
use crate::{
    base::numeric::{chance_of_any, round_to, significant},
    model::{
        hazards::{Expected, Finding, HazardKind, by_name::ByName, outlook::LinkOutlook, rain::LinkRain},
        incidents::cause::ByCause,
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
    pub(super) fn from_rain(
        link: &Link,
        rain: Option<(&LinkRain, WorstStretch)>,
        ongoing: ByCause<Expected>,
        logged: f64,
        rules: &Rules,
    ) -> Self {
        let Some((rain, stretch)) = rain else { return Self::unknown(link) };
        let [low, probability, high] = ongoing.flood.plus(ongoing.landslide).probabilities();
        let probability = significant(probability, DIGITS);
        let level = rules.rain_level(&link.road, stretch.probability, probability);
        if !logged.is_finite() || (rain.coverage < LEAST_COVERAGE && level == Level::None) {
            return Self::unknown(link);
        }
        Self {
            level,
            probability: Some(probability),
            low: Some(significant(low, LIMIT_DIGITS).min(probability)),
            high: Some(significant(high, LIMIT_DIGITS).max(probability)),
            expected_disruptions: Some(significant(logged, DIGITS)),
            stretch_probability: Some(stretch.probability),
            worst_place: stretch.place,
            rain_causes: ongoing.map(|ongoing| Some(significant(chance_of_any(ongoing.count), DIGITS))),
            rain_mm: RainTotals::new(rain.wettest_mm),
            driving_window_h: Some(rain.driving_window_h),
            basis: rain.footing.basis,
            gap: rain.footing.gap,
            in_doubt: rain.footing.in_doubt,
            coverage: round_to(rain.coverage, 2),
            incomplete: rain.footing.complete.contains(&false) || rain.lacks_day_before,
            extrapolated: rain.extrapolated,
            ..Self::with_chance_by_rain(link, Some(probability))
        }
    }

    fn unknown(link: &Link) -> Self {
        Self::with_chance_by_rain(link, None)
    }

    /// Nothing else is known of it.
    fn with_chance_by_rain(link: &Link, chance: Option<f64>) -> Self {
        let mut hazards = ByName::new();
        hazards.insert(RAIN, chance);
        Self {
            id: link.id.clone(),
            road: link.road.clone(),
            name: link.name.clone(),
            level: Level::Unknown,
            probability: None,
            low: None,
            high: None,
            expected_disruptions: None,
            stretch_probability: None,
            worst_place: None,
            hazards,
            rain_causes: ByCause::default(),
            conditions: ByName::new(),
            rain_mm: RainTotals::default(),
            driving_window_h: None,
            basis: Basis::Unknown,
            gap: None,
            in_doubt: false,
            coverage: 0.0,
            incomplete: true,
            extrapolated: false,
            reported: None,
            consequences: None,
            outlook: None,
            stretch_outlook: None,
            conditions_ahead: None,
        }
    }

    pub(crate) fn add_outlook(&mut self, LinkOutlook { chances, stretch, conditions }: LinkOutlook) {
        self.outlook = Some(chances);
        self.stretch_outlook = stretch;
        self.conditions_ahead = conditions;
    }

    /// Hazards combine as independent chances. One can raise a link whose rain is unknown, but cannot call it clear.
    pub(super) fn add_hazard(&mut self, hazard: HazardKind, finding: Option<Finding>, rules: &Rules) {
        let chance = finding.as_ref().and_then(|finding| finding.probability);
        let own = chance.unwrap_or(0.0);
        if own > 0.0 {
            for combined in [&mut self.low, &mut self.probability, &mut self.high].into_iter().flatten() {
                *combined = significant(1.0 - (1.0 - *combined) * (1.0 - own), DIGITS);
            }
        }
        let condition = finding.map(|finding| finding.graded(&self.road, rules).condition);
        let by_itself = condition.as_ref().map(|condition| condition.level);
        let by_all_together = self.probability.map(|chance| rules.own_level(&self.road, chance));
        if let Some(raised) = by_itself.max(by_all_together).filter(|&level| level > Level::None) {
            self.level = self.level.max(raised);
        }
        self.hazards.insert(hazard.name(), chance);
        self.conditions.insert(hazard.name(), condition);
    }
}
