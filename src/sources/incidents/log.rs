//! An incident log as a table. A row that cannot be read is kept aside, and does not stop the rest.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, anyhow, ensure};

use super::grid_reference;
use crate::{
    base::{
        text::{fingerprint, quoted},
        time::{DateOrder, Time},
    },
    model::incidents::{
        Entry, Incident, MADE_ID, Outcome,
        cause::{Cause, Verdict, judge},
    },
    sources::{
        files::Source,
        places::{EASTING, LATITUDE, LONGITUDE, NORTHING, Where},
        table::{Ambiguous, Column, Row, Table, dates::Stamp},
    },
};

const FIELDS: [Column<'static>; 16] = [
    &[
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
    ],
    &["time", "start_time", "event_time", "incident_time"],
    &["end", "end_datetime", "end_date", "ended", "cleared", "end_time"],
    &["end_time"],
    &["id", "incident_id", "event_id", "recid", "record_id", "reference", "ref"],
    &["road", "route", "road_number", "road_name"],
    &["hazard", "cause", "incident_type", "event_type", "type", "category"],
    &["description", "comment", "comments", "details"],
    &["disruption", "disrupted", "caused_disruption"],
    &["closed", "road_closed", "closure"],
    &["grid_reference", "grid_ref", "os_grid_reference", "os_grid_ref", "ngr", "place", "location"],
    &["title"],
    EASTING,
    NORTHING,
    LATITUDE,
    LONGITUDE,
];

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
    let own_names: Vec<Vec<&str>> = FIELDS
        .iter()
        .map(|names| renamed.get(names[0]).map_or_else(|| names.to_vec(), |own| vec![own.as_str()]))
        .collect();
    let table =
        Table::open(source, &own_names.iter().map(Vec::as_slice).collect::<Vec<_>>())?.with_date_order(date_order);
    for header in renamed.values() {
        table.require(&[header])?;
    }
    let [
        _,
        start_time,
        end,
        end_time,
        id,
        road,
        hazard,
        description,
        disruption,
        closed,
        reference,
        title,
        east,
        north,
        latitude,
        longitude,
    ] = std::array::from_fn(|field| table.find(&own_names[field]));
    let (start, place) =
        (table.require(&own_names[0])?, Where { metres: east.zip(north), degrees: latitude.zip(longitude) });
    ensure!(
        reference.is_some() || place.metres.or(place.degrees).is_some(),
        table.lacks("easting and northing, latitude and longitude, or a grid_reference")
    );
    let (start_time, end_time) = (start_time.filter(|&time| time != start), end_time.filter(|&time| Some(time) != end));
    let columns = Columns {
        start,
        start_time,
        end,
        end_time,
        id,
        road,
        hazard,
        notes: [title, description],
        disruption,
        closed,
        reference,
        place,
    };

    let (mut entries, mut repeats) = (Vec::new(), HashMap::<String, usize>::new());
    for row in table.rows()? {
        let row = row?;
        let outcome = match columns.outcome(&row) {
            Err(error) if error.is::<Ambiguous>() => return Err(error),
            outcome => outcome
                .unwrap_or_else(|error| Outcome::SetAside(error.to_string().replacen(&format!("{source}, "), "", 1))),
        };
        let raw = row.cells.join(" | ");
        let id = row.id(columns.id).map_or_else(|| made_id(&outcome, &raw, &mut repeats), str::to_owned);
        entries.push(Entry { id, origin: source.file_name().to_owned(), outcome, raw });
    }
    Ok(entries)
}

/// From the time, place and hazard, so that the same row has the same id in any file. Twins in one file are both kept.
fn made_id(outcome: &Outcome, raw: &str, repeats: &mut HashMap<String, usize>) -> String {
    let essence = match outcome {
        Outcome::Read(Incident { start, place, hazard, .. }) => {
            format!("{} {:.0} {:.0} {hazard:?}", start.timestamp(), place.easting, place.northing)
        }
        _ => raw.to_owned(),
    };
    let id = format!("{MADE_ID}{}", &fingerprint(essence)[..12]);
    match repeats.entry(id.clone()).and_modify(|count| *count += 1).or_insert(1) {
        1 => id,
        count => format!("{id}-{count}"),
    }
}

/// The instant, and whether its time of day is known. Exports write midnight where they have only a date.
fn moment(stamp: Stamp) -> (Time, bool) {
    match stamp.time.filter(|time| !time.is_zero()) {
        Some(_) => (stamp.british(), true),
        None => (Stamp { utc_offset: None, ..stamp }.british(), false),
    }
}

impl Columns {
    fn outcome(&self, row: &Row<'_>) -> Result<Outcome> {
        let notes = self.notes.iter().filter_map(|&column| row.text(column)).collect::<Vec<_>>().join(" ");
        let hazard = match (row.text(self.hazard), judge(row.text(self.hazard).unwrap_or(&notes)), judge(&notes)) {
            (_, Verdict::Weather(cause), _) | (_, Verdict::Unclear, Verdict::Weather(cause)) => cause,
            // A log that never says what happened is a log of floods.
            (None, Verdict::Unclear, _) => Cause::Rain,
            (given, _, _) => {
                return Ok(Outcome::Ignored(format!("{} is not rain, wind or ice", quoted(given.unwrap_or(&notes)))));
            }
        };
        if row.flag(self.disruption)? == Some(false) {
            return Ok(Outcome::Ignored("it caused no disruption".into()));
        }
        let (start, time_known) = moment(row.stamp_with_clock(self.start, self.start_time)?);
        let end = match self.end.and_then(|end| Some((end, row.text(end)?))) {
            Some((_, cell)) if crate::sources::table::is_blank(cell) => None,
            Some((end, cell)) if crate::sources::table::dates::clock_time(cell).is_some() => {
                let same_day = row.stamp_with_clock_only(self.start, end)?.british();
                Some(if same_day < start { same_day + chrono::Duration::days(1) } else { same_day })
            }
            Some((end, _)) => Some(row.stamp_with_clock(end, self.end_time)?)
                .filter(|end| end.time.is_some())
                .map(|end| end.british()),
            None => None,
        };
        if end.is_some_and(|end| end < start) {
            return Err(row.fault("it ends before it starts"));
        }
        let lettered = || match row.text(self.reference) {
            Some(text) => grid_reference::parse(text).ok_or_else(|| {
                anyhow!(row.fault(format!("{} is not a grid reference such as NN 234 073", quoted(text))))
            }),
            None => Err(row.fault("the place is missing")),
        };
        let place = self.place.read(row)?.map_or_else(lettered, Ok)?;
        let road = row.text(self.road).map(str::to_owned);
        Ok(Outcome::Read(Incident {
            start,
            time_known,
            end,
            place,
            slack_m: 0.0,
            road,
            hazard,
            closed: row.flag(self.closed)?,
        }))
    }
}

#[cfg(test)]
#[test]
fn each_field_that_can_be_renamed_is_one_that_is_read() {
    assert_eq!(FIELDS.map(|names| names[0]), crate::model::incidents::LOG_FIELDS);
}
