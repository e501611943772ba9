//! Giving each incident in a log an id of its own, so that none takes the place of another.

use std::{
    collections::HashMap,
    iter::{once, once_with},
};

use crate::{
    base::text::fingerprint,
    model::incidents::{Entry, Incident, MADE_ID, Outcome, british_date},
};

/// How much of a row's fingerprint goes into the id that is made for it.
const MADE_ID_DIGITS: usize = 12;
/// What follows this in an id sets it apart from others of that name.
const APART: char = '@';
const SHORTEST_MARK: usize = "2024-01-05".len();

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

/// A row's own id and then, without end, those for when that is another incident's. They are the same at each import.
pub(super) fn choices(entry: &Entry) -> impl Iterator<Item = String> {
    let apart = || {
        let by_contents = || fingerprint(&entry.raw)[..MADE_ID_DIGITS].to_owned();
        let mark = entry.identity().map_or_else(by_contents, |known| british_date(known.start).to_string());
        format!("{}{APART}{mark}", entry.id)
    };
    let numbered = (2..).map(move |number| format!("{}-{number}", apart()));
    once(entry.id.clone()).chain(once_with(apart)).chain(numbered)
}

/// The id that its log gave, if this is one of the later [`choices`].
pub(super) fn set_apart_from(id: &str) -> Option<&str> {
    let (given, mark) = id.rsplit_once(APART)?;
    let is_ours = mark.len() >= SHORTEST_MARK && mark.chars().all(|c| c.is_ascii_hexdigit() || c == '-');
    is_ours.then_some(given)
}
