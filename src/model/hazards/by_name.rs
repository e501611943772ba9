//! A value for each of a few hazards. A backtest makes millions of these, and a tree would take a kilobyte for each.

use std::{borrow::Cow, collections::BTreeMap};

use serde::{Deserialize, Serialize, Serializer};

use super::HazardKind;

type Name = Cow<'static, str>;

/// In order of name. In JSON it is an object.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(from = "BTreeMap<Name, T>")]
pub(crate) struct ByName<T>(Vec<(Name, T)>);

impl<T> ByName<T> {
    /// With room for rain and every other hazard.
    pub(crate) fn new() -> Self {
        Self(Vec::with_capacity(1 + HazardKind::ALL.len()))
    }

    pub(crate) fn get(&self, name: &str) -> Option<&T> {
        self.iter().find(|&(own, _)| own == name).map(|(_, value)| value)
    }

    pub(crate) fn insert(&mut self, name: &'static str, value: T) {
        match self.0.binary_search_by(|(own, _)| (**own).cmp(name)) {
            Ok(place) => self.0[place].1 = value,
            Err(place) => self.0.insert(place, (name.into(), value)),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }
}

impl<T> From<BTreeMap<Name, T>> for ByName<T> {
    fn from(map: BTreeMap<Name, T>) -> Self {
        Self(map.into_iter().collect())
    }
}

impl<T: Serialize> Serialize for ByName<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
