//! The one reader that every table goes through, however it was saved.
//!
//! It finds the delimiter or sheet and the header row by looking for the columns that are wanted. Rows are
//! streamed. Where a cell could mean two things the whole file is asked, and if that does not settle it the user is.

pub(crate) mod dates;
mod numbers;
mod records;

use std::{
    cell::{OnceCell, RefCell},
    collections::HashMap,
};

use anyhow::{Result, anyhow, bail};

pub(crate) use self::numbers::{is_blank, plain_number};
use self::{
    dates::Stamp,
    records::{Layout, Record},
};
use super::files::Source;
use crate::base::{
    text,
    text::{key, quoted},
    time::DateOrder,
};

/// The header is looked for among this many rows.
const HEADER_SEARCH_ROWS: usize = 50;

/// The names that a column goes by, the proper one first and the others in order of preference.
pub(crate) type Column<'a> = &'a [&'a str];

pub(crate) struct Table {
    source: Source,
    layout: Layout,
    header: Record,
    keys: Vec<String>,
    /// The rows above the header.
    preamble: Vec<Vec<String>>,
    date_order: Option<DateOrder>,
    settled_orders: RefCell<HashMap<usize, Result<DateOrder, &'static str>>>,
    decimal_comma: OnceCell<Option<bool>>,
}

impl Table {
    /// The header is the row that has the most of `columns`.
    pub(crate) fn open(source: &Source, columns: &[Column<'_>]) -> Result<Self> {
        let (mut best, mut fault) = (None, None);
        let score = |cells: &[String]| {
            let keys: Vec<String> = cells.iter().map(|cell| key(cell)).collect();
            (columns.iter().filter(|column| position(&keys, column).is_some()).count(), cells.len())
        };
        for layout in records::layouts(source)? {
            let start = layout
                .records(source)?
                .take(HEADER_SEARCH_ROWS)
                .map_while(|record| record.map_err(|error| fault = Some(error)).ok());
            let mut start: Vec<Record> = start.collect();
            if let Some((row, score)) =
                start.iter().map(|(_, cells)| score(cells)).enumerate().rev().max_by_key(|(_, score)| score.0)
                && best.as_ref().is_none_or(|(most, _, _)| score > *most)
            {
                start.truncate(row + 1);
                best = Some((score, layout, start));
            }
        }
        let Some((_, layout, mut start)) = best else {
            return Err(fault.unwrap_or_else(|| anyhow!("{source} is empty")));
        };
        let header = start.pop().unwrap_or_default();
        Ok(Self {
            source: source.clone(),
            layout,
            keys: header.1.iter().map(|cell| key(cell)).collect(),
            header,
            preamble: start.into_iter().map(|(_, cells)| cells).collect(),
            date_order: None,
            settled_orders: RefCell::default(),
            decimal_comma: OnceCell::new(),
        })
    }

    /// The user's answer for dates such as 01/02/2024.
    pub(crate) fn with_date_order(self, date_order: Option<DateOrder>) -> Self {
        Self { date_order, ..self }
    }

    pub(crate) fn find(&self, column: Column<'_>) -> Option<usize> {
        position(&self.keys, column)
    }

    pub(crate) fn require(&self, column: Column<'_>) -> Result<usize> {
        let found = self.find(column).ok_or_else(|| self.lacks(&format!("a column {:?}", column[0])))?;
        if self.keys.iter().filter(|key| **key == self.keys[found]).count() > 1 {
            bail!("{}, line {}: there are two columns {}", self.source, self.header.0, quoted(&self.header.1[found]));
        }
        Ok(found)
    }

    pub(crate) fn lacks(&self, what: &str) -> anyhow::Error {
        let names = crate::base::words::some_of(self.header.1.iter().map(|name| quoted(name)), 12);
        anyhow!("{}, line {}: the table needs {what}, but has {names}", self.source, self.header.0)
    }

    /// A value above the header, in a row such as `#station_no;15018`.
    pub(crate) fn noted(&self, name: Column<'_>) -> Option<&str> {
        self.preamble
            .iter()
            .find(|cells| cells.len() > 1 && position(&[key(&cells[0])], name).is_some())
            .map(|cells| cells[1].as_str())
    }

    /// The rows under the header, without blank ones, comments and repeats of the header.
    pub(crate) fn rows(&self) -> Result<impl Iterator<Item = Result<Row<'_>>>> {
        let is_data = |(line, cells): &Record| {
            let comment =
                cells.first().is_some_and(|first| first.starts_with('#')) && cells.iter().skip(1).all(String::is_empty);
            *line > self.header.0 && !comment && cells.iter().any(|cell| !cell.is_empty()) && *cells != self.header.1
        };
        let records = self.layout.records(&self.source)?.filter(move |record| record.as_ref().map_or(true, is_data));
        Ok(records.map(|record| record.map(|(line, cells)| Row { table: self, line, cells })))
    }

    /// Whether the file's numbers that can be read only one way all use a decimal comma, or all a point.
    fn uses_decimal_comma(&self) -> Option<bool> {
        *self.decimal_comma.get_or_init(|| {
            let (mut commas, mut points) = (false, false);
            for cell in self.rows().ok()?.flatten().flat_map(|row| row.cells) {
                let readings = numbers::readings(&cell);
                commas |= readings.with_point.is_none() && readings.with_comma.is_some();
                points |= readings.with_comma.is_none() && readings.with_point.is_some();
            }
            (commas != points).then_some(commas)
        })
    }

    /// The order that the column's other dates show, or failing that the rest of the table's.
    fn order_of(&self, column: usize) -> Result<DateOrder, &'static str> {
        *self.settled_orders.borrow_mut().entry(column).or_insert_with(|| {
            // Whether day-first and month-first dates were seen, in this column and in any.
            let mut seen = [[false; 2]; 2];
            for row in self.rows().into_iter().flatten().flatten() {
                for (number, cell) in row.cells.iter().enumerate().filter(|(_, cell)| cell.len() >= 6) {
                    let [day, month] =
                        [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| dates::parse(cell, order).is_some());
                    if day != month {
                        seen[usize::from(number != column)][usize::from(month)] = true;
                    }
                }
            }
            match if seen[0] == [false; 2] { seen[1] } else { seen[0] } {
                [true, false] => Ok(DateOrder::DayFirst),
                [false, true] => Ok(DateOrder::MonthFirst),
                [true, true] => Err("the table has dates in both orders"),
                [false, false] => Err("no other date in the table shows which"),
            }
        })
    }
}

