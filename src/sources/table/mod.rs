//! The one reader that every table goes through, however it was saved.
//!
//! It finds the delimiter or sheets and the header row by looking for the columns that are wanted. Rows are
//! streamed. Where a cell could mean two things the whole file is asked, and if that does not settle it the user is.
//! What a table declares of its units and its zone is followed, and all that is done with it goes into its account.

mod blanks;
mod captions;
pub(crate) mod dates;
mod field;
mod header;
mod measures;
mod notes;
mod numbers;
mod ods;
mod records;
mod repeated;
mod row;
mod sheets;
mod times;
mod workbook;
mod zones;

use std::{
    cell::{Cell, OnceCell, RefCell},
    collections::HashMap,
};

use anyhow::{Result, anyhow, bail};

pub(crate) use self::{
    blanks::{is_blank, is_unknown},
    field::Column,
    numbers::plain_number,
    repeated::Repeated,
    row::Row,
    times::{Ambiguous, TIME, When},
};
use self::{
    field::{Field, position},
    header::Heading,
    measures::Numbers,
    records::{Layout, Record},
    times::Unsettled,
};
use super::{account::Page, files::Source};
use crate::base::{text::quoted, time::DateOrder, words::some_of};

/// A message lists this many columns at most.
const COLUMNS_NAMED: usize = 12;

pub(crate) struct Table {
    source: Source,
    /// The file, with the sheet if it has several.
    name: String,
    layout: Layout,
    header: Record,
    /// The header's line, or that of the units under it.
    last_heading_line: u64,
    fields: Vec<Field>,
    /// The rows above the header.
    preamble: Vec<Record>,
    /// What the file says that it writes for no value.
    own_blank: Option<String>,
    pub page: Page,
    date_order: Cell<Option<DateOrder>>,
    zone_column: Cell<Option<usize>>,
    has_assumed_a_zone: Cell<bool>,
    settled_orders: RefCell<HashMap<usize, Result<DateOrder, Unsettled>>>,
    decimal_comma: OnceCell<Option<bool>>,
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}

impl Table {
    fn new(source: &Source, name: String, heading: Heading, date_order: Option<DateOrder>) -> Self {
        let Heading { layout, preamble, header, next_row, .. } = heading;
        let mut fields = Vec::from_iter(header.cells.iter().map(|title| Field::new(title)));
        let units = next_row.filter(measures::is_row_of_units);
        for (field, unit) in fields.iter_mut().zip(units.iter().flat_map(|units| &units.cells)) {
            field.unit_below = Some(unit.trim_matches(['(', ')', '[', ']']).to_owned()).filter(|unit| !is_blank(unit));
        }
        let page = Page::of(source);
        page.list_columns(header.cells.iter().filter(|title| !title.is_empty()).cloned());
        Self {
            source: source.clone(),
            name,
            layout,
            last_heading_line: units.map_or(header.line, |units| units.line),
            header,
            fields,
            own_blank: notes::own_blank(&preamble),
            preamble,
            page,
            date_order: date_order.into(),
            zone_column: Cell::new(None),
            has_assumed_a_zone: Cell::new(false),
            settled_orders: RefCell::default(),
            decimal_comma: OnceCell::new(),
        }
    }

    pub(crate) fn sheet_name(&self) -> Option<&str> {
        if let Layout::Sheet(sheet) = &self.layout { Some(&sheet.name) } else { None }
    }

    /// Whether its workbook has other sheets with anything on them.
    pub(crate) fn is_one_of_several(&self) -> bool {
        self.name != self.source.to_string()
    }

    pub(crate) fn has_merged_cells(&self) -> bool {
        matches!(&self.layout, Layout::Sheet(sheet) if sheet.merged > 0)
    }

    fn is_hidden(&self) -> bool {
        matches!(&self.layout, Layout::Sheet(sheet) if sheet.is_hidden)
    }

    /// Unlike [`Self::find`], it does not count the column as used.
    pub(crate) fn has(&self, column: Column<'_>) -> bool {
        position(&self.fields, column).is_some()
    }

    pub(crate) fn find(&self, column: Column<'_>) -> Option<usize> {
        self.find_as(column, column[0])
    }

    /// `proper_name` is what the account says that it was read as.
    fn find_as(&self, column: Column<'_>, proper_name: &str) -> Option<usize> {
        let found = position(&self.fields, column)?;
        let field = &self.fields[found];
        self.page.use_column(&field.title, proper_name);
        if !field.is_exactly(column) && matches!(field.numbers.get(), Numbers::Plain) {
            field.numbers.set(Numbers::Unexplained);
        }
        Some(found)
    }

    /// Every column that has one of the names, in the order of the names.
    pub(crate) fn find_all(&self, column: Column<'_>) -> Vec<usize> {
        column.iter().filter_map(|name| self.find_as(&[name], column[0])).collect()
    }

    pub(crate) fn require(&self, column: Column<'_>) -> Result<usize> {
        let found = self.find(column).ok_or_else(|| self.lacks(&format!("a column {:?}", column[0])))?;
        let Field { key, title, .. } = &self.fields[found];
        if self.fields.iter().filter(|field| field.key == *key).count() > 1 {
            bail!(self.fault(format!("there are two columns {}", quoted(title))));
        }
        Ok(found)
    }

    pub(crate) fn title(&self, column: usize) -> String {
        quoted(&self.fields[column].title)
    }

    /// The title of a column that has `part` in it, quoted.
    pub(crate) fn title_with(&self, part: &str) -> Option<String> {
        self.fields.iter().position(|field| field.key.contains(part)).map(|column| self.title(column))
    }

    /// A fault in the header.
    pub(crate) fn fault(&self, cause: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("{self}, line {}: {cause}", self.header.line)
    }

    pub(crate) fn lacks(&self, what: &str) -> anyhow::Error {
        let names = some_of(self.header.cells.iter().map(|name| quoted(name)), COLUMNS_NAMED);
        self.fault(format!("the table needs {what}, but has {names}"))
    }

    /// The rows under the header, without blank ones, comments, footnotes and repeats of the header.
    pub(crate) fn rows(&self) -> Result<impl Iterator<Item = Result<Row<'_>>>> {
        Ok(self.all_rows()?.filter(|row| !row.as_ref().is_ok_and(Row::is_left_out)))
    }

    /// With the footnotes, and without adding to the account.
    fn all_rows(&self) -> Result<impl Iterator<Item = Result<Row<'_>>>> {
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
            if !row.is_left_out() {
                visit(&row)?;
            }
            record.cells = row.cells;
            Ok(())
        })
    }

    fn is_data(&self, Record { line, cells }: &Record) -> bool {
        let Some((first, rest)) = cells.split_first() else { return false };
        let is_blank_or_comment = (first.is_empty() || first.starts_with('#')) && rest.iter().all(String::is_empty);
        *line > self.last_heading_line && !is_blank_or_comment && *cells != self.header.cells
    }

    /// Whether the file's numbers that can be read only one way all use a decimal comma, or all a point.
    fn uses_decimal_comma(&self) -> Option<bool> {
        *self.decimal_comma.get_or_init(|| {
            let mut commas = false;
            let mut points = false;
            for cell in self.all_rows().ok()?.flatten().flat_map(|row| row.cells) {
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
