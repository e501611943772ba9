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
        weather::{Regions, WeatherHour},
    },
};

pub(super) const RESTS_ON: &str = "a forecast";
pub(super) const METRIC: Metric =
    Metric { name: "link_gust_meters_per_second", help: "The strongest forecast gust along the link." };

const MS_PER_MPH: f64 = 0.44704;
/// A level holds until the gust is under this share of its threshold.
const CLEAR_SHARE: f64 = 0.9;
/// A bridge further than this from every link of its road is not on the network.
const BRIDGE_REACH_M: f64 = 3000.0;
/// No gust has been measured above this, so a higher threshold is in some other unit.
const HIGHEST_THRESHOLD_MS: f64 = 120.0;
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

impl Bridge {
    fn place(&self) -> Option<Point> {
        Point::from_degrees(self.latitude, self.longitude)
    }

    fn stage_at(&self, gust_ms: f64) -> Option<&Stage> {
        self.stages
            .iter()
            .filter(|stage| gust_ms / MS_PER_MPH >= stage.gust_mph)
            .max_by(|a, b| a.gust_mph.total_cmp(&b.gust_mph))
    }

    fn is_sound(&self) -> bool {
        self.place().is_some() && self.stages.iter().all(|stage| stage.gust_mph > 0.0 && stage.level > Level::None)
    }

    /// Raises what is known of its link by the stage that this gust calls for.
    fn restrict(&self, condition: &mut Condition, gust_ms: f64) {
        if let Some(held) = self.stage_at(gust_ms / CLEAR_SHARE) {
            condition.hold = condition.hold.max(held.level);
        }
        if let Some(stage) = self.stage_at(gust_ms) {
            condition.level = condition.level.max(stage.level);
            condition.hold = condition.hold.max(stage.level);
            condition.note += &format!("; at {:.0} mph on {}: {}", gust_ms / MS_PER_MPH, self.name, stage.action);
        }
    }

    /// The nearest link of its road, if the network has it.
    fn link(&self, network: &Network, index: &LinkIndex) -> Option<usize> {
        index
            .within(self.place()?, BRIDGE_REACH_M)
            .map(|found| found.link)
            .find(|&link| network.links[link].road.eq_ignore_ascii_case(&self.road))
    }
}

/// The strongest gust in the regions that each link crosses.
pub(crate) fn link_gusts_ms(regions: &Regions, weather: &WeatherHour) -> Vec<Option<f64>> {
    regions.along_links(&weather.at(&regions.centres, |point| point.gust_ms)).map(|gusts| gusts.map(peak)).collect()
}

impl Wind {
    fn finding(&self, gust_ms: f64, length_km: f64, curves: &Curves) -> Finding {
        let level = self.overturning_ms.level(gust_ms);
        let overturns = match level {
            Level::Unknown | Level::None => "",
            Level::Yellow => ", enough to overturn an empty lorry",
            Level::Amber => ", enough to overturn a van",
            Level::Red => ", enough to overturn a car",
        };
        let probability = curves.wind.as_ref().map(|curve| {
            // As if this wind had blown for as long as disruptions last.
            let ongoing = curve.rate_per_km_h(gust_ms) * length_km * curves.mean_duration_h.value;
            significant(chance_of_any(ongoing), CHANCE_DIGITS)
        });
        let condition = Condition {
            level,
            hold: self.overturning_ms.level(gust_ms / CLEAR_SHARE),
            value: round_to(gust_ms, 1),
            note: format!("gusts of {:.0} mph are forecast{overturns}", gust_ms / MS_PER_MPH),
        };
        Finding { probability, condition }
    }
}

impl Hazard for Wind {
    fn assess(&self, now: &HazardInputs<'_>) -> Judgement {
        let PreparedRoads { network, regions, link_index, .. } = now.roads;
        let Some(weather) = now.weather else {
            return Judgement::stateless(vec![Err(Lack::Gusts); network.links.len()]);
        };
        let finding = |link: usize, gust_ms| self.finding(gust_ms, network.links[link].length_km, now.curves);
        let gusts_ms = link_gusts_ms(regions, weather).into_iter().enumerate();
        let mut findings: Vec<Option<Finding>> =
            gusts_ms.map(|(link, gust_ms)| Some(finding(link, gust_ms?))).collect();

        let places: Vec<Point> = self.bridges.iter().map(|bridge| bridge.place().unwrap_or_default()).collect();
        for (bridge, gust_ms) in self.bridges.iter().zip(weather.at(&places, |point| point.gust_ms)) {
            let Some((link, gust_ms)) = bridge.link(network, link_index).zip(gust_ms) else { continue };
            let found = findings[link].get_or_insert_with(|| finding(link, gust_ms));
            bridge.restrict(&mut found.condition, gust_ms);
        }
        Judgement::stateless(findings.into_iter().map(|found| found.ok_or(Lack::Gusts)).collect())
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
