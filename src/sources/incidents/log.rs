//! An incident log as a table. A row that cannot be read is kept aside, and does not stop the rest.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use super::{
    causes::{self, Finding},
    ids,
    names::*,
    whole_log::{self, Line},
};
use crate::{
    base::{
        geo::Point,
        text::{key, quoted},
        time::Time,
    },
    model::incidents::{
        BETWEEN_CELLS, Entry, Identity, Incident, Outcome,
        closures::{Shut, shut_in},
        reasons::{Verdict, judge},
        reports::Weather,
    },
    sources::{
        account::{Kind, Reader},
        files::Source,
        grid_reference,
        places::Where,
        table::{Ambiguous, Column, Row, Table, dates::Stamp},
    },
};

const ZONE: &str = "British clock time";

/// The header of each field that goes by a name of its own.
pub(crate) type Renamed = BTreeMap<String, String>;

struct Columns {
    start: usize,
    start_time: Option<usize>,
    day: Option<usize>,
    end: Option<usize>,
    end_time: Option<usize>,
    id: Option<usize>,
    road: Option<usize>,
    causes: Vec<usize>,
    /// The name of its sheet, if that is a cause and no column gives one.
    sheet_cause: Option<String>,
    notes: Vec<usize>,
    disruption: Option<usize>,
    closed: Option<usize>,
    reference: Option<usize>,
    place: Where,
}

/// A whole file. `id_prefix` goes before each id that it gives, and `stored` is the log so far.
pub(crate) fn read(
    source: &Source,
    renamed: &Renamed,
    id_prefix: &str,
    stored: &[Entry],
    reader: &Reader,
) -> Result<Vec<Entry>> {
    Ok(whole_log::settle(lines(source, renamed, id_prefix, reader)?, stored))
}

/// Rows that are each a word on one incident. Of those with one id the last stands, when they are stored.
pub(crate) fn read_posted(source: &Source, reader: &Reader) -> Result<Vec<Entry>> {
    Ok(lines(source, &Renamed::new(), "", reader)?.into_iter().map(|line| line.entry).collect())
}

fn lines(source: &Source, renamed: &Renamed, id_prefix: &str, reader: &Reader) -> Result<Vec<Line>> {
    let own_names = FIELDS.map(|field| names_of(field, renamed));
    let wanted = own_names.each_ref().map(Vec::as_slice);
    let mut lines = Vec::new();
    for (table, columns) in Table::open_all(source, &wanted, reader, |table| Columns::of(table, renamed))? {
        let mut maker = ids::Maker::default();
        for row in table.rows()? {
            let row = row?;
            let finding = columns.finding(&row);
            let outcome = match columns.outcome(&row, finding) {
                Ok(outcome) => outcome,
                Err(error) if error.is::<Ambiguous>() => return Err(error),
                // The entry names its file already.
                Err(error) => Outcome::SetAside(error.to_string().replacen(&format!("{source}, "), "", 1)),
            };
            let raw = row.cells.join(BETWEEN_CELLS);
            let id = row.id(columns.id).map_or_else(|| maker.id_for(&outcome, &raw), |id| format!("{id_prefix}{id}"));
            let left_out_at = if matches!(outcome, Outcome::Read(_)) { None } else { columns.identity(&row) };
            let entry = Entry { id, origin: source.file_name().to_owned(), outcome, raw, left_out_at };
            let identity = entry.identity();
            let has_its_id = |last: &Line| columns.id.is_none() || last.entry.id == entry.id;
            let goes_on = identity.is_some()
                && lines.last().is_some_and(|last: &Line| last.entry.identity() == identity && has_its_id(last));
            if goes_on && table.has_merged_cells() {
                row.tally(Kind::LeftOut, "a further row of an incident whose cells are merged");
                continue;
            }
            lines.push(Line { entry, finding, place: row.place(), page: table.page.clone() });
        }
    }
    Ok(lines)
}

