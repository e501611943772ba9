//! Giving each incident in a log an id of its own, so that none takes the place of another.

use std::collections::HashMap;

use crate::{
    base::text::fingerprint,
    model::incidents::{Entry, Incident, MADE_ID, Outcome},
};

/// How much of a row's fingerprint goes into the id that is made for it.
const MADE_ID_DIGITS: usize = 12;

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

/// Whether two rows with one id tell of one incident, so that the later corrects the earlier.
pub(super) fn are_of_one_incident(one: &Entry, other: &Entry) -> bool {
    match one.incident().zip(other.incident()) {
        Some((one, other)) => one.start == other.start && one.place == other.place,
        None => one.raw == other.raw,
    }
}

/// An id for a row whose own is that of another incident. It is the same at each import.
pub(crate) fn set_apart(entry: &Entry) -> String {
    let mark = entry
        .incident()
        .map_or_else(|| fingerprint(&entry.raw)[..MADE_ID_DIGITS].to_owned(), |one| one.date().to_string());
    format!("{}@{mark}", entry.id)
}
