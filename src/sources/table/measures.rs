//! Columns of a quantity, whose unit may stand in the header, under it, above it, in a column or in each cell.

use anyhow::{Result, bail};

use super::{Column, Row, Table, field::Field, is_blank, plain_number, records::Record, zones};
use crate::{
    base::text::{key, quoted},
    sources::{
        account::Kind,
        units::{GRID_POSITION, Quantity, Unit, Unstated, is_a_unit},
    },
};

pub(crate) const UNIT: Column<'static> = &["unit", "units", "ts_unitsymbol", "unit_name", "uom"];
/// In a title, a unit is looked for only after one of these.
const BEFORE_A_UNIT: [&str; 3] = ["in", "unit", "units"];
/// A shorter word in a title is too often something else.
const SHORTEST_UNIT_IN_PROSE: usize = 2;

/// How the numbers in a column are to be taken.
#[derive(Clone, Copy)]
pub(super) enum Numbers {
    Plain,
    /// Its header adds something to its name, which may change what they mean.
    Unexplained,
    In(&'static Quantity, &'static Unit),
    /// Each row gives its unit in this other column.
    ByRow(&'static Quantity, usize),
}

pub(super) fn is_row_of_units(record: &Record) -> bool {
    let cells = Vec::from_iter(record.cells.iter().filter(|cell| !is_blank(cell)));
    let is_bracketed = |cell: &str| cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
    let has_data = |cell: &&String| cell.matches(char::is_numeric).count() > 1 || plain_number(cell).is_some();
    let telling =
        cells.iter().filter(|cell| is_bracketed(cell) || is_a_unit(cell) || zones::describes_times(cell)).count();
    telling > 0 && telling * 2 >= cells.len() && !cells.iter().any(has_data)
}

impl Table {
    /// Its numbers are then read in our own unit. It is an error if the table gives a unit that is not known.
    pub(crate) fn find_in(&self, column: Column<'_>, quantity: &'static Quantity) -> Result<Option<usize>> {
        self.find(column).map(|found| self.measure(found, column, quantity)).transpose()
    }

    pub(crate) fn require_in(&self, column: Column<'_>, quantity: &'static Quantity) -> Result<usize> {
        self.measure(self.require(column)?, column, quantity)
    }

    /// For a column that can be done without. A unit that is not known costs only the column.
    pub(crate) fn find_spare_in(&self, column: Column<'_>, quantity: &'static Quantity) -> Option<usize> {
        self.find_in(column, quantity).unwrap_or_else(|why| {
            tracing::warn!("{why}; the column is left out");
            self.page.remark(Kind::LeftOut, why.to_string());
            None
        })
    }

    fn measure(&self, found: usize, column: Column<'_>, quantity: &'static Quantity) -> Result<usize> {
        let field = &self.fields[found];
        let title = self.title(found);
        let numbers = if let Some(unit) = self.own_unit(field, column, quantity)? {
            Numbers::In(quantity, unit)
        } else if quantity.unstated == Unstated::Usual {
            Numbers::In(quantity, quantity.own())
        } else if let Some(units) = self.find(UNIT) {
            Numbers::ByRow(quantity, units)
        } else if let Some(unit) = self.unit_above(field, quantity)? {
            Numbers::In(quantity, unit)
        } else {
            let assumed = format!("column {title} is in {}, unless a cell says otherwise", quantity.own().name);
            if quantity.unstated == Unstated::Doubtful {
                tracing::warn!(
                    "{self}: no unit is given, so {assumed}; put the unit in its header, as in {}",
                    column[0]
                );
            }
            self.page.remark(Kind::Assumed, assumed);
            Numbers::In(quantity, quantity.own())
        };
        if let Numbers::In(_, unit) = numbers
            && !unit.is_as_ours()
        {
            self.page.remark(Kind::Declared, format!("column {title} is in {}", unit.name));
        }
        field.numbers.set(numbers);
        Ok(found)
    }

    /// What is said of this column alone.
    fn own_unit(&self, field: &Field, column: Column<'_>, quantity: &Quantity) -> Result<Option<&'static Unit>> {
        let is_exact = field.is_exactly(column);
        let in_title = field.qualifier.as_deref().filter(|words| !is_exact || is_a_unit(words));
        let below = field.unit_below.as_deref().filter(|unit| *unit != "°");
        match below.or(in_title).or_else(|| self.described_unit(field)) {
            Some(given) => self.known_unit(field, given, quantity).map(Some),
            // As in "km" or "RainMM".
            None => Ok(Some(quantity.own()).filter(|own| is_exact && ends_in(field, own))),
        }
    }

    /// What is said of the whole table. A unit of another quantity is that of another column.
    fn unit_above(&self, field: &Field, quantity: &Quantity) -> Result<Option<&'static Unit>> {
        match self.noted(UNIT) {
            Some(given) if is_a_unit(given) && self.has_other_measures(field) => Ok(quantity.unit(given)),
            Some(given) => self.known_unit(field, given, quantity).map(Some),
            None => {
                // Of two, there is no telling which is this column's.
                let named = Vec::from_iter(self.captions().flat_map(|caption| units_in_prose(&caption, quantity)));
                Ok(named.first().copied().filter(|first| named.iter().all(|unit| unit.name == first.name)))
            }
        }
    }

