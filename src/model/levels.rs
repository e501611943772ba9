//! Alert levels, and the thresholds that give them.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};

/// In order of gravity. `Unknown` sorts lowest only so that any known danger outranks it; it is never an all-clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Unknown,
    None,
    Yellow,
    Amber,
    Red,
}

impl Level {
    pub(crate) const ALL: [Self; 5] = [Self::Unknown, Self::None, Self::Yellow, Self::Amber, Self::Red];
    /// Those that an active alert can have.
    pub(crate) const RAISED: [Self; 3] = [Self::Yellow, Self::Amber, Self::Red];
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Unknown => "unknown",
            Self::None => "none",
            Self::Yellow => "yellow",
            Self::Amber => "amber",
            Self::Red => "red",
        })
    }
}

/// The value at which each level starts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Thresholds {
    pub yellow: f64,
    pub amber: f64,
    pub red: f64,
}

impl Thresholds {
    pub(crate) fn level(&self, value: f64) -> Level {
        if value >= self.red {
            Level::Red
        } else if value >= self.amber {
            Level::Amber
        } else if value >= self.yellow {
            Level::Yellow
        } else {
            Level::None
        }
    }

    /// Whether they rise from above zero to at most `most`.
    pub(crate) fn are_ordered(&self, most: f64) -> bool {
        0.0 < self.yellow && self.yellow <= self.amber && self.amber <= self.red && self.red <= most
    }
}

/// The `[alerts]` section of the configuration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Rules {
    pub yellow: f64,
    pub amber: f64,
    pub red: f64,
    /// A level holds until the probability is under this share of its threshold...
    pub clear_share: f64,
    /// ...and has been for this long.
    pub hold_hours: i64,
    /// On the network's performance reduction.
    pub network: Thresholds,
    /// Who CAP messages say that they are from.
    pub sender: String,
    pub roads: BTreeMap<String, Thresholds>,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            yellow: 0.02,
            amber: 0.05,
            red: 0.2,
            clear_share: 0.5,
            hold_hours: 2,
            network: Thresholds { yellow: 0.05, amber: 0.15, red: 0.3 },
            sender: "trunkwatch".into(),
            roads: BTreeMap::new(),
        }
    }
}

impl Rules {
    pub(crate) fn general(&self) -> Thresholds {
        Thresholds { yellow: self.yellow, amber: self.amber, red: self.red }
    }

    /// The road's own, if it has any.
    pub(crate) fn thresholds(&self, road: &str) -> Thresholds {
        match self.roads.iter().find(|(name, _)| name.eq_ignore_ascii_case(road)) {
            Some((_, own)) => *own,
            None => self.general(),
        }
    }
}
