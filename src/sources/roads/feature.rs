//! What every format is read into.

use std::collections::HashMap;

use anyhow::{Result, anyhow, ensure};

use super::columns;
use crate::{
    base::{
        limits,
        text::{self, key, quoted},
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
}

impl Feature {
    pub(super) fn set(&mut self, name: &str, value: &str) {
        let value = text::trimmed(value);
        if let Some(name) = columns::known(name).filter(|_| !value.is_empty()) {
            self.properties.insert(name, value.to_owned());
        }
    }

    /// A whole number loses its decimals, so that node 7.0 is node 7.
    pub(super) fn set_number(&mut self, name: &str, value: &str) {
        let is_zero = |decimals: &str| decimals.bytes().all(|digit| digit == b'0');
        let shortest = match text::trimmed(value).split_once('.') {
            Some(("", decimals)) if is_zero(decimals) => "0",
            Some((whole, decimals)) if is_zero(decimals) => whole,
            _ => value,
        };
        self.set(name, shortest);
    }

    pub(super) fn text(&self, names: &[&str]) -> Option<&str> {
        names.iter().find_map(|name| self.properties.get(key(name).as_str())).map(String::as_str)
    }

    pub(super) fn number(&self, names: &[&str]) -> Result<Option<f64>> {
        let read = |value: &str| {
            table::plain_number(value)
                .filter(|number| *number >= 0.0)
                .ok_or_else(|| anyhow!("{} is {}, which is not a number of zero or more", names[0], quoted(value)))
        };
        self.text(names).filter(|value| !table::is_blank(value)).map(read).transpose()
    }

    pub(super) fn flag(&self, names: &[&str]) -> Result<Option<bool>> {
        let Some(value) = self.text(names) else { return Ok(None) };
        let flag = text::flag(value);
        ensure!(flag.is_some(), "{} is {}, which is neither true nor false", names[0], quoted(value));
        Ok(flag)
    }
}

/// A file's features, and what it says of its coordinate system.
#[derive(Default)]
pub(super) struct Layer {
    pub features: Vec<Feature>,
    pub system: Option<String>,
    /// It says that it is an export of the built-in schematic.
    pub schematic: bool,
}
