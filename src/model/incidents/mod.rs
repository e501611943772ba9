//! Logged incidents: what they were, when, and where on the network.

pub(crate) mod cause;
pub(crate) mod closures;
mod days;
pub(crate) mod listing;
pub(crate) mod periods;
mod prose;
pub(crate) mod reasons;
pub(crate) mod reports;
pub(crate) mod snapper;
mod vocabulary;

use chrono::{NaiveDate, Timelike};
use serde::{Deserialize, Serialize};

use self::{
    cause::{Cause, RainCause},
    reasons::rain_cause,
};
pub(crate) use self::{
    days::{british_clock, british_date, british_midnight, hours_of, next_british},
    snapper::Snapper,
};
use crate::base::{
    geo::Point,
    time::{Hour, Time},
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
    /// `None` unless the hazard is rain.
    #[serde(default)]
    pub cause: Option<RainCause>,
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

/// When and where a row's incident began, whatever its cause.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub start: Time,
    pub place: Point,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub id: String,
    /// A file's name, `api` or `datex`.
    pub origin: String,
    pub outcome: Outcome,
    /// As it was given, so that nothing is lost.
    pub raw: String,
    /// Of a log's row that is not read as an incident, so that a later import can tell it from others with its id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub left_out_at: Option<Identity>,
}

/// What separates the cells of a row in [`Entry::raw`].
pub(crate) const BETWEEN_CELLS: &str = " | ";

impl Entry {
    /// Format 1 did not tell floods from landslides, but kept the row's words. Of a DATEX record it kept only the
    /// comments, so a slide that its code alone named is taken for a flood until it is imported again.
    pub(crate) fn with_rain_cause(mut self) -> Self {
        if let Outcome::Read(incident @ Incident { hazard: Cause::Rain, cause: None, .. }) = &mut self.outcome {
            // A cell that is the hazard's own is shorter than any remark, name or address that has the same word.
            let mut cells: Vec<&str> = self.raw.split(BETWEEN_CELLS).collect();
            cells.sort_by_key(|cell| cell.len());
            incident.cause = Some(rain_cause(cells));
        }
        self
    }

    pub(crate) fn incident(&self) -> Option<&Incident> {
        if let Outcome::Read(incident) = &self.outcome { Some(incident) } else { None }
    }

    /// `None` if its start or its place is not known.
    pub(crate) fn identity(&self) -> Option<Identity> {
        self.incident().map(|&Incident { start, place, .. }| Identity { start, place }).or(self.left_out_at)
    }
}

impl Incident {
    pub(crate) fn date(&self) -> NaiveDate {
        british_date(self.start)
    }

    /// The first and last hours in which it may have started.
    pub(crate) fn interval(&self) -> (Hour, Hour) {
        if !self.time_known {
            return hours_of(self.date());
        }
        let running = Hour::running_at(self.start);
        // A time on the hour is often rounded, so it takes both sides.
        let on_the_hour = self.start.minute() == 0 && self.start.second() == 0;
        if on_the_hour { (running - 1, running) } else { (running, running) }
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

    pub(crate) fn flood(start: Time, place: Point) -> Incident {
        Incident {
            start,
            time_known: false,
            end: None,
            place,
            slack_m: 0.0,
            road: None,
            hazard: Cause::Rain,
            cause: Some(RainCause::Flood),
            closed: None,
        }
    }
}
