//! Which stored row, if any, a row of a log corrects.
//!
//! An id alone does not say. Logs that are kept by the month or the year often number their rows from one each time.

use std::{
    collections::{HashMap, HashSet},
    ops::RangeInclusive,
};

use chrono::{Datelike, Duration, Timelike};

use super::ids;
use crate::{
    base::time::Time,
    model::incidents::{Entry, Identity, MADE_ID},
};

/// A correction moves an incident by no more than this in time, or than these two in both time and place.
const CORRECTION_OF_DATE: Duration = Duration::days(7);
const CORRECTION_WITH_PLACE: Duration = Duration::days(1);
const CORRECTION_M: f64 = 1000.0;

/// A row that is not to be stored under the id that its log gives.
pub(super) struct Renaming<'a> {
    pub row: usize,
    pub id: String,
    /// The first stored row that was given the same id.
    pub beside: &'a Entry,
}

/// Each row takes the id of the stored row that it repeats, or else of the nearest that it corrects, or else a new one.
pub(super) fn renamings<'a>(rows: &[&Entry], stored: &'a [Entry]) -> Vec<Renaming<'a>> {
    let mut by_given_id: HashMap<&str, Vec<&Entry>> = HashMap::new();
    for entry in stored.iter().filter(|entry| !entry.id.starts_with(MADE_ID)) {
        for id in [Some(entry.id.as_str()), ids::set_apart_from(&entry.id)].into_iter().flatten() {
            by_given_id.entry(id).or_default().push(entry);
        }
    }
    let namesakes = |row: &Entry| by_given_id.get(row.id.as_str()).map_or(&[][..], Vec::as_slice);
    let twins = Vec::from_iter(rows.iter().map(|row| namesakes(row).iter().copied().find(|one| repeats(row, one))));
    let starts = || rows.iter().filter_map(|row| Some(row.identity()?.start));
    let log = Log {
        period: starts().min().zip(starts().max()).map(|(first, last)| first..=last),
        files_repeated: twins.iter().flatten().map(|twin| twin.origin.as_str()).collect(),
    };

    // A row that has not moved keeps the id that it was stored under, so no other row may take that.
    let mut taken: HashMap<String, Option<Identity>> =
        rows.iter().zip(&twins).filter_map(|(row, &twin)| Some((twin?.id.clone(), row.identity()))).collect();
    let mut renamings = Vec::new();
    for (number, row) in rows.iter().enumerate() {
        let namesakes = namesakes(row);
        let Some(&beside) = namesakes.first() else { continue };
        let is_free = |id: &String| taken.get(id).is_none_or(|holder| *holder == row.identity());
        let is_unused = |id: &String| is_free(id) && namesakes.iter().all(|stored| stored.id != *id);
        let corrected = || {
            let reuse = Reuse::among(namesakes, &row.origin);
            let could_be = |stored: &&&Entry| is_free(&stored.id) && corrects(row, stored, reuse, &log);
            namesakes.iter().filter(could_be).min_by_key(|stored| gap(row, stored)).map(|stored| stored.id.clone())
        };
        let repeated = twins[number].map(|twin| twin.id.clone());
        let id = repeated.or_else(corrected).or_else(|| ids::choices(row).find(is_unused)).unwrap_or_default();
        taken.insert(id.clone(), row.identity());
        if id != row.id {
            renamings.push(Renaming { row: number, id, beside });
        }
    }
    renamings
}

fn repeats(row: &Entry, stored: &Entry) -> bool {
    stored.identity().map_or(stored.raw == row.raw, |known| Some(known) == row.identity())
}

/// Where an id is known to have been given to several rows, and so says less about which one is meant.
#[derive(Clone, Copy)]
struct Reuse {
    anywhere: bool,
    in_this_file: bool,
}

impl Reuse {
    fn among(namesakes: &[&Entry], file_name: &str) -> Self {
        let of_this_file = namesakes.iter().filter(|stored| stored.origin == file_name).count();
        Self { anywhere: namesakes.len() > 1, in_this_file: of_this_file > 1 }
    }
}

/// What the rows that are being imported show together.
struct Log<'a> {
    period: Option<RangeInclusive<Time>>,
    /// It has some row of each of these again, and so may be a later copy under another name.
    files_repeated: HashSet<&'a str>,
}

fn corrects(row: &Entry, stored: &Entry, reuse: Reuse, log: &Log<'_>) -> bool {
    let is_same_file_name = row.origin == stored.origin;
    let Some(was) = stored.identity() else { return is_same_file_name || stored.id == row.id };
    let is_surely_its_id = is_same_file_name && !reuse.in_this_file;
    // This log would have had an incident from within its period, and so may be giving it a new date.
    let is_in_period = log.period.as_ref().is_some_and(|period| period.contains(&was.start));
    let is_a_later_copy = log.files_repeated.contains(stored.origin.as_str());
    let Some(now) = row.identity() else { return is_surely_its_id && (is_in_period || is_a_later_copy) };
    let is_within_a_day = (now.start - was.start).abs() <= CORRECTION_WITH_PLACE;
    if !is_same_file_name && is_elsewhere(was, now) {
        // Two depots' logs of one storm may agree in an id and a day, but hardly in the time of day too.
        let has_time_of_day = [row, stored].iter().filter_map(|entry| entry.incident()).any(|one| one.time_known);
        return is_a_later_copy && is_within_a_day || has_time_of_day && now.start == was.start;
    }
    if !is_same_file_name && reuse.anywhere {
        return is_within_a_day;
    }
    let is_redated = is_in_period && (is_surely_its_id || differ_only_in_day(was, now));
    is_redated || !are_apart(was, now, is_surely_its_id)
}

/// In time, and then in whole metres. What could not be placed is likelier to be this row than one of another day is.
fn gap(row: &Entry, stored: &Entry) -> (Duration, u64) {
    match row.identity().zip(stored.identity()) {
        Some((now, was)) => ((now.start - was.start).abs(), now.place.distance_m(was.place) as u64),
        None if row.incident().is_none() => (Duration::zero(), 0),
        None => (CORRECTION_WITH_PLACE, 0),
    }
}

/// As when a date was mistyped, or its day and month were the wrong way round. The hour is not compared, since a new
/// date may take it into or out of summer time.
fn differ_only_in_day(was: Identity, now: Identity) -> bool {
    was.place == now.place && was.start.year() == now.start.year() && was.start.minute() == now.start.minute()
}

fn is_elsewhere(was: Identity, now: Identity) -> bool {
    now.place.distance_m(was.place) > CORRECTION_M
}

fn are_apart(was: Identity, now: Identity, is_surely_its_id: bool) -> bool {
    let moved = (now.start - was.start).abs();
    // A file that comes again may have had its days and months the wrong way round.
    let could_be_another_log = !is_surely_its_id || now.start.year() != was.start.year();
    is_elsewhere(was, now) && moved > CORRECTION_WITH_PLACE || could_be_another_log && moved > CORRECTION_OF_DATE
}
