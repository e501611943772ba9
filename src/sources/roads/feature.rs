//! What every format is read into.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, ensure};

use super::{columns, packed};
use crate::{
    base::{
        limits,
        text::{self, key},
    },
    sources::table,
};

/// Positions as x and y, in the file's own coordinate system.
pub(super) type Line = Vec<[f64; 2]>;

pub(super) fn check_count(features: usize) -> Result<()> {
    ensure!(features <= limits::ROAD_FEATURES, "there are more features than the limit of {}", limits::ROAD_FEATURES);
    Ok(())
}

#[derive(Default)]
pub(super) struct Feature {
    /// Only those that mean something here, by the [`key`] of their names, and without blanks.
    properties: HashMap<&'static str, String>,
    pub lines: Vec<Line>,
    pub has_lost_tags: bool,
}

/// The names of all the attributes that a layer's features have, whether or not they mean something here.
pub(super) type Names = BTreeSet<String>;

impl Feature {
    /// Tags that are packed into one attribute are unpacked. `names` gains each name that is met.
    pub(super) fn set(&mut self, name: &str, value: &str, names: &mut Names) {
        let value = text::trimmed(value);
        if packed::holds_tags(name) {
            self.has_lost_tags |= packed::is_cut_short(value);
            packed::tags(value).iter().for_each(|(name, value)| self.set_one(name, value, names));
        } else {
            self.set_one(name, value, names);
        }
    }

    fn set_one(&mut self, name: &str, value: &str, names: &mut Names) {
        if !names.contains(name) {
            names.insert(name.to_owned());
        }
        if let Some(name) = columns::known(name).filter(|_| !table::is_blank(value)) {
            let values = packed::list(value);
            let chosen = columns::highest_kind(&values);
            self.properties.insert(name, text::composed(chosen.unwrap_or(value)).into_owned());
        }
    }

    /// A whole number loses its decimals, so that node 7.0 is node 7.
    pub(super) fn set_number(&mut self, name: &str, value: &str, names: &mut Names) {
        let is_zero = |decimals: &str| decimals.bytes().all(|digit| digit == b'0');
        let shortest = match text::trimmed(value).split_once('.') {
            Some(("", decimals)) if is_zero(decimals) => "0",
            Some((whole, decimals)) if is_zero(decimals) => whole,
            _ => value,
        };
        self.set(name, shortest, names);
    }

    pub(super) fn text(&self, names: &[&str]) -> Option<&str> {
        names.iter().find_map(|name| self.properties.get(key(name).as_str())).map(String::as_str)
    }

    /// An odd value costs only itself, and is given to `odd` with its name.
    pub(super) fn number(&self, names: &[&str], odd: &impl Fn(&str, &str)) -> Option<f64> {
        self.parsed(names, odd, |value| table::plain_number(value).filter(|number| *number >= 0.0))
    }

    pub(super) fn flag(&self, names: &[&str], odd: &impl Fn(&str, &str)) -> Option<bool> {
        self.parsed(names, odd, text::flag)
    }

    fn parsed<T>(&self, names: &[&str], odd: &impl Fn(&str, &str), parse: fn(&str) -> Option<T>) -> Option<T> {
        let value = self.text(names).filter(|value| !table::is_unknown(value))?;
        let parsed = parse(value);
        if parsed.is_none() {
            odd(names[0], value);
        }
        parsed
    }
}

/// A file's features, and what it says of its coordinate system.
#[derive(Default)]
pub(super) struct Layer {
    pub features: Vec<Feature>,
    pub names: Names,
    /// Paths and the like that were left out as the file was read.
    pub not_roads: usize,
    /// Ways that have nodes which are not in the file.
    pub broken_ways: usize,
    pub system: Option<String>,
    /// It says that it is an export of the built-in schematic.
    pub schematic: bool,
}
