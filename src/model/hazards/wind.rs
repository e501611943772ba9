//! Wind: gusts that overturn vehicles or restrict bridges, and a probability once there are incidents to learn it from.

use serde::Deserialize;

use super::{BadSetting, Condition, Finding, Hazard, HazardInputs, Judgement, Lack, Metric};
use crate::{
    base::{
        geo::Point,
        numeric::{chance_of_any, peak, round_to, significant},
    },
    model::{
        fragility::Curves,
        levels::{Level, Thresholds},
        network::{Network, index::LinkIndex},
        roads::PreparedRoads,
        weather::{Roadside, WeatherHour},
    },
};

pub(super) const RESTS_ON: &str = "a forecast";
pub(super) const METRIC: Metric =
    Metric { name: "link_gust_meters_per_second", help: "The strongest forecast gust along the link.", divisor: 1.0 };

const MS_PER_MPH: f64 = 0.44704;
/// A level holds until the gust is under this share of its threshold.
const CLEAR_SHARE: f64 = 0.9;
/// A bridge further than this from every link of its road is not on the network.
const BRIDGE_REACH_M: f64 = 3000.0;
/// No gust has been measured above this, so a higher threshold is in some other unit.
pub(super) const HIGHEST_THRESHOLD_MS: f64 = 120.0;
const CHANCE_DIGITS: i32 = 4;

