//! An incident log as a table. A row that cannot be read is kept aside, and does not stop the rest.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, ensure};

use crate::{
    base::{
        geo::Point,
        text::{fingerprint, quoted},
        time::{DateOrder, Time},
    },
    model::incidents::{
        BETWEEN_CELLS, Entry, Incident, MADE_ID, Outcome,
        cause::{Cause, Verdict, judge, rain_cause},
        reports::Weather,
    },
    sources::{
        files::Source,
        grid_reference,
        places::{EASTING, LATITUDE, LONGITUDE, NORTHING, Where},
        table::{
            Ambiguous, Column, Row, Table,
            dates::{self, Stamp},
            is_blank,
        },
    },
};

pub(super) const START: Column<'static> = &[
    "start",
    "start_datetime",
    "start_date",
    "started",
    "datetime",
    "dt",
    "timestamp",
    "event_date",
    "incident_date",
    "date",
    "reported",
    "start_time",
    "time",
];
pub(super) const START_TIME: Column<'static> = &["time", "start_time", "event_time", "incident_time"];
pub(super) const END: Column<'static> = &["end", "end_datetime", "end_date", "ended", "cleared", "end_time"];
pub(super) const END_TIME: Column<'static> = &["end_time"];
pub(super) const ID: Column<'static> = &["id", "incident_id", "event_id", "recid", "record_id", "reference", "ref"];
pub(super) const ROAD: Column<'static> = &["road", "route", "road_number", "road_name"];
pub(super) const HAZARD: Column<'static> = &["hazard", "cause", "incident_type", "event_type", "type", "category"];
pub(super) const DESCRIPTION: Column<'static> = &["description", "comment", "comments", "details"];
pub(super) const DISRUPTION: Column<'static> = &["disruption", "disrupted", "caused_disruption"];
pub(super) const CLOSED: Column<'static> = &["closed", "road_closed", "closure"];
pub(super) const GRID_REFERENCE: Column<'static> =
    &["grid_reference", "grid_ref", "os_grid_reference", "os_grid_ref", "ngr", "place", "location"];
pub(super) const TITLE: Column<'static> = &["title"];
pub(super) const FIELDS: [Column<'static>; 16] = [
    START,
    START_TIME,
    END,
    END_TIME,
    ID,
    ROAD,
    HAZARD,
    DESCRIPTION,
    DISRUPTION,
    CLOSED,
    GRID_REFERENCE,
    TITLE,
    EASTING,
    NORTHING,
    LATITUDE,
    LONGITUDE,
];

/// How much of a row's fingerprint goes into the id that is made for it.
const MADE_ID_DIGITS: usize = 12;

struct Columns {
    start: usize,
    start_time: Option<usize>,
    end: Option<usize>,
    end_time: Option<usize>,
    id: Option<usize>,
    road: Option<usize>,
    hazard: Option<usize>,
    notes: [Option<usize>; 2],
    disruption: Option<usize>,
    closed: Option<usize>,
    reference: Option<usize>,
    place: Where,
}

/// `renamed` gives the header of any field that goes by a name of its own.
pub(crate) fn read(
    source: &Source,
    renamed: &BTreeMap<String, String>,
    date_order: Option<DateOrder>,
) -> Result<Vec<Entry>> {
    let own_names = FIELDS.map(|field| names_of(field, renamed));
    let table = Table::open(source, &own_names.each_ref().map(Vec::as_slice))?.with_date_order(date_order);
    let columns = Columns::of(&table, renamed)?;
    let mut entries = Vec::new();
    let mut repeats = HashMap::new();
    for row in table.rows()? {
        let row = row?;
        let outcome = match columns.outcome(&row) {
            Ok(outcome) => outcome,
            Err(error) if error.is::<Ambiguous>() => return Err(error),
            // The entry names its file already.
            Err(error) => Outcome::SetAside(error.to_string().replacen(&format!("{source}, "), "", 1)),
        };
        let raw = row.cells.join(BETWEEN_CELLS);
        let id = row.id(columns.id).map_or_else(|| made_id(&outcome, &raw, &mut repeats), str::to_owned);
        entries.push(Entry { id, origin: source.file_name().to_owned(), outcome, raw });
    }
    Ok(entries)
}

fn names_of<'a>(field: Column<'static>, renamed: &'a BTreeMap<String, String>) -> Vec<&'a str> {
    match renamed.get(field[0]) {
        Some(own) => vec![own],
        None => field.to_vec(),
    }
}

/// From the time, place and hazard, so that the same row has the same id in any file. Twins in one file are both kept.
fn made_id(outcome: &Outcome, raw: &str, repeats: &mut HashMap<String, usize>) -> String {
    let essence = match outcome {
        Outcome::Read(Incident { start, place, hazard, .. }) => {
            format!("{} {:.0} {:.0} {hazard:?}", start.timestamp(), place.easting, place.northing)
        }
        _ => raw.to_owned(),
    };
    let id = format!("{MADE_ID}{}", &fingerprint(essence)[..MADE_ID_DIGITS]);
    let count = repeats.entry(id.clone()).or_default();
    *count += 1;
    if *count == 1 { id } else { format!("{id}-{count}") }
}

