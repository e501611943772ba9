//! What stood at the place of each logged incident, as it began and in the hours before.

use std::collections::BTreeMap;

use super::findings::IncidentRecord;
use crate::{
    base::{numeric::round_to, time::Hour, units::SECONDS_PER_HOUR},
    model::{
        alerts::{Alert, Kind},
        assessment::report::{Assessment, LinkReport},
        hazards::HazardKind,
        incidents::{Entry, Incident, Outcome, Snapper, cause::Cause, periods::is_mostly_covered},
        levels::Level,
        network::Network,
    },
};

/// An alert counts if it stood this long before an incident may have begun, or at any time until it had.
pub(super) const LOOK_BACK_H: i64 = 12;

pub(super) struct Catches {
    /// In order of their start.
    watched: Vec<Watched>,
    snap_m: f64,
    /// The links that are in an alert, by its kind.
    in_alert: BTreeMap<(Kind, String), Spell>,
}

#[derive(Clone, Copy)]
struct Spell {
    level: Level,
    /// The first of the unbroken run of hours in which the link has been in alert, at any level.
    since: Hour,
}

struct Watched {
    incident: Incident,
    /// The first and last hours in which an alert counts.
    from: Hour,
    to: Hour,
    /// On the network of the hours in hand.
    link: Option<usize>,
    has_had_hours: bool,
    /// Of those in which it may have begun.
    hours_with_data: usize,
    record: IncidentRecord,
}

/// Only an alert for an incident's own cause has warned of it.
fn kind_for(cause: Cause) -> Kind {
    match cause {
        Cause::Rain => Kind::Rain,
        Cause::Wind => Kind::Hazard(HazardKind::Wind),
        Cause::Ice => Kind::Hazard(HazardKind::Ice),
    }
}

impl Catches {
    /// Of those entries that are incidents, and may have begun from `first` to `last`.
    pub(super) fn new(entries: Vec<Entry>, first: Hour, last: Hour, snap_m: f64) -> Self {
        let watch = |entry: Entry| {
            let Outcome::Read(incident) = entry.outcome else { return None };
            let (earliest, latest) = incident.interval();
            (latest >= first && earliest <= last).then(|| Watched {
                record: IncidentRecord::unknown(entry.id, &incident),
                incident,
                from: earliest - LOOK_BACK_H,
                to: latest,
                link: None,
                has_had_hours: false,
                hours_with_data: 0,
            })
        };
        let mut watched: Vec<Watched> = entries.into_iter().filter_map(watch).collect();
        watched.sort_by(|a, b| (a.incident.start, &a.record.id).cmp(&(b.incident.start, &b.record.id)));
        Self { watched, snap_m, in_alert: BTreeMap::new() }
    }

    /// The hours that follow are on this network. An incident is reported on the one that its first hours had.
    pub(super) fn lay_on(&mut self, network: &Network) {
        let snapper = Snapper::new(network, self.snap_m);
        for watched in &mut self.watched {
            watched.link = snapper.snap(&watched.incident).map(|found| found.link);
            if !watched.has_had_hours {
                let link = watched.link.map(|link| &network.links[link]);
                watched.record.link = link.map(|link| link.id.clone());
                watched.record.place = link.map(|link| link.name.clone());
            }
        }
    }

    pub(super) fn note(&mut self, assessment: &Assessment, standing: &[Alert]) {
        let hour = assessment.summary.hour;
        self.in_alert = self.spells(hour, standing);
        for watched in self.watched.iter_mut().filter(|watched| (watched.from..=watched.to).contains(&hour)) {
            watched.has_had_hours = true;
            if let Some(link) = watched.link.map(|link| &assessment.links[link]) {
                let spell = self.in_alert.get(&(kind_for(watched.incident.hazard), link.id.clone()));
                watched.see(hour, link, spell.copied());
            }
        }
    }

    pub(super) fn end_spells(&mut self) {
        self.in_alert.clear();
    }

    fn spells(&self, hour: Hour, standing: &[Alert]) -> BTreeMap<(Kind, String), Spell> {
        let mut spells = BTreeMap::new();
        for alert in standing.iter().filter(|alert| alert.kind.is_on_a_road()) {
            for member in &alert.members {
                let key = (alert.kind.clone(), member.subject.clone());
                let since = self.in_alert.get(&key).map_or(hour, |spell| spell.since);
                spells.insert(key, Spell { level: member.level, since });
            }
        }
        spells
    }

    pub(super) fn records(&self) -> Vec<IncidentRecord> {
        self.watched.iter().map(Watched::record).collect()
    }
}

impl Watched {
    /// With no alert, it was missed only if its place had data as it began.
    fn record(&self) -> IncidentRecord {
        let record = self.record.clone();
        if is_mostly_covered(self.hours_with_data, self.from + LOOK_BACK_H, self.to) {
            IncidentRecord { level: record.level.max(Level::None), ..record }
        } else if record.level == Level::Unknown {
            IncidentRecord { probability: None, ..record }
        } else {
            record
        }
    }

    fn see(&mut self, hour: Hour, link: &LinkReport, spell: Option<Spell>) {
        let (is_known, chance) = match kind_for(self.incident.hazard) {
            Kind::Hazard(hazard) => (link.condition(hazard).is_some(), link.chance_by(hazard)),
            _ => (link.stretch_probability.is_some(), link.stretch_probability),
        };
        self.hours_with_data += usize::from(is_known && hour >= self.from + LOOK_BACK_H);
        let record = &mut self.record;
        if chance > record.probability {
            record.probability = chance;
        }
        if let Some(Spell { level, since }) = spell {
            let lead_h = (self.incident.start - since.end()).num_seconds() as f64 / SECONDS_PER_HOUR as f64;
            record.level = record.level.max(level);
            record.lead_h.get_or_insert(round_to(lead_h, 1));
        }
    }
}
