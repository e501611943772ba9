//! Giving each incident in a log an id of its own, so that none takes the place of another.

use std::{
    collections::HashMap,
    iter::{once, once_with},
};

use chrono::{Datelike, Duration, Timelike};

use crate::{
    base::{geo::Point, text::fingerprint, time::Time},
    model::incidents::{Entry, Incident, MADE_ID, Outcome, british_date},
};

/// How much of a row's fingerprint goes into the id that is made for it.
const MADE_ID_DIGITS: usize = 12;
/// A correction moves an incident by no more than this in time, or than these two in both time and place.
const CORRECTION_OF_DATE: Duration = Duration::days(7);
const CORRECTION_WITH_PLACE: Duration = Duration::days(1);
const CORRECTION_M: f64 = 1000.0;

/// Makes ids for the rows of one table that have none.
#[derive(Default)]
pub(super) struct Maker(HashMap<String, usize>);

impl Maker {
    /// From the time, place and hazard, so that the same row has the same id in any file. Twins are both kept.
    pub(super) fn id_for(&mut self, outcome: &Outcome, raw: &str) -> String {
        let essence = if let Outcome::Read(incident) = outcome { essence(incident) } else { raw.to_owned() };
        let id = format!("{MADE_ID}{}", &fingerprint(essence)[..MADE_ID_DIGITS]);
        let count = self.0.entry(id.clone()).or_default();
        *count += 1;
        if *count == 1 { id } else { format!("{id}-{count}") }
    }
}

fn essence(Incident { start, place, hazard, .. }: &Incident) -> String {
    format!("{} {:.0} {:.0} {hazard:?}", start.timestamp(), place.easting, place.northing)
}

/// When and where a row's incident began, whatever its cause.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Identity {
    pub start: Time,
    pub place: Point,
}

impl Identity {
    /// As when its date was mistyped, or its day and month were the wrong way round. The hour is not compared, since
    /// a new date may take it into or out of summer time.
    pub(super) fn could_be_redated_from(self, stored: &Incident) -> bool {
        self.place == stored.place
            && self.start.year() == stored.start.year()
            && self.start.minute() == stored.start.minute()
    }

    /// Whether this is another incident than one that is stored under the same id, and not a correction of it.
    /// Logs that are kept by the month or the year often number their rows from one each time.
    pub(super) fn is_apart_from(self, stored: &Incident, is_same_file_name: bool) -> bool {
        let moved = (self.start - stored.start).abs();
        // A file that comes again may have had its days and months the wrong way round.
        let could_be_another_log = !is_same_file_name || self.start.year() != stored.start.year();
        let is_elsewhere = self.place.distance_m(stored.place) > CORRECTION_M;
        is_elsewhere && moved > CORRECTION_WITH_PLACE || could_be_another_log && moved > CORRECTION_OF_DATE
    }
}

/// A row's own id and then, without end, those for when that is another incident's. They are the same at each import.
pub(super) fn choices(entry: &Entry, identity: Option<Identity>) -> impl Iterator<Item = String> {
    let apart = move || {
        let by_contents = || fingerprint(&entry.raw)[..MADE_ID_DIGITS].to_owned();
        format!("{}@{}", entry.id, identity.map_or_else(by_contents, |known| british_date(known.start).to_string()))
    };
    let numbered = (2..).map(move |number| format!("{}-{number}", apart()));
    once(entry.id.clone()).chain(once_with(apart)).chain(numbered)
}
