//! A made-up hazard, which only the tests have: ground that has been rained on for hours on end.
//!
//! It is the shortest example of a hazard that keeps state and needs no forecast.

use serde::Deserialize;

use super::{BadSetting, Condition, Finding, Hazard, HazardInputs, HazardState, Judgement, Lack, Metric};
use crate::model::levels::Level;

pub(super) const RESTS_ON: &str = "measured rain";
pub(super) const METRIC: Metric =
    Metric { name: "link_wet_hours", help: "Wet hours in a row at the link's start.", divisor: 1.0 };

const WET_MM: f64 = 0.5;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Soaking {
    amber_after_h: Option<u32>,
}

impl Soaking {
    fn finding(&self, wet_h: u32) -> Finding {
        let soaked = self.amber_after_h.is_some_and(|hours| wet_h >= hours);
        let level = if soaked { Level::Amber } else { Level::None };
        let note = format!("it has rained for {wet_h} hours");
        Finding { probability: None, condition: Condition::new(level, level, wet_h.into(), note) }
    }
}

impl Hazard for Soaking {
    fn assess(&self, now: &HazardInputs<'_>) -> Judgement {
        let of_link = &now.roads.segments.of_link;
        let remembered: Option<Vec<u32>> = now.before.and_then(HazardState::read);
        let mut wet_hours = remembered.unwrap_or_else(|| vec![0; of_link.len()]);
        let mut links = Vec::new();
        for (segments, wet_h) in of_link.iter().zip(&mut wet_hours) {
            let Some(rain) = now.field.and_then(|field| field[segments.start]) else {
                links.push(Err(Lack::Rain));
                continue;
            };
            *wet_h = if rain.totals[0].mean_mm >= WET_MM { *wet_h + 1 } else { 0 };
            links.push(Ok(self.finding(*wet_h)));
        }
        Judgement { links, state: HazardState::new(&wet_hours) }
    }

    fn validate(&self) -> Result<(), BadSetting> {
        match self.amber_after_h {
            Some(0) => Err(BadSetting { key: "amber_after_h", why: "it must be 1 or more".into() }),
            _ => Ok(()),
        }
    }
}