/// The instant, and whether its time of day is known. Exports write midnight where they have only a date.
fn moment(stamp: Stamp) -> (Time, bool) {
    match stamp.time.filter(|time| !time.is_zero()) {
        Some(_) => (stamp.british(), true),
        None => (Stamp { utc_offset: None, ..stamp }.british(), false),
    }
}

/// From what a row gives as its hazard, and its other words.
pub(crate) fn weather_in(given: Option<&str>, notes: &str) -> Option<Weather> {
    let account = given.unwrap_or(notes);
    let hazard = match (judge(account), judge(notes)) {
        (Verdict::Weather(cause), _) | (Verdict::Unclear, Verdict::Weather(cause)) => cause,
        // A log that never says what happened is a log of floods.
        (Verdict::Unclear, _) if given.is_none() => Cause::Rain,
        _ => return None,
    };
    Some(Weather { hazard, cause: (hazard == Cause::Rain).then(|| rain_cause([account, notes])) })
}

/// `None` if the row gives none.
pub(super) fn place_in(row: &Row<'_>, place: &Where, reference: Option<usize>) -> Result<Option<Point>> {
    if let Some(place) = place.read(row)? {
        return Ok(Some(place));
    }
    let bad = |text| row.fault(format!("{} is not a grid reference such as NN 234 073", quoted(text)));
    row.text(reference).map(|text| grid_reference::parse(text).ok_or_else(|| bad(text))).transpose()
}

impl Columns {
    fn of(table: &Table, renamed: &BTreeMap<String, String>) -> Result<Self> {
        for header in renamed.values() {
            table.require(&[header])?;
        }
        let find = |field| table.find(&names_of(field, renamed));
        let start = table.require(&names_of(START, renamed))?;
        let end = find(END);
        let reference = find(GRID_REFERENCE);
        let place = Where { metres: find(EASTING).zip(find(NORTHING)), degrees: find(LATITUDE).zip(find(LONGITUDE)) };
        ensure!(
            reference.is_some() || place.has_columns(),
            table.lacks("easting and northing, latitude and longitude, or a grid_reference")
        );
        Ok(Self {
            start,
            start_time: find(START_TIME).filter(|&time| time != start),
            end,
            end_time: find(END_TIME).filter(|&time| Some(time) != end),
            id: find(ID),
            road: find(ROAD),
            hazard: find(HAZARD),
            notes: [find(TITLE), find(DESCRIPTION)],
            disruption: find(DISRUPTION),
            closed: find(CLOSED),
            reference,
            place,
        })
    }

    fn outcome(&self, row: &Row<'_>) -> Result<Outcome> {
        let notes = self.notes.iter().filter_map(|&column| row.text(column)).collect::<Vec<_>>().join(" ");
        let given = row.text(self.hazard);
        let Some(Weather { hazard, cause }) = weather_in(given, &notes) else {
            return Ok(Outcome::Ignored(format!("{} is not rain, wind or ice", quoted(given.unwrap_or(&notes)))));
        };
        if row.flag(self.disruption)? == Some(false) {
            return Ok(Outcome::Ignored("it caused no disruption".into()));
        }
        let (start, time_known) = moment(row.stamp_with_clock(self.start, self.start_time)?);
        let end = self.end(row, start)?;
        if end.is_some_and(|end| end < start) {
            return Err(row.fault("it ends before it starts"));
        }
        let place = place_in(row, &self.place, self.reference)?.ok_or_else(|| row.fault("the place is missing"))?;
        let road = row.text(self.road).map(str::to_owned);
        Ok(Outcome::Read(Incident {
            start,
            time_known,
            end,
            place,
            slack_m: 0.0,
            road,
            hazard,
            cause,
            closed: row.flag(self.closed)?,
        }))
    }

    /// `None` unless its time of day is given.
    fn end(&self, row: &Row<'_>, start: Time) -> Result<Option<Time>> {
        let Some(column) = self.end else { return Ok(None) };
        let Some(cell) = row.text(column).filter(|cell| !is_blank(cell)) else { return Ok(None) };
        if dates::clock_time(cell).is_some() {
            let same_day = row.stamp_with_clock_only(self.start, column)?.british();
            return Ok(Some(if same_day < start { same_day + chrono::Duration::days(1) } else { same_day }));
        }
        let stamp = row.stamp_with_clock(column, self.end_time)?;
        Ok(stamp.time.is_some().then(|| stamp.british()))
    }
}

#[cfg(test)]
#[test]
fn each_field_that_can_be_renamed_is_one_that_is_read() {
    assert_eq!(FIELDS.map(|names| names[0]), crate::model::incidents::LOG_FIELDS);
}
