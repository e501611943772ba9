//! What an alert is about.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{
    base::words::some_of,
    model::{assessment::report::RAIN, hazards::HazardKind},
};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// Somebody has seen that the road is disrupted or closed.
    Reported,
    /// Links that cannot be assessed, or a reading that is in doubt.
    Data,
    Rain,
    Hazard(HazardKind),
    /// The network as a whole.
    Network,
    /// A feed that has gone stale.
    Feed,
    /// Not a current alert: what is forecast for the hours ahead.
    Watch,
    /// Stored by a version that has a kind that this one lacks. Nothing signals it, and so its alert is withdrawn.
    Unknown(Box<str>),
}

impl Kind {
    /// Those that this version knows, in the order in which alerts of one level are listed.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let hazards = HazardKind::ALL.iter().copied().map(Self::Hazard);
        [Self::Reported, Self::Data, Self::Rain].into_iter().chain(hazards).chain([
            Self::Network,
            Self::Feed,
            Self::Watch,
        ])
    }

    fn name(&self) -> &str {
        match self {
            Self::Reported => "reported",
            Self::Data => "data",
            Self::Rain => RAIN,
            Self::Hazard(hazard) => hazard.name(),
            Self::Network => "network",
            Self::Feed => "feed",
            Self::Watch => "watch",
            Self::Unknown(name) => name,
        }
    }

    /// Whether it is about trunkwatch's own inputs and not about the roads.
    pub(crate) fn is_technical(&self) -> bool {
        matches!(self, Self::Data | Self::Feed)
    }

    /// Whether it is about a danger that the model finds on some road now.
    pub(crate) fn is_on_a_road(&self) -> bool {
        matches!(self, Self::Rain | Self::Hazard(_))
    }

    pub(crate) fn noun(&self) -> String {
        match self {
            Self::Watch => self.to_string(),
            Self::Reported => "report".to_owned(),
            _ => format!("{self} alert"),
        }
    }

    /// Any name is taken from the store, where one that a user gives must be known.
    pub(super) fn stored<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(Self::by_any_name)
    }

    pub(super) fn stored_if_any<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Self>, D::Error> {
        Ok(Option::deserialize(deserializer)?.map(Self::by_any_name))
    }

    fn by_any_name(name: String) -> Self {
        name.parse().unwrap_or_else(|NoSuchKind| Self::Unknown(name.into()))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the kinds are {}", some_of(Kind::all().map(|kind| kind.to_string()), Kind::all().count()))]
pub(crate) struct NoSuchKind;

impl FromStr for Kind {
    type Err = NoSuchKind;

    fn from_str(name: &str) -> Result<Self, NoSuchKind> {
        Self::all().find(|kind| kind.name() == name).ok_or(NoSuchKind)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Serialize for Kind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Kind {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
