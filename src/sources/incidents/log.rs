//! An incident log as a table. A row that cannot be read is kept aside, and does not stop the rest.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, ensure};

use super::{
    causes::{self, Finding},
    ids,
    names::*,
};
use crate::{
    base::{
        geo::Point,
        text::{key, quoted},
        time::Time,
        words::{count, some_of},
    },
    model::incidents::{BETWEEN_CELLS, Entry, Incident, Outcome, reasons::closure_in, reports::Weather},
    sources::{
        account::{Kind, Page, Reader},
        files::Source,
        grid_reference,
        places::Where,
        table::{Ambiguous, Column, Row, Table, dates::Stamp},
    },
};

/// Where more than this share of rows name other causes, the log is of all incidents and not of the weather's alone.
const OTHERS_IN_A_GENERAL_LOG: f64 = 0.2;
const IDS_NAMED: usize = 5;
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
    notes: Vec<usize>,
    disruption: Option<usize>,
    closed: Option<usize>,
    reference: Option<usize>,
    place: Where,
}

/// A row, read as if it stood alone.
struct Line {
    entry: Entry,
    finding: Finding,
    place: String,
    page: Page,
}

/// A whole file, whose rows shed light on each other.
pub(crate) fn read(source: &Source, renamed: &Renamed, reader: &Reader) -> Result<Vec<Entry>> {
    let mut lines = lines(source, renamed, reader)?;
    settle_doubtful_causes(&mut lines);
    let lines = with_ids_of_their_own(lines);
    account_for_rows_with_no_cause(&lines);
    Ok(lines.into_iter().map(|line| line.entry).collect())
}

/// Rows that are each a word on one incident. Of those with one id the last stands, when they are stored.
pub(crate) fn read_posted(source: &Source, reader: &Reader) -> Result<Vec<Entry>> {
    Ok(lines(source, &Renamed::new(), reader)?.into_iter().map(|line| line.entry).collect())
}

fn lines(source: &Source, renamed: &Renamed, reader: &Reader) -> Result<Vec<Line>> {
    let own_names = FIELDS.map(|field| names_of(field, renamed));
    let wanted = own_names.each_ref().map(Vec::as_slice);
    let mut lines = Vec::new();
    for (table, columns) in Table::open_all(source, &wanted, reader, |table| Columns::of(table, renamed))? {
        let mut maker = ids::Maker::default();
        for row in table.rows()? {
            let row = row?;
            let finding = causes::find(&columns.given(&row), &columns.notes(&row));
            let outcome = match columns.outcome(&row, finding) {
                Ok(outcome) => outcome,
                Err(error) if error.is::<Ambiguous>() => return Err(error),
                // The entry names its file already.
                Err(error) => Outcome::SetAside(error.to_string().replacen(&format!("{source}, "), "", 1)),
            };
            let raw = row.cells.join(BETWEEN_CELLS);
            let id = row.id(columns.id).map_or_else(|| maker.id_for(&outcome, &raw), str::to_owned);
            let entry = Entry { id, origin: source.file_name().to_owned(), outcome, raw };
            lines.push(Line { entry, finding, place: row.place(), page: table.page.clone() });
        }
    }
    Ok(lines)
}

/// In a log of floods, words that name no cause say where or how deep. In a log of everything they are some other cause.
fn settle_doubtful_causes(lines: &mut [Line]) {
    let others = lines.iter().filter(|line| line.finding == Finding::Other).count();
    if others as f64 <= OTHERS_IN_A_GENERAL_LOG * lines.len() as f64 {
        return;
    }
    for line in lines.iter_mut().filter(|line| line.finding == Finding::Unfamiliar) {
        line.page.tally(
            Kind::Assumed,
            "in a log of many causes, words that name no weather are another cause",
            &line.place,
        );
        line.entry.outcome = Outcome::Ignored("its words name no weather, in a log of many causes".into());
    }
}

fn with_ids_of_their_own(lines: Vec<Line>) -> Vec<Line> {
    let mut kept: Vec<Line> = Vec::new();
    let mut by_id: HashMap<String, usize> = HashMap::new();
    for mut line in lines {
        let given = line.entry.id.clone();
        let apart = ids::set_apart(&line.entry);
        let mut choices = [given, apart.clone()].into_iter().chain((2..).map(|number| format!("{apart}-{number}")));
        let is_free =
            |id: &String| by_id.get(id).is_none_or(|&at| ids::are_of_one_incident(&kept[at].entry, &line.entry));
        let id = choices.find(is_free).unwrap_or_default();
        if let Some(&at) = by_id.get(&line.entry.id).filter(|_| id != line.entry.id) {
            let clash = format!("{}, now {}, and {}", line.place, quoted(&id), kept[at].place);
            line.page.tally(
                Kind::Assumed,
                "rows with one id and different starts or places are different incidents",
                clash,
            );
        }
        line.entry.id.clone_from(&id);
        match by_id.get(&id) {
            Some(&at) => {
                let both = format!("{}, for {}", kept[at].place, line.place);
                line.page.tally(Kind::LeftOut, "a row that a later one repeats or corrects", both);
                kept[at] = line;
            }
            None => {
                by_id.insert(id, kept.len());
                kept.push(line);
            }
        }
    }
    kept
}

fn account_for_rows_with_no_cause(lines: &[Line]) {
    let is_unnamed = |line: &&Line| matches!(line.finding, Finding::Silent | Finding::Unfamiliar);
    let unnamed = Vec::from_iter(lines.iter().filter(is_unnamed).filter(|line| line.entry.incident().is_some()));
    let Some(first) = unnamed.first() else { return };
    let verbs = if unnamed.len() == 1 { "names no cause and was" } else { "name no cause and were" };
    let ids = some_of(unnamed.iter().map(|line| quoted(&line.entry.id)), IDS_NAMED);
    first.page.remark(Kind::Assumed, format!("{} {verbs} taken as rain: {ids}", count(unnamed.len(), "row")));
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
        _ => closure_in(cell).map_or_else(|| row.flag(column), |closed| Ok(Some(closed))),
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
        let columns = Self {
            start,
            start_time: find(START_TIME).filter(|&time| time != start),
            day: table.find(DAY).filter(|&day| day != start),
            end,
            end_time: find(END_TIME).filter(|&time| Some(time) != end),
            id: find(ID),
            road: find(ROAD),
            causes: find_all(HAZARD),
            notes: [find_all(TITLE), find_all(DESCRIPTION)].concat(),
            disruption: find(DISRUPTION),
            closed: find(CLOSED),
            reference,
            place,
        };
        table.settle_times([Some(start), columns.start_time, end, columns.end_time].into_iter().flatten());
        Ok(columns)
    }

    fn given<'r>(&self, row: &'r Row<'_>) -> Vec<&'r str> {
        self.causes.iter().filter_map(|&column| row.text(column)).collect()
    }

    fn notes(&self, row: &Row<'_>) -> String {
        Vec::from_iter(self.notes.iter().filter_map(|&column| row.text(column))).join("; ")
    }

    fn outcome(&self, row: &Row<'_>, finding: Finding) -> Result<Outcome> {
        let Weather { hazard, cause } = match finding {
            Finding::Weather(weather) => weather,
            Finding::Silent | Finding::Unfamiliar => causes::flood(),
            Finding::Other => {
                let given = self.given(row).join("; ");
                let words = if given.is_empty() { self.notes(row) } else { given };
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
