//! One row of a table, and the text, numbers and flags in its cells.

use anyhow::{Result, anyhow};

use super::{Ambiguous, Table, is_blank, is_unknown, numbers, records::Layout};
use crate::{
    base::text::{self, quoted},
    sources::account::Kind,
};

/// A smaller position may be in degrees under the wrong header, which has a message of its own.
const MOST_LATITUDE: f64 = 90.0;

pub(crate) struct Row<'a> {
    pub(super) table: &'a Table,
    pub line: u64,
    pub cells: Vec<String>,
}

impl Row<'_> {
    /// Its file, sheet and line.
    pub(crate) fn place(&self) -> String {
        format!("{}, line {}", self.table, self.line)
    }

    pub(crate) fn fault(&self, cause: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("{}: {cause}", self.place())
    }

    /// A fault that names the column and quotes the cell.
    pub(crate) fn bad(&self, column: usize, cause: &str) -> anyhow::Error {
        self.fault(format!("{} in column {} {cause}", quoted(self.raw(column)), self.table.title(column)))
    }

    pub(crate) fn check(&self, column: usize, holds: bool, otherwise: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.bad(column, otherwise)) }
    }

    /// Counts it in the account as a case of something.
    pub(crate) fn tally(&self, kind: Kind, what: impl Into<String>) {
        self.table.page.tally(kind, what, self.place());
    }

    /// What was `read` from a cell that the row can do without. A fault costs only the cell, and is counted.
    pub(crate) fn spare<T>(&self, column: impl Into<Option<usize>>, read: Result<Option<T>>) -> Result<Option<T>> {
        match (read, column.into()) {
            (Err(fault), Some(column)) if !fault.is::<Ambiguous>() => {
                self.check_width()?;
                self.table.page.tally(
                    Kind::LeftOut,
                    format!("an odd cell in column {}", self.table.title(column)),
                    fault,
                );
                Ok(None)
            }
            (read, _) => read,
        }
    }

    pub(crate) fn spare_number(&self, column: Option<usize>) -> Result<Option<f64>> {
        self.spare(column, self.number(column))
    }

    /// The cell as it stands, even if it is a word for no value.
    pub(crate) fn raw(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// `None` for a cell with no value, or a column that the table lacks.
    pub(crate) fn text(&self, column: impl Into<Option<usize>>) -> Option<&str> {
        Some(self.raw(column.into()?)).filter(|cell| !is_blank(cell))
    }

    /// A name or number, without the ".0" that a spreadsheet may have given it.
    pub(crate) fn id(&self, column: impl Into<Option<usize>>) -> Option<&str> {
        let cell = self.text(column)?;
        Some(cell.strip_suffix(".0").filter(|whole| whole.parse::<u64>().is_ok()).unwrap_or(cell))
    }

    /// The value of a cell that must not be blank.
    pub(crate) fn needed<T>(&self, column: usize, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| self.fault(format!("column {} has no value", self.table.title(column))))
    }

    /// A row that is too wide has its cells out of place.
    fn check_width(&self) -> Result<()> {
        let columns = self.table.fields.len();
        if self.cells.iter().skip(columns).any(|cell| !cell.is_empty()) {
            let counts = format!("{} cells under a header of {columns}", self.cells.len());
            return Err(self.fault(format!("there are {counts}; a value with a comma in it needs quotation marks")));
        }
        Ok(())
    }

    /// A cell that holds a number, a time or a flag, with its column.
    pub(super) fn value(&self, column: Option<usize>) -> Result<Option<(usize, &str)>> {
        self.check_width()?;
        let has_value = |cell: &str| !is_unknown(cell) && self.table.own_blank.as_deref() != Some(cell);
        Ok(column.map(|column| (column, self.raw(column))).filter(|(_, cell)| has_value(cell)))
    }

    /// In our own unit, if the column was found as that of a quantity.
    pub(crate) fn number(&self, column: impl Into<Option<usize>>) -> Result<Option<f64>> {
        let Some((column, cell)) = self.value(column.into())? else {
            return Ok(None);
        };
        if let Some(number) = self.parse(column, cell)? {
            return self.in_our_unit(column, number).map(Some);
        }
        let with_unit = match self.split_unit(column, cell) {
            Some((digits, unit)) => self.parse(column, digits)?.map(|number| unit.to_ours(number)),
            None => None,
        };
        with_unit.map(Some).ok_or_else(|| self.bad(column, "is not a number"))
    }

    /// `None` if it is not a number.
    #[inline]
    fn parse(&self, column: usize, digits: &str) -> Result<Option<f64>> {
        let usual = matches!(self.table.layout, Layout::Delimited(b',') | Layout::Sheet(_));
        if usual
            && let Ok(number) = digits.parse::<f64>()
            && number.is_finite()
        {
            return Ok(Some(number));
        }
        let numbers::Readings { with_point, with_comma } = numbers::readings(digits);
        match (with_point, with_comma) {
            (Some(point), Some(comma)) if point != comma => match self.table.uses_decimal_comma() {
                Some(true) => Ok(with_comma),
                None if !usual && (digits.contains(',') || point > MOST_LATITUDE && self.is_in_grid_metres(column)) => {
                    let advice = "write it without a mark between thousands, or with more or fewer decimals";
                    Err(self.bad(column, &format!("could be {point} or {comma}; {advice}")))
                }
                None => {
                    let assumed = "a number such as 1.250 has a decimal point, and 1,250 is over a thousand";
                    self.table.page.remark(Kind::Assumed, assumed);
                    Ok(with_point)
                }
                Some(false) => Ok(with_point),
            },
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
