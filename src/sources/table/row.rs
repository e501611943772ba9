//! One row of a table, and the text, numbers and flags in its cells.

use anyhow::{Result, anyhow};

use super::{Table, numbers, records::Layout};
use crate::base::text::{self, quoted};

pub(crate) struct Row<'a> {
    pub(super) table: &'a Table,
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
        self.fault(format!("{} in column {} {cause}", quoted(value), quoted(&self.table.header.cells[column])))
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
        value.ok_or_else(|| self.fault(format!("column {} has no value", quoted(&self.table.header.cells[column]))))
    }

    /// A cell that holds something, with its column. A row that is too wide has its cells out of place.
    pub(super) fn value(&self, column: Option<usize>) -> Result<Option<(usize, &str)>> {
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
        if usual
            && let Ok(number) = cell.parse::<f64>()
            && number.is_finite()
        {
            return Ok(Some(number));
        }
        let numbers::Readings { with_point, with_comma } = numbers::readings(cell);
        match (with_point, with_comma) {
            (Some(point), Some(comma)) if point != comma => match self.table.uses_decimal_comma() {
                Some(true) => Ok(with_comma),
                None if cell.contains(',') && !usual => {
                    let advice = "write it without a mark between thousands, or with a decimal point";
                    Err(self.bad(column, &format!("could be {point} or {comma}; {advice}")))
                }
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
}
