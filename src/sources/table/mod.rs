//! The one reader that every table goes through, however it was saved.
//!
//! It finds the delimiter or sheet and the header row by looking for the columns that are wanted. Rows are
//! streamed. Where a cell could mean two things the whole file is asked, and if that does not settle it the user is.

pub(crate) mod dates;
mod header;
mod numbers;
mod records;
mod repeated;
mod row;
mod times;

use std::{
    cell::{OnceCell, RefCell},
    collections::HashMap,
};

use anyhow::{Result, anyhow, bail};

pub(crate) use self::{
    header::Column,
    numbers::{is_blank, plain_number},
    repeated::Repeated,
    row::Row,
    times::{Ambiguous, TIME, When},
};
use self::{
    header::{Heading, position},
    records::{Layout, Record},
    times::Unsettled,
};
use super::files::Source;
use crate::base::{
    text::{key, quoted},
    time::DateOrder,
    words::some_of,
};

/// A message lists this many columns at most.
const COLUMNS_NAMED: usize = 12;

pub(crate) struct Table {
    source: Source,
    layout: Layout,
    header: Record,
    keys: Vec<String>,
    /// The rows above the header.
    preamble: Vec<Record>,
    date_order: Option<DateOrder>,
    settled_orders: RefCell<HashMap<usize, Result<DateOrder, Unsettled>>>,
    decimal_comma: OnceCell<Option<bool>>,
}

impl Table {
    /// The header is the row that has the most of `columns`.
    pub(crate) fn open(source: &Source, columns: &[Column<'_>]) -> Result<Self> {
        let Heading { layout, preamble, header } = Heading::find(source, columns)?;
        Ok(Self {
            source: source.clone(),
            layout,
            keys: header.cells.iter().map(|cell| key(cell)).collect(),
            header,
            preamble,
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
            bail!(
                "{}, line {}: there are two columns {}",
                self.source,
                self.header.line,
                quoted(&self.header.cells[found])
            );
        }
        Ok(found)
    }

    pub(crate) fn lacks(&self, what: &str) -> anyhow::Error {
        let names = some_of(self.header.cells.iter().map(|name| quoted(name)), COLUMNS_NAMED);
        anyhow!("{}, line {}: the table needs {what}, but has {names}", self.source, self.header.line)
    }

    /// A value above the header, in a row such as `#station_no;15018`.
    pub(crate) fn noted(&self, name: Column<'_>) -> Option<&str> {
        self.preamble.iter().find_map(|record| match &record.cells[..] {
            [label, value, ..] if position(&[key(label)], name).is_some() => Some(value.as_str()),
            _ => None,
        })
    }

    /// The rows under the header, without blank ones, comments and repeats of the header.
    pub(crate) fn rows(&self) -> Result<impl Iterator<Item = Result<Row<'_>>>> {
        let rows = self.layout.records(&self.source)?.filter_map(|record| match record {
            Ok(record) if !self.is_data(&record) => None,
            Ok(Record { line, cells }) => Some(Ok(Row { table: self, line, cells })),
            Err(error) => Some(Err(error)),
        });
        Ok(rows)
    }

    /// [`Self::rows`], for a long table. It is unpacked and split into cells on another thread, into rows that are
    /// used again and again.
    pub(crate) fn each_row(&self, mut visit: impl FnMut(&Row<'_>) -> Result<()>) -> Result<()> {
        self.layout.each_record(&self.source, |record| {
            if !self.is_data(record) {
                return Ok(());
            }
            let row = Row { table: self, line: record.line, cells: std::mem::take(&mut record.cells) };
            visit(&row)?;
            record.cells = row.cells;
            Ok(())
        })
    }

    fn is_data(&self, Record { line, cells }: &Record) -> bool {
        let Some((first, rest)) = cells.split_first() else { return false };
        let is_blank_or_comment = (first.is_empty() || first.starts_with('#')) && rest.iter().all(String::is_empty);
        *line > self.header.line && !is_blank_or_comment && *cells != self.header.cells
    }

    /// Whether the file's numbers that can be read only one way all use a decimal comma, or all a point.
    fn uses_decimal_comma(&self) -> Option<bool> {
        *self.decimal_comma.get_or_init(|| {
            let mut commas = false;
            let mut points = false;
            for cell in self.rows().ok()?.flatten().flat_map(|row| row.cells) {
                let readings = numbers::readings(&cell);
                commas |= readings.with_point.is_none() && readings.with_comma.is_some();
                points |= readings.with_comma.is_none() && readings.with_point.is_some();
            }
            (commas != points).then_some(commas)
        })
    }
}

#[cfg(test)]
mod tests;