    fn has_other_measures(&self, field: &Field) -> bool {
        let is_measure = |other: &&Field| match other.numbers.get() {
            Numbers::In(quantity, _) | Numbers::ByRow(quantity, _) => quantity.unstated != Unstated::Usual,
            Numbers::Plain | Numbers::Unexplained => false,
        };
        self.fields.iter().filter(is_measure).any(|other| other.key != field.key)
    }

    fn known_unit(&self, field: &Field, given: &str, quantity: &Quantity) -> Result<&'static Unit> {
        let Some(unit) = quantity.unit(given) else {
            bail!(self.fault(format!(
                "column {} is in {}; {}",
                quoted(&field.title),
                quoted(given),
                quantity.choices()
            )))
        };
        Ok(unit)
    }
}

/// A name may end in any one letter by chance.
fn ends_in(field: &Field, unit: &Unit) -> bool {
    let spelt = key(unit.name);
    spelt.len() > 1 && field.key.ends_with(&spelt)
}

/// As in "Rainfall in inches" or "Highest gusts (mph)".
fn units_in_prose(caption: &str, quantity: &Quantity) -> Vec<&'static Unit> {
    let words = Vec::from_iter(caption.split_whitespace());
    let unit_in = |pair: &[&str]| {
        let is_flagged = BEFORE_A_UNIT.contains(&key(pair[0]).as_str()) || pair[1].starts_with(['(', '[']);
        let is_long_enough = pair[1].chars().count() >= SHORTEST_UNIT_IN_PROSE && !pair[1].eq_ignore_ascii_case("(in");
        quantity.unit(pair[1]).filter(|_| is_flagged && is_long_enough)
    };
    words.windows(2).filter_map(unit_in).collect()
}

impl Row<'_> {
    /// A note between two blocks may give the unit of the next.
    pub(crate) fn follow_noted_unit(&self, column: usize, quantity: &'static Quantity) -> Result<()> {
        let Some(given) = self.note(UNIT) else { return Ok(()) };
        let unit = quantity.unit(given);
        let unit =
            unit.ok_or_else(|| self.fault(format!("the values are in {}; {}", quoted(given), quantity.choices())))?;
        self.table.fields[column].numbers.set(Numbers::In(quantity, unit));
        Ok(())
    }

    /// `number` stood alone in its cell.
    #[inline]
    pub(super) fn in_our_unit(&self, column: usize, number: f64) -> Result<f64> {
        match self.table.fields[column].numbers.get() {
            Numbers::Plain => Ok(number),
            Numbers::In(_, unit) => Ok(unit.to_ours(number)),
            Numbers::ByRow(quantity, units) => Ok(self.unit_of_row(column, quantity, units)?.to_ours(number)),
            Numbers::Unexplained => {
                Err(self.bad(column, "cannot be used, since the end of that header is not understood"))
            }
        }
    }

    fn unit_of_row(&self, column: usize, quantity: &Quantity, units: usize) -> Result<&'static Unit> {
        let table = self.table;
        let given = self.text(units);
        if let Some(unit) = given.and_then(|given| quantity.unit(given)) {
            return Ok(unit);
        }
        if given.is_some_and(|given| !is_a_unit(given) || !table.has_other_measures(&table.fields[column])) {
            return Err(self.bad(units, &format!("is no unit for {}; {}", table.title(column), quantity.choices())));
        }
        self.tally(Kind::Assumed, format!("column {} is in {}", table.title(column), quantity.own().name));
        Ok(quantity.own())
    }

    /// Such a number is seldom under a thousand, so a point in it may well stand between thousands.
    pub(super) fn is_in_grid_metres(&self, column: usize) -> bool {
        let numbers = self.table.fields[column].numbers.get();
        matches!(numbers, Numbers::In(quantity, unit) if std::ptr::eq(quantity, &GRID_POSITION) && unit.is_as_ours())
    }

    /// The number and the unit in a cell such as "36 mph".
    pub(super) fn split_unit<'c>(&self, column: usize, cell: &'c str) -> Option<(&'c str, &'static Unit)> {
        let (Numbers::In(quantity, _) | Numbers::ByRow(quantity, _)) = self.table.fields[column].numbers.get() else {
            return None;
        };
        let (number, unit) = cell.split_at(cell.find(|c: char| c.is_alphabetic() || "°%".contains(c))?);
        let unit = if unit == "°" { quantity.own() } else { quantity.unit(unit)? };
        Some((number.trim_end(), unit))
    }
}