fn names_of<'a>(field: Column<'static>, renamed: &'a Renamed) -> Vec<&'a str> {
    match renamed.get(field[0]) {
        Some(own) => vec![own],
        None => field.to_vec(),
    }
}

/// The instant, and whether its time of day is known. Exports write midnight where they have only a date.
fn moment(stamp: Stamp) -> (Time, bool) {
    match stamp.time.filter(|time| !time.is_zero()) {
        Some(_) => (stamp.british(), true),
        None => (Stamp { utc_offset: None, ..stamp }.british(), false),
    }
}

/// `None` if the row gives none. An odd cell in one way of giving it does not matter if there is another.
pub(super) fn place_in(row: &Row<'_>, place: &Where, reference: Option<usize>) -> Result<Option<Point>> {
    let by_reference = || {
        let bad = |text| row.fault(format!("{} is not a grid reference such as NN 234 073", quoted(text)));
        row.text(reference).map(|text| grid_reference::parse(text).ok_or_else(|| bad(text))).transpose()
    };
    match place.read(row) {
        Ok(None) => by_reference(),
        Err(fault) => by_reference().ok().flatten().map(Some).ok_or(fault),
        found => found,
    }
}

/// Yes or no, or the words in which logs say how much of the road was shut.
pub(super) fn closed_in(row: &Row<'_>, column: Option<usize>) -> Result<Option<bool>> {
    let cell = column.map_or("", |column| row.raw(column));
    match key(cell).as_str() {
        "full" | "fully" | "total" | "both" | "bothdirections" | "bothways" | "x" => Ok(Some(true)),
        "open" | "none" | "partial" | "partly" | "part" | "lane" | "passable" | "restricted" => Ok(Some(false)),
        _ => shut_in(cell).map_or_else(|| row.flag(column), |shut| Ok(Some(shut == Shut::Road))),
    }
}

impl Columns {
    fn of(table: &Table, renamed: &Renamed) -> Result<Self> {
        for header in renamed.values() {
            ensure!(table.has(&[header]), table.lacks(&format!("a column {header:?}")));
        }
        let find = |field| table.find(&names_of(field, renamed));
        let find_all = |field| table.find_all(&names_of(field, renamed));
        let start = table.require(&names_of(START, renamed))?;
        let end = find(END);
        let reference = find(GRID_REFERENCE);
        let place = Where::if_any(table, |field| names_of(field, renamed))?;
        ensure!(
            reference.is_some() || place.has_columns(),
            table.lacks("easting and northing, latitude and longitude, or a grid_reference")
        );
        let causes = find_all(HAZARD);
        let names_a_cause = |name| matches!(judge(name), Verdict::Weather(_) | Verdict::Other);
        let end_time = find(END_TIME).filter(|&time| Some(time) != end);
        let columns = Self {
            start,
            start_time: find(START_TIME).filter(|&time| time != start && ![end, end_time].contains(&Some(time))),
            day: table.find(DAY).filter(|&day| day != start),
            end,
            end_time,
            id: find(ID),
            road: find(ROAD),
            sheet_cause: table
                .sheet_name()
                .filter(|name| causes.is_empty() && table.is_one_of_several() && names_a_cause(name))
                .map(str::to_owned),
            causes,
            notes: [find_all(TITLE), find_all(DESCRIPTION)].concat(),
            disruption: find(DISRUPTION),
            closed: find(CLOSED),
            reference,
            place,
        };
        table.settle_times([Some(start), columns.start_time, end, columns.end_time].into_iter().flatten());
        if let Some(name) = &columns.sheet_cause {
            table.page.remark(
                Kind::Assumed,
                format!("the sheet's name, {}, is the cause where a row names none", quoted(name)),
            );
        }
        Ok(columns)
    }

    fn given<'r>(&self, row: &'r Row<'_>) -> Vec<&'r str> {
        self.causes.iter().filter_map(|&column| row.text(column)).collect()
    }

