//! Storms played from observations to alerts, with sources that fail quietly.

mod at_random;
mod known_faults;
mod weather;

use std::{collections::BTreeMap, sync::LazyLock};

use super::{
    Alert, Change, Event, Kind,
    lifecycle::Step,
    signals::{Circumstances, signals},
};
use crate::{
    base::{geo::Point, time::Hour},
    model::{
        assessment::{
            Carried, Model, assess,
            report::{Assessment, LinkReport, REST_OF_DAY_H, Summary},
        },
        fragility::{Curves, curves::Versioned},
        hazards::Hazards,
        levels::{Level, Rules},
        network::{
            Link,
            build::{Drawn, assemble},
            schematic::schematic,
        },
        rain::{
            kriging::Method,
            observations::{Observed, Station},
            windows::{RainSettings, RainWindows},
        },
        roads::PreparedRoads,
    },
};

const SETTINGS: RainSettings = RainSettings { method: Method::Merged, gauge_reach_m: 60_000.0, keep_weights: false };

/// The schematic's roads in Argyll and Lochaber, with their climate and their steep ground.
static ROADS: LazyLock<PreparedRoads> = LazyLock::new(|| {
    let is_inside = |link: &Link| link.line.iter().all(|&point| weather::is_inland(point));
    let drawn = |Link { road, aadf, line, .. }| Drawn { road: Some(road), aadf, line, ..Drawn::default() };
    let lines = schematic().links.into_iter().filter(is_inside).map(drawn).collect();
    PreparedRoads::new(1, assemble("trial", lines, &[], 2000.0).unwrap().into()).unwrap()
});

fn link_at(place: Point) -> usize {
    ROADS.link_index.within(place, 20_000.0).next().unwrap().link
}

/// How one hour ended.
struct Played {
    assessment: Assessment,
    alerts: Vec<Alert>,
    events: Vec<Event>,
}

impl Played {
    fn link(&self, place: Point) -> &LinkReport {
        &self.assessment.links[link_at(place)]
    }

    fn rain_alert(&self, place: Point) -> Option<&Alert> {
        self.alerts.iter().find(|alert| alert.kind == Kind::Rain && alert.links.contains(&self.link(place).id))
    }

    fn level(&self, place: Point) -> Level {
        self.rain_alert(place).map_or(Level::None, |alert| alert.level)
    }

    fn data_alert(&self, subject: &str) -> Option<&Alert> {
        self.alerts.iter().find(|alert| alert.kind == Kind::Data && alert.members[0].subject == subject)
    }

    fn ended(&self, link: &str, change: Change) -> bool {
        let alerts = self.events.iter().filter(|event| event.change == change).filter_map(|event| event.alert.as_ref());
        alerts.filter(|alert| alert.kind == Kind::Rain).any(|alert| alert.links.iter().any(|own| own == link))
    }
}

/// `hours` start at hour 0.
fn play(stations: &[Station], hours: &[Observed]) -> Vec<Played> {
    let (roads, rules) = (&*ROADS, &Rules::default());
    let curves = &Versioned { version: 1, curves: Curves::starting() };
    let model = Model { roads, curves, rules, hazards: &Hazards::default() };
    let normals = &roads.network.ground.annual_rain;
    let mut windows = RainWindows::new(stations.to_vec(), roads.segments.middles.clone(), normals, SETTINGS, Hour(0));
    let mut carried = Carried::default();
    let mut summaries: Vec<Summary> = Vec::new();
    let mut alerts = Vec::new();
    let mut played = Vec::new();
    for observed in hours {
        let hour = observed.hour;
        windows.push(observed);
        let assessed = assess(model, &windows, hour, &BTreeMap::new(), &carried).remove(0);
        carried = assessed.carried;
        let assessment = assessed.assessment;

        let earlier = &summaries[summaries.len().saturating_sub(REST_OF_DAY_H as usize)..];
        let signals = signals(&assessment, &roads.network, rules, &Circumstances { earlier, ..Default::default() });
        let step = Step { hour, now: hour.end(), network: &roads.network, rules, exercise: false };
        let events = step.apply(&mut alerts, &signals);
        alerts.retain(Alert::is_active);
        assert_eq!(step.apply(&mut alerts.clone(), &signals), [], "a repeated step changes nothing");
        summaries.push(assessment.summary.clone());
        played.push(Played { assessment, alerts: alerts.clone(), events });
    }
    played
}
