//! Logged incidents: what they were, when, and where on the network.

pub(crate) mod cause;
pub(crate) mod listing;
pub(crate) mod periods;

use chrono::{NaiveDate, NaiveTime, TimeZone, Timelike};
use chrono_tz::Europe::London;
use serde::{Deserialize, Serialize};

use self::cause::Cause;
use crate::{
    base::{
        geo::Point,
        time::{Hour, Time},
    },
    model::network::{
        Network,
        index::{LinkIndex, OnLink},
        road_key,
    },
};

/// A disruption by the weather. It keeps its own position, and is laid on whichever network is in use.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Incident {
    /// British midnight if only the date is known.
    pub start: Time,
    pub time_known: bool,
    pub end: Option<Time>,
    pub place: Point,
    /// How far along its road the place may be out, as when it lies between two junctions.
    pub slack_m: f64,
    pub road: Option<String>,
    pub hazard: Cause,
    pub closed: Option<bool>,
}

/// What became of a row, a request or a record of the feed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Read(Incident),
    /// It could not be read, for this reason.
    SetAside(String),
    /// It is sound, but is not a disruption by the weather.
    Ignored(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub id: String,
    /// A file's name, `api` or `datex`.
    pub origin: String,
    pub outcome: Outcome,
    /// As it was given, so that nothing is lost.
    pub raw: String,
}

impl Entry {
    pub(crate) fn incident(&self) -> Option<&Incident> {
        if let Outcome::Read(incident) = &self.outcome { Some(incident) } else { None }
    }
}

pub(crate) fn british_date(time: Time) -> NaiveDate {
    time.with_timezone(&London).date_naive()
}

/// The hour that ends at the British midnight that starts `date`.
pub(crate) fn british_midnight(date: NaiveDate) -> Hour {
    let midnight = date.and_time(NaiveTime::MIN);
    Hour::completed_at(
        London.from_local_datetime(&midnight).earliest().map_or(midnight.and_utc(), |time| time.to_utc()),
    )
}

/// The first and last hours of a British day, which may have 23 or 25.
pub(crate) fn hours_of(date: NaiveDate) -> (Hour, Hour) {
    (british_midnight(date) + 1, british_midnight(date.succ_opt().unwrap_or(date)))
}

impl Incident {
    pub(crate) fn date(&self) -> NaiveDate {
        british_date(self.start)
    }

    /// The first and last hours in which it may have started. A time on the hour is often rounded, so it takes both sides.
    pub(crate) fn interval(&self) -> (Hour, Hour) {
        let running = Hour::running_at(self.start);
        match self.time_known {
            false => hours_of(self.date()),
            true if self.start.minute() == 0 && self.start.second() == 0 => (running - 1, running),
            true => (running, running),
        }
    }
}

/// Lays incidents on one network.
pub(crate) struct Snapper<'a> {
    network: &'a Network,
    index: LinkIndex,
    reach_m: f64,
}

impl<'a> Snapper<'a> {
    pub(crate) fn new(network: &'a Network, reach_m: f64) -> Self {
        Self { network, index: LinkIndex::new(&network.links), reach_m }
    }

    /// The named road if it is within twice the reach, and otherwise the nearest link within the reach.
    pub(crate) fn snap(&self, incident: &Incident) -> Option<OnLink> {
        let named = incident.road.as_deref().map(road_key).and_then(|road| {
            let mut near = self.index.within(incident.place, 2.0 * self.reach_m + incident.slack_m);
            near.find(|found| road_key(&self.network.links[found.link].road) == road)
        });
        named.or_else(|| self.index.within(incident.place, self.reach_m).next())
    }

    /// Why an incident cannot be placed.
    pub(crate) fn too_far(&self, incident: &Incident) -> String {
        let nearest_km = self.index.within(incident.place, 1e9).next().map_or(0.0, |found| found.distance_m / 1000.0);
        format!("it is {nearest_km:.1} km from the nearest trunk road, and the limit is {} m", self.reach_m)
    }
}

/// An id that is made from a row's contents starts with this.
pub(crate) const MADE_ID: &str = "row-";

/// The fields of a log that the configuration can give a column for.
pub(crate) const LOG_FIELDS: [&str; 16] = [
    "start",
    "time",
    "end",
    "end_time",
    "id",
    "road",
    "hazard",
    "description",
    "disruption",
    "closed",
    "grid_reference",
    "title",
    "easting",
    "northing",
    "latitude",
    "longitude",
];

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not one of {fields}", fields = LOG_FIELDS.join(", "))]
pub(crate) struct NoSuchField(String);

pub(crate) fn known_field(field: &str) -> Result<(), NoSuchField> {
    if LOG_FIELDS.contains(&field) { Ok(()) } else { Err(NoSuchField(field.to_owned())) }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::{
        base::time::parse_utc,
        model::network::build::{Drawn, assemble},
    };

    pub(crate) fn flood(start: Time, place: Point) -> Incident {
        Incident {
            start,
            time_known: false,
            end: None,
            place,
            slack_m: 0.0,
            road: None,
            hazard: Cause::Rain,
            closed: None,
        }
    }

    #[test]
    fn the_named_road_wins_over_a_nearer_one() {
        let line = |road: &str, north| Drawn {
            road: Some(road.into()),
            line: vec![Point::new(0.0, north), Point::new(9000.0, north)],
            ..Drawn::default()
        };
        let network = assemble("test", vec![line("A74(M)", 0.0), line("A702", 1500.0)], &[], 1000.0).unwrap();
        let link = |north, road: Option<&str>| {
            let incident = Incident { road: road.map(Into::into), ..flood(Hour(0).end(), Point::new(500.0, north)) };
            Snapper::new(&network, 1000.0).snap(&incident).map(|found| found.link)
        };
        assert_eq!(
            [
                link(1400.0, None),
                link(1400.0, Some("a74 m northbound")),
                link(1400.0, Some("B7076")),
                link(2600.0, None)
            ],
            [Some(1), Some(0), Some(1), None]
        );
    }

    #[test]
    fn a_date_is_a_british_day_of_any_length() {
        let hours = |text| hours_of(parse_utc(text).unwrap().date_naive());
        assert_eq!(
            ["2026-03-29", "2026-07-01", "2026-10-25"].map(hours).map(|(first, last)| last - first + 1),
            [23, 24, 25]
        );
        assert_eq!(hours("2026-07-01").0.to_string(), "2026-07-01T00:00:00Z");
    }
}