/// The `[wind]` section of the configuration.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Wind {
    overturning_ms: Thresholds,
    bridges: Vec<Bridge>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Bridge {
    name: String,
    road: String,
    latitude: f64,
    longitude: f64,
    stages: Vec<Stage>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stage {
    gust_mph: f64,
    level: Level,
    action: String,
}

impl Default for Wind {
    /// The shipped file is the one place that lists the bridges.
    fn default() -> Self {
        let file: toml::Table =
            include_str!("../../../config/trunkwatch.toml").parse().expect("the shipped configuration");
        let part = |key: &str| file["wind"][key].clone();
        Self {
            overturning_ms: part("overturning_ms").try_into().expect("shipped thresholds"),
            bridges: part("bridges").try_into().expect("shipped bridges"),
        }
    }
}

pub(super) fn mph(gust_ms: f64) -> f64 {
    (gust_ms / MS_PER_MPH).round()
}

impl Bridge {
    fn place(&self) -> Option<Point> {
        Point::from_degrees(self.latitude, self.longitude)
    }

    /// It goes by the whole number that is shown.
    fn stage_at(&self, gust_ms: f64) -> Option<&Stage> {
        self.stages
            .iter()
            .filter(|stage| mph(gust_ms) >= stage.gust_mph)
            .max_by(|a, b| a.gust_mph.total_cmp(&b.gust_mph))
    }

    fn is_sound(&self) -> bool {
        self.place().is_some() && self.stages.iter().all(|stage| stage.gust_mph > 0.0 && stage.level > Level::None)
    }

    /// Raises what is known of its link by the stage that this gust calls for.
    fn restrict(&self, condition: &mut Condition, gust_ms: f64) {
        let Some(held) = self.stage_at(gust_ms / CLEAR_SHARE) else { return };
        condition.hold = condition.hold.max(held.level);
        let (name, gust_mph) = (&self.name, mph(gust_ms));
        let instruction = match self.stage_at(gust_ms) {
            Some(stage) => {
                condition.level = condition.level.max(stage.level);
                condition.hold = condition.hold.max(stage.level);
                format!("at {gust_mph} mph on {name}: {}", stage.action)
            }
            None => format!("at {gust_mph} mph, {name} is just under its first stage, of {} mph", held.gust_mph),
        };
        condition.note += &format!("; {instruction}");
        condition.instructions.push(instruction);
    }

    /// The nearest link of its road, if the network has it.
    fn link(&self, network: &Network, index: &LinkIndex) -> Option<usize> {
        index
            .within(self.place()?, BRIDGE_REACH_M)
            .map(|found| found.link)
            .find(|&link| network.links[link].road.eq_ignore_ascii_case(&self.road))
    }
}

/// The strongest gust along each link.
pub(crate) fn link_gusts_ms(roadside: &Roadside, weather: &WeatherHour) -> Vec<Option<f64>> {
    roadside.along_links(&weather.at(roadside.places(), |point| point.gust_ms)).map(|gusts| gusts.map(peak)).collect()
}

/// As if this wind had blown for as long as disruptions last. `None` until there is a curve.
fn chance(gust_ms: f64, length_km: f64, curves: &Curves) -> Option<f64> {
    let ongoing = curves.wind.as_ref()?.rate_per_km_h(gust_ms) * length_km * curves.mean_duration_h.value;
    Some(significant(chance_of_any(ongoing), CHANCE_DIGITS))
}

impl Wind {
    fn condition(&self, gust_ms: f64) -> Condition {
        let level = self.overturning_ms.level(gust_ms);
        let overturns = match level {
            Level::Unknown | Level::None => "",
            Level::Yellow => ", enough to overturn an empty lorry",
            Level::Amber => ", enough to overturn a van",
            Level::Red => ", enough to overturn a car",
        };
        let note = format!("gusts of up to {} mph are forecast{overturns}", mph(gust_ms));
        let hold = self.overturning_ms.level(gust_ms / CLEAR_SHARE);
        Condition::new(level, hold, round_to(gust_ms, 1), note)
    }
}

impl Hazard for Wind {
    fn assess(&self, now: &HazardInputs<'_>) -> Judgement {
        let PreparedRoads { network, link_index, .. } = now.roads;
        let Some(weather) = now.weather else {
            return Judgement::stateless(vec![Err(Lack::Gusts); network.links.len()]);
        };
        let places = self.bridges.iter().map(|bridge| bridge.place().unwrap_or_default());
        let at_bridges = self.bridges.iter().zip(weather.at(places, |point| point.gust_ms));
        let bridges: Vec<(&Bridge, usize, f64)> = at_bridges
            .filter_map(|(bridge, gust_ms)| Some((bridge, bridge.link(network, link_index)?, gust_ms?)))
            .collect();

        let finding = |(link, along_ms): (usize, Option<f64>)| {
            let own = || bridges.iter().filter(move |&&(_, on_link, _)| on_link == link);
            let strongest_ms = own().map(|&(.., gust_ms)| gust_ms).chain(along_ms).reduce(f64::max)?;
            // A curve is fitted to the gusts along the road, and not to those on bridges.
            let probability = chance(along_ms.unwrap_or(strongest_ms), network.links[link].length_km, now.curves);
            let mut condition = self.condition(strongest_ms);
            own().for_each(|&(bridge, _, gust_ms)| bridge.restrict(&mut condition, gust_ms));
            Some(Finding { probability, condition })
        };
        let findings = link_gusts_ms(now.roads.roadside(), weather).into_iter().enumerate().map(finding);
        Judgement::stateless(findings.map(|found| found.ok_or(Lack::Gusts)).collect())
    }

    fn validate(&self) -> Result<(), BadSetting> {
        if !self.overturning_ms.are_ordered(HIGHEST_THRESHOLD_MS) {
            let why = "yellow, amber and red must rise from above 0".to_owned();
            return Err(BadSetting { key: "overturning_ms", why });
        }
        if let Some(Bridge { name, .. }) = self.bridges.iter().find(|bridge| !bridge.is_sound()) {
            let why = format!(
                "{name:?} must be in Britain, and each stage needs a gust above 0 and a level of yellow, amber or red"
            );
            return Err(BadSetting { key: "bridges", why });
        }
        Ok(())
    }

    fn idle_settings(&self, roads: &PreparedRoads) -> Vec<String> {
        self.bridges
            .iter()
            .filter(|bridge| bridge.link(&roads.network, &roads.link_index).is_none())
            .map(|Bridge { name, .. }| {
                format!("wind.bridges has {name:?}, which is on no link of its road, and so never alerts")
            })
            .collect()
    }

    fn weather_places(&self) -> Vec<Point> {
        self.bridges.iter().filter_map(Bridge::place).collect()
    }
}