    fn finding(&self, row: &Row<'_>) -> Finding {
        match (causes::find(&self.given(row), &self.notes(row)), &self.sheet_cause) {
            (Finding::Silent | Finding::Unfamiliar | Finding::Aside, Some(name)) => causes::find(&[name], ""),
            (finding, _) => finding,
        }
    }

    /// `None` if its start or its place cannot be read.
    fn identity(&self, row: &Row<'_>) -> Option<Identity> {
        let (start, _) = moment(self.start(row).ok()?.1);
        Some(Identity { start, place: place_in(row, &self.place, self.reference).ok()?? })
    }

    fn notes(&self, row: &Row<'_>) -> String {
        Vec::from_iter(self.notes.iter().filter_map(|&column| row.text(column))).join("; ")
    }

    fn outcome(&self, row: &Row<'_>, finding: Finding) -> Result<Outcome> {
        let Weather { hazard, cause } = match finding {
            Finding::Weather(weather) => weather,
            Finding::Silent | Finding::Unfamiliar => causes::flood(),
            Finding::Other | Finding::Aside => {
                let given = self.given(row).join("; ");
                let words = [given, self.notes(row), self.sheet_cause.clone().unwrap_or_default()];
                let words = Vec::from_iter(words.into_iter().filter(|part| !part.is_empty())).join("; ");
                return Ok(Outcome::Ignored(format!("{} is not rain, wind or ice", quoted(&words))));
            }
        };
        if !self.was_a_disruption(row)? {
            return Ok(Outcome::Ignored("it caused no disruption".into()));
        }
        let (date, stamp) = self.start(row)?;
        row.assume_zone(stamp, ZONE);
        let (start, time_known) = moment(stamp);
        let place = place_in(row, &self.place, self.reference)?.ok_or_else(|| row.fault("the place is missing"))?;
        Ok(Outcome::Read(Incident {
            start,
            time_known,
            end: row.spare(self.end, self.end(row, date, start))?,
            place,
            slack_m: 0.0,
            road: row.text(self.road).map(str::to_owned),
            hazard,
            cause,
            closed: row.spare(self.closed, closed_in(row, self.closed))?,
        }))
    }

    fn was_a_disruption(&self, row: &Row<'_>) -> Result<bool> {
        let Some(column) = self.disruption else { return Ok(true) };
        let says_none = ["none", "nil", "nodisruption"].contains(&key(row.raw(column)).as_str());
        Ok(!says_none && row.spare(column, row.flag(column))? != Some(false))
    }

    /// The column that has its date, and when it started. An odd time of day leaves the date.
    fn start(&self, row: &Row<'_>) -> Result<(usize, Stamp)> {
        let (date, clock) = match self.day.filter(|_| !row.has_date(self.start)) {
            Some(day) => (day, Some(self.start)),
            None => (self.start, self.start_time),
        };
        let date_alone = row.stamp_with_clock(date, None)?;
        Ok((date, row.spare(clock, row.stamp_with_clock(date, clock).map(Some))?.unwrap_or(date_alone)))
    }

    /// `None` unless its time of day is given. `date` is the column that has the date of the start.
    fn end(&self, row: &Row<'_>, date: usize, start: Time) -> Result<Option<Time>> {
        let has_value = |&column: &usize| row.text(column).is_some();
        let Some(column) = self.end.filter(has_value).or(self.end_time.filter(has_value)) else { return Ok(None) };
        if row.is_clock_only(column) {
            let same_day = row.stamp_with_clock_only(date, column)?.british();
            return Ok(Some(if same_day < start { same_day + chrono::Duration::days(1) } else { same_day }));
        }
        let stamp = row.stamp_with_clock(column, self.end_time)?;
        let end = stamp.time.is_some().then(|| stamp.british());
        row.check(column, end.is_none_or(|end| end >= start), "is before the start")?;
        Ok(end)
    }
}
