//! What a file says round its table: the notes above the header, and the footnotes and totals under it.

use super::{
    Column, Row, Table, dates,
    field::{Field, position},
    is_blank,
    records::Record,
};
use crate::{
    base::{
        text::{key, quoted},
        time::DateOrder,
        words::count,
    },
    sources::account::Kind,
};

const OWN_BLANK: Column<'static> = &["missing_value", "missing_values", "nodata", "nodata_value", "fill_value"];
const TOTALS: [&str; 5] = ["total", "totals", "grand total", "subtotal", "sum"];
/// A note with more cells than a label and a value may be the header of a small table.
const CELLS_IN_A_PAIR: usize = 2;
/// BADC-CSV puts this between a label and its value, where the note is of the whole file.
const GLOBAL: &str = "G";

fn filled(cells: &[String]) -> Vec<&str> {
    cells.iter().map(String::as_str).filter(|cell| !cell.is_empty()).collect()
}

/// The value in `#station_no;15018`, `Units: mm` or `missing_value,G,NA`, if the label is one of `name`.
fn labelled<'a>(cells: &'a [String], name: Column<'_>) -> Option<&'a str> {
    let (label, value) = match filled(cells)[..] {
        [only] => only.split_once([':', '='])?,
        [label, GLOBAL, value, ..] | [label, value] => (label, value),
        _ => return None,
    };
    name.iter().any(|name| key(name) == key(label)).then_some(value.trim())
}

pub(super) fn own_blank(preamble: &[Record]) -> Option<String> {
    preamble.iter().find_map(|record| labelled(&record.cells, OWN_BLANK)).map(str::to_owned)
}

impl Table {
    /// A value above the header: beside its label, or under it.
    pub(crate) fn noted(&self, name: Column<'_>) -> Option<&str> {
        let beside = |name: &&str| self.preamble.iter().find_map(|record| labelled(&record.cells, &[name]));
        let found = name.iter().find_map(beside).or_else(|| self.noted_under(name).first().copied());
        found.filter(|value| !is_blank(value))
    }

    /// A column of a small table above the header, as Open-Meteo lists its places.
    pub(crate) fn noted_under(&self, name: Column<'_>) -> Vec<&str> {
        for (at, Record { cells: titles, .. }) in self.preamble.iter().enumerate() {
            let width = filled(titles).len();
            let fields = Vec::from_iter(titles.iter().map(|title| Field::new(title)));
            let is_all_words = filled(titles).iter().all(|title| title.starts_with(char::is_alphabetic));
            if let Some(column) = position(&fields, name).filter(|_| width > CELLS_IN_A_PAIR && is_all_words) {
                let starts_with_a_number =
                    |row: &&Record| row.cells.first().is_some_and(|cell| cell.parse::<f64>().is_ok());
                let rows = self.preamble[at + 1..].iter().take_while(starts_with_a_number);
                return rows.filter_map(|row| row.cells.get(column)).map(String::as_str).collect();
            }
        }
        Vec::new()
    }

    /// The unit in a BADC-CSV note such as `long_name,prcp_amt,Precipitation amount,mm`.
    pub(super) fn described_unit(&self, field: &Field) -> Option<&str> {
        self.preamble.iter().find_map(|record| match filled(&record.cells)[..] {
            ["long_name", title, .., unit] if title == field.title => Some(unit),
            _ => None,
        })
    }

    /// The titles and sentences above the header.
    pub(super) fn captions(&self) -> impl Iterator<Item = String> {
        let is_prose = |cells: &Vec<&str>| cells.first().is_some_and(|first| first.contains(' '));
        self.preamble.iter().map(|record| filled(&record.cells)).filter(is_prose).map(|cells| cells.join(", "))
    }

    pub(super) fn account_for_preamble(&self) {
        let lines = self.preamble.iter().filter(|record| !filled(&record.cells).is_empty()).count();
        if lines > 0 {
            self.page.remark(Kind::Assumed, format!("the header comes after {} of notes", count(lines, "line")));
        }
        if let Some(mark) = &self.own_blank {
            self.page.remark(Kind::Declared, format!("{} means no value", quoted(mark)));
        }
    }
}

impl Row<'_> {
    /// Whether it is a note between two blocks of a table whose header is itself marked as a note, as SEPA's is.
    pub(crate) fn is_note(&self) -> bool {
        let is_marked = |cells: &[String]| cells.first().is_some_and(|first| first.starts_with('#'));
        is_marked(&self.cells) && is_marked(&self.table.header.cells)
    }

    pub(crate) fn note(&self, name: Column<'_>) -> Option<&str> {
        labelled(&self.cells, name)
    }

    /// Whether it is a total or a footnote, which is then entered in the account.
    pub(super) fn is_left_out(&self) -> bool {
        // Nearly every row of a long table ends here.
        if self.cells.get(1).is_some_and(|second| !second.is_empty()) && self.cells[0].starts_with(char::is_numeric) {
            return false;
        }
        let mut filled = self.cells.iter().filter(|cell| !is_blank(cell));
        let Some(first) = filled.next() else {
            self.tally(Kind::LeftOut, "a row with no value in it");
            return true;
        };
        let what = if TOTALS.iter().any(|word| first.trim_end_matches(':').eq_ignore_ascii_case(word)) {
            "a row of totals"
        } else if filled.next().is_none() && self.table.fields.len() > 1 && is_sentence(first) {
            "a line of text among the rows"
        } else {
            return false;
        };
        self.tally(Kind::LeftOut, what);
        true
    }
}

/// Words, and not a date or a row that has another delimiter than the rest.
fn is_sentence(cell: &str) -> bool {
    cell.contains(' ')
        && cell.contains(char::is_alphabetic)
        && cell.matches([',', ';', '\t', '|']).count() < CELLS_IN_A_PAIR
        && dates::parse(cell, DateOrder::DayFirst).is_none()
}
