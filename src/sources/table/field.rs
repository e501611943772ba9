//! One column: the names that it answers to, and what its header says of its cells.

use std::cell::{Cell, OnceCell};

use super::{measures::Numbers, zones::Zone};
use crate::{base::text::key, sources::units::is_a_unit};

/// The names that a column goes by, the proper one first and the others in order of preference.
pub(crate) type Column<'a> = &'a [&'a str];

/// Anything longer after a space or an underscore is not looked at as a unit.
const LONGEST_SUFFIX: usize = 12;

pub(super) struct Field {
    pub title: String,
    pub key: String,
    /// The [`key`] of the title without its qualifier.
    stem: String,
    /// What is in brackets, or a unit or a zone at the end: "mph" in "Gust (mph)" or `gust_mph`.
    pub qualifier: Option<String>,
    /// Its cell in a row of units under the header.
    pub unit_below: Option<String>,
    pub numbers: Cell<Numbers>,
    /// The zone of its times, or the name of one that is not known.
    pub zone: OnceCell<Result<Zone, String>>,
}

impl Field {
    pub(super) fn new(title: &str) -> Self {
        let (stem, qualifier) = bracketed(title).or_else(|| suffixed(title)).unzip();
        Self {
            title: title.to_owned(),
            key: key(title),
            stem: key(stem.unwrap_or(title)),
            qualifier: qualifier.map(|words| words.trim().to_owned()),
            unit_below: None,
            numbers: Cell::new(Numbers::Plain),
            zone: OnceCell::new(),
        }
    }

    /// `name` is a [`key`].
    pub(super) fn answers_to(&self, name: &str) -> bool {
        self.key == name || self.stem == name
    }

    /// Whether its whole title is one of the names, so that its qualifier is only a part of the name.
    pub(super) fn is_exactly(&self, column: Column<'_>) -> bool {
        column.iter().any(|name| key(name) == self.key)
    }

    /// All that is said of it besides its name.
    pub(super) fn declarations(&self) -> impl Iterator<Item = &str> {
        [&self.qualifier, &self.unit_below].into_iter().filter_map(Option::as_deref)
    }
}

fn bracketed(title: &str) -> Option<(&str, &str)> {
    title.strip_suffix([')', ']'])?.rsplit_once(['(', '[']).filter(|(stem, _)| !stem.trim().is_empty())
}

fn suffixed(title: &str) -> Option<(&str, &str)> {
    let mut splits = title.match_indices(['_', ' ', ',', '/']).map(|(at, _)| (&title[..at], &title[at + 1..]));
    splits.find(|(_, suffix)| suffix.len() <= LONGEST_SUFFIX && (is_a_unit(suffix) || Zone::named(suffix).is_some()))
}

/// A column with the very name goes before one that has it with a qualifier.
pub(super) fn position(fields: &[Field], column: Column<'_>) -> Option<usize> {
    let names = Vec::from_iter(column.iter().map(|name| key(name)));
    let exact = names.iter().find_map(|name| fields.iter().position(|field| field.key == *name));
    exact.or_else(|| names.iter().find_map(|name| fields.iter().position(|field| field.stem == *name)))
}
