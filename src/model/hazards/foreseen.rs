//! What each hazard but rain is forecast to do on each link in the hours ahead.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Condition, Finding, Hazard, HazardInputs, HazardState, Hazards, by_name::ByName};
use crate::model::{
    fragility::Curves,
    levels::{Level, Rules},
    roads::PreparedRoads,
    weather::WeatherHour,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Foreseen {
    /// How many of the hours ahead could be judged.
    pub hours: usize,
    /// Null unless one of them comes near a level.
    pub worst: Option<WorstHour>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WorstHour {
    pub in_h: usize,
    /// The first hour that has any level, which may be an earlier one.
    pub first_in_h: Option<usize>,
    pub probability: Option<f64>,
    #[serde(flatten)]
    pub condition: Condition,
}

impl Foreseen {
    /// The hours come in order.
    fn add(&mut self, in_h: usize, Finding { probability, condition }: Finding) {
        self.hours += 1;
        if condition.hold == Level::None {
            return;
        }
        let first_before = self.worst.as_ref().and_then(|worst| worst.first_in_h);
        let first_in_h = first_before.or((condition.level > Level::None).then_some(in_h));
        let hour = WorstHour { in_h, first_in_h, probability, condition };
        if self.worst.as_ref().is_none_or(|worst| hour.gravity() > worst.gravity()) {
            self.worst = Some(hour);
        }
    }
}

impl WorstHour {
    fn gravity(&self) -> (Level, Level, f64) {
        (self.condition.level, self.condition.hold, self.probability.unwrap_or(self.condition.value))
    }
}

pub(crate) struct Foresight<'a> {
    pub roads: &'a PreparedRoads,
    pub curves: &'a Curves,
    pub rules: &'a Rules,
    /// For each of the hours ahead.
    pub forecast: &'a [Option<WeatherHour>],
}

impl Foresight<'_> {
    /// For each link. `states` are those that the hazards have now. A hazard that can judge no hour there is null.
    pub(crate) fn on_links(
        &self,
        hazards: &Hazards,
        states: &BTreeMap<String, HazardState>,
    ) -> Vec<ByName<Option<Foreseen>>> {
        let mut links = vec![ByName::new(); self.roads.network.links.len()];
        for (kind, hazard) in hazards.each() {
            for (link, foreseen) in links.iter_mut().zip(self.of_hazard(hazard, states.get(kind.name()).cloned())) {
                link.insert(kind.name(), Some(foreseen).filter(|foreseen| foreseen.hours > 0));
            }
        }
        links
    }

    fn of_hazard(&self, hazard: &dyn Hazard, mut state: Option<HazardState>) -> Vec<Foreseen> {
        let &Self { roads, curves, rules, forecast } = self;
        let mut links = vec![Foreseen { hours: 0, worst: None }; roads.network.links.len()];
        for (in_h, weather) in (1..).zip(forecast) {
            let then = HazardInputs { roads, weather: weather.as_ref(), field: None, curves, before: state.as_ref() };
            let judgement = hazard.assess(&then);
            for ((foreseen, link), finding) in links.iter_mut().zip(&roads.network.links).zip(judgement.links) {
                if let Ok(finding) = finding {
                    foreseen.add(in_h, finding.graded(&link.road, rules));
                }
            }
            state = judgement.state;
        }
        links
    }
}
