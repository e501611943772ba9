//! Wind: gusts that overturn vehicles or restrict bridges, and a probability once there are incidents to learn it from.

use serde::Deserialize;

use super::{Condition, Finding, Hazard, HazardInputs};
use crate::{
    base::{
        geo::Point,
        numeric::{chance_of_any, peak, round_to, significant},
    },
    model::{
        levels::{Level, Thresholds},
        network::{Network, index::LinkIndex},
        weather::{Regions, WeatherHour},
    },
};

pub(super) const WIND: Hazard = Hazard {
    name: "wind",
    metric: ("link_gust_meters_per_second", "The strongest forecast gust along the link."),
    assess,
};

const MS_PER_MPH: f64 = 0.44704;
/// A level holds until the gust is under this share of its threshold.
const CLEAR_SHARE: f64 = 0.9;
const BRIDGE_REACH_M: f64 = 3000.0;

/// The `[wind]` section of the configuration.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub overturning_ms: Thresholds,
    pub bridges: Vec<Bridge>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Bridge {
    pub name: String,
    pub road: String,
    pub latitude: f64,
    pub longitude: f64,
    pub stages: Vec<Stage>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stage {
    pub gust_mph: f64,
    pub level: Level,
    pub action: String,
}

impl Default for Settings {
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
    pub(crate) fn place(&self) -> Option<Point> {
        Point::from_degrees(self.latitude, self.longitude)
    }

    fn stage_at(&self, gust_ms: f64) -> Option<&Stage> {
        self.stages
            .iter()
            .filter(|stage| gust_ms / MS_PER_MPH >= stage.gust_mph)
            .max_by(|a, b| a.gust_mph.total_cmp(&b.gust_mph))
    }

    /// The nearest link of its road, if the network has it.
    pub(crate) fn link(&self, network: &Network, index: &LinkIndex) -> Option<usize> {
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

fn assess(now: &HazardInputs<'_>) -> Vec<Option<Finding>> {
    let (network, Settings { overturning_ms, bridges }) = (&now.roads.network, now.wind);
    let finding = |(gust_ms, length_km): (f64, f64)| {
        let level = overturning_ms.level(gust_ms);
        let overturns =
            ["", "", ", enough to overturn an empty lorry", ", enough to overturn a van", ", enough to overturn a car"]
                [level as usize];
        let note = format!("gusts of {:.0} mph are forecast{overturns}", gust_ms / MS_PER_MPH);
        // As if this wind had blown for as long as disruptions last.
        let lasting = |curve: &crate::model::fragility::wind::WindCurve| {
            curve.rate_per_km_h(gust_ms) * length_km * now.curves.mean_duration_h.value
        };
        let probability = now.curves.wind.as_ref().map(|curve| significant(chance_of_any(lasting(curve)), 4));
        Finding {
            probability,
            condition: Condition {
                level,
                hold: overturning_ms.level(gust_ms / CLEAR_SHARE),
                value: round_to(gust_ms, 1),
                note,
            },
        }
    };
    let gusts = link_gusts_ms(&now.roads.regions, now.weather).into_iter().zip(&network.links);
    let mut findings: Vec<Option<Finding>> =
        gusts.map(|(gust_ms, link)| Some(finding((gust_ms?, link.length_km)))).collect();

    let places: Vec<Point> = bridges.iter().map(|bridge| bridge.place().unwrap_or_default()).collect();
    for (bridge, gust_ms) in bridges.iter().zip(now.weather.at(&places, |point| point.gust_ms)) {
        let Some((link, gust_ms)) = bridge.link(network, &now.roads.link_index).zip(gust_ms) else { continue };
        let condition =
            &mut findings[link].get_or_insert_with(|| finding((gust_ms, network.links[link].length_km))).condition;
        condition.hold =
            condition.hold.max(bridge.stage_at(gust_ms / CLEAR_SHARE).map_or(Level::None, |stage| stage.level));
        if let Some(stage) = bridge.stage_at(gust_ms) {
            (condition.level, condition.hold) = (condition.level.max(stage.level), condition.hold.max(stage.level));
            condition.note += &format!("; at {:.0} mph on {}: {}", gust_ms / MS_PER_MPH, bridge.name, stage.action);
        }
    }
    findings
}
