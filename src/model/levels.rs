//! Alert levels, and the thresholds that give them.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Deserializer, Serialize};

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

/// Chosen by a backtest of 28 months of Scottish rain, for the days in alert that a desk can bear.
const USUAL_STRETCH: Thresholds = Thresholds { yellow: 0.008, amber: 0.06, red: 0.25 };
const USUAL_LINK: Thresholds = Thresholds { yellow: 0.02, amber: 0.05, red: 0.2 };
const NEVER: Thresholds = Thresholds { yellow: f64::INFINITY, amber: f64::INFINITY, red: f64::INFINITY };

/// Thresholds of which any may be left out.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Given {
    yellow: Option<f64>,
    amber: Option<f64>,
    red: Option<f64>,
}

impl Given {
    fn or(&self, usual: Thresholds) -> Thresholds {
        Thresholds {
            yellow: self.yellow.unwrap_or(usual.yellow),
            amber: self.amber.unwrap_or(usual.amber),
            red: self.red.unwrap_or(usual.red),
        }
    }
}

fn over_usual_stretch<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Thresholds, D::Error> {
    Ok(Given::deserialize(deserializer)?.or(USUAL_STRETCH))
}

/// The `[alerts]` section of the configuration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Rules {
    /// For rain, on the chance for 10 km of road.
    #[serde(deserialize_with = "over_usual_stretch")]
    pub stretch: Thresholds,
    /// On a link's own chance. They always serve for the other hazards, and for rain too if they are set.
    pub yellow: Option<f64>,
    pub amber: Option<f64>,
    pub red: Option<f64>,
    /// A level holds until the probability is under this share of its threshold...
    pub clear_share: f64,
    /// ...and has been for this long.
    pub hold_hours: i64,
    /// A red that nobody has acknowledged in this time is sent again.
    pub remind_after_minutes: i64,
    /// On the network's performance reduction.
    pub network: Thresholds,
    /// Who CAP messages say that they are from.
    pub sender: String,
    pub roads: BTreeMap<String, Thresholds>,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            stretch: USUAL_STRETCH,
            yellow: None,
            amber: None,
            red: None,
            clear_share: 0.5,
            hold_hours: 2,
            remind_after_minutes: 15,
            network: Thresholds { yellow: 0.05, amber: 0.15, red: 0.3 },
            sender: "trunkwatch".into(),
            roads: BTreeMap::new(),
        }
    }
}

impl Rules {
    fn given(&self) -> Given {
        Given { yellow: self.yellow, amber: self.amber, red: self.red }
    }

    fn of_road(&self, road: &str) -> Option<Thresholds> {
        self.roads.iter().find(|(name, _)| name.eq_ignore_ascii_case(road)).map(|(_, own)| *own)
    }

    pub(crate) fn general(&self) -> Thresholds {
        self.given().or(USUAL_LINK)
    }

    /// On a link's chance by a hazard other than rain: the road's own, if it has any.
    pub(crate) fn thresholds(&self, road: &str) -> Thresholds {
        self.of_road(road).unwrap_or_else(|| self.general())
    }

    /// The level that a link's own chance calls for, by the thresholds that have been set and no others.
    pub(crate) fn own_level(&self, road: &str, chance: f64) -> Level {
        self.of_road(road).unwrap_or_else(|| self.given().or(NEVER)).level(chance)
    }

    pub(crate) fn rain_level(&self, road: &str, on_stretch: f64, on_link: f64) -> Level {
        self.stretch.level(on_stretch).max(self.own_level(road, on_link))
    }

    /// The keys that are set, and so can raise a link by its own chance of rain.
    pub(crate) fn keys_for_links(&self) -> Vec<String> {
        let general =
            Level::RAISED.into_iter().zip([self.yellow, self.amber, self.red]).filter(|(_, set)| set.is_some());
        let by_road = self.roads.keys().map(|road| format!("alerts.roads.{road}"));
        general.map(|(level, _)| format!("alerts.{level}")).chain(by_road).collect()
    }
}