fn position(keys: &[String], column: Column<'_>) -> Option<usize> {
    column.iter().map(|name| key(name)).find_map(|name| keys.iter().position(|key| *key == name))
}

/// A date that could be read in two orders. It stops a whole import, where other faults may cost only their row.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Ambiguous(String);

pub(crate) struct Row<'a> {
    table: &'a Table,
    pub line: u64,
    pub cells: Vec<String>,
}

impl Row<'_> {
    pub(crate) fn fault(&self, cause: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("{}, line {}: {cause}", self.table.source, self.line)
    }

    /// A fault that names the column and quotes the cell.
    pub(crate) fn bad(&self, column: usize, cause: &str) -> anyhow::Error {
        let value = self.cells.get(column).map_or("", String::as_str);
        self.fault(format!("{} in column {} {cause}", quoted(value), quoted(&self.table.header.1[column])))
    }

    pub(crate) fn check(&self, column: usize, holds: bool, otherwise: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.bad(column, otherwise)) }
    }

    /// `None` for a blank cell or a column that the table lacks.
    pub(crate) fn text(&self, column: impl Into<Option<usize>>) -> Option<&str> {
        self.cells.get(column.into()?).map(String::as_str).filter(|cell| !cell.is_empty())
    }

    /// A name or number, without the ".0" that a spreadsheet may have given it.
    pub(crate) fn id(&self, column: impl Into<Option<usize>>) -> Option<&str> {
        let cell = self.text(column)?;
        Some(cell.strip_suffix(".0").filter(|whole| whole.parse::<u64>().is_ok()).unwrap_or(cell))
    }

    /// The value of a cell that must not be blank.
    pub(crate) fn needed<T>(&self, column: usize, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| self.fault(format!("column {} has no value", quoted(&self.table.header.1[column]))))
    }

    fn value(&self, column: Option<usize>) -> Result<Option<(usize, &str)>> {
        if self.cells.iter().skip(self.table.keys.len()).any(|cell| !cell.is_empty()) {
            let counts = format!("{} cells under a header of {}", self.cells.len(), self.table.keys.len());
            return Err(self.fault(format!("there are {counts}; a value with a comma in it needs quotation marks")));
        }
        Ok(column.zip(self.text(column)).filter(|(_, cell)| !numbers::is_blank(cell)))
    }

    pub(crate) fn number(&self, column: impl Into<Option<usize>>) -> Result<Option<f64>> {
        let Some((column, cell)) = self.value(column.into())? else {
            return Ok(None);
        };
        let usual = matches!(self.table.layout, Layout::Delimited(b',') | Layout::Sheet(_));
        if let (true, Ok(number)) = (usual, cell.parse::<f64>())
            && number.is_finite()
        {
            return Ok(Some(number));
        }
        let numbers::Readings { with_point, with_comma } = numbers::readings(cell);
        match (with_point, with_comma) {
            (Some(point), Some(comma)) if point != comma => match self.table.uses_decimal_comma() {
                Some(true) => Ok(with_comma),
                None if cell.contains(',') && !usual => Err(self.bad(column, &format!("could be {point} or {comma}; write it without a mark between thousands, or with a decimal point"))),
                _ => Ok(with_point),
            },
            (None, None) => Err(self.bad(column, "is not a number")),
            _ => Ok(with_point.or(with_comma)),
        }
    }

    pub(crate) fn needed_number(&self, column: usize) -> Result<f64> {
        self.needed(column, self.number(column)?)
    }

    pub(crate) fn flag(&self, column: impl Into<Option<usize>>) -> Result<Option<bool>> {
        self.value(column.into())?
            .map(|(column, cell)| text::flag(cell).ok_or_else(|| self.bad(column, "is neither yes nor no")))
            .transpose()
    }

    pub(crate) fn stamp(&self, column: impl Into<Option<usize>>) -> Result<Option<Stamp>> {
        let Some((column, cell)) = self.value(column.into())? else {
            return Ok(None);
        };
        let year_first = cell.get(..4).is_some_and(|start| start.bytes().all(|byte| byte.is_ascii_digit()));
        let stamp = match self.table.date_order.or(year_first.then_some(DateOrder::DayFirst)) {
            Some(order) => dates::parse(cell, order),
            None => match [DateOrder::DayFirst, DateOrder::MonthFirst].map(|order| dates::parse(cell, order)) {
                [Some(one), Some(other)] if one != other => {
                    let ask = |why| {
                        format!(
                            "could be day first or month first, and {why}; add --date-order day-first or --date-order month-first"
                        )
                    };
                    dates::parse(
                        cell,
                        self.table
                            .order_of(column)
                            .map_err(|why| Ambiguous(self.bad(column, &ask(why)).to_string()))?,
                    )
                }
                [one, other] => one.or(other),
            },
        };
        stamp.map(Some).ok_or_else(|| self.bad(column, "is not a date such as 2026-01-31 or 2026-01-31T09:00:00Z"))
    }

    /// A date with its time of day, which may stand in a column of its own.
    pub(crate) fn stamp_with_clock(&self, date: usize, clock: Option<usize>) -> Result<Stamp> {
        let stamp = self.needed(date, self.stamp(date)?)?;
        let clock = self.value(clock)?.filter(|_| stamp.time.is_none_or(|time| time.is_zero()));
        clock.map_or(Ok(stamp), |(clock, _)| self.stamp_with_clock_only(date, clock))
    }

    /// The date from one column, and the time of day from another.
    pub(crate) fn stamp_with_clock_only(&self, date: usize, clock: usize) -> Result<Stamp> {
        let (stamp, cell) = (self.needed(date, self.stamp(date)?)?, self.text(clock).unwrap_or_default());
        // Some exports put a time of day on a dummy date.
        let on_a_date =
            || dates::parse(cell, DateOrder::DayFirst).and_then(|stamp| Some((stamp.time?, stamp.utc_offset)));
        let (time, utc_offset) =
            dates::clock_time(cell).or_else(on_a_date).ok_or_else(|| self.bad(clock, "is not a time of day"))?;
        Ok(Stamp { time: Some(time), utc_offset: utc_offset.or(stamp.utc_offset), ..stamp })
    }

    /// The time in a table of observations: `time`, or `date` and `time` apart. With no zone it is UTC.
    pub(crate) fn utc(&self, when: When) -> Result<crate::base::time::Time> {
        let clock_only =
            when.date.is_some() && self.text(when.time).is_some_and(|cell| dates::clock_time(cell).is_some());
        let (date, clock) = when.date.filter(|_| clock_only).map_or((when.time, None), |date| (date, Some(when.time)));
        Ok(self.stamp_with_clock(date, clock)?.utc())
    }
}

pub(crate) const TIME: Column<'static> = &[
    "time",
    "timestamp",
    "timestamp_utc",
    "time_utc",
    "datetime",
    "date_time_utc",
    "hour_ending",
    "date",
    "day",
    "hour",
];

/// The columns that hold an observation's time.
#[derive(Clone, Copy)]
pub(crate) struct When {
    time: usize,
    date: Option<usize>,
}

impl When {
    pub(crate) fn of(table: &Table) -> Result<Self> {
        let time = table.require(TIME)?;
        Ok(Self { time, date: table.find(&["date"]).filter(|&date| date != time) })
    }
}

#[cfg(test)]
mod tests;
