//! What a hazard is given, and what it gives back.

use std::fmt;

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{
    base::geo::Point,
    model::{
        fragility::Curves,
        levels::{Level, Rules},
        rain::field::Field,
        roads::PreparedRoads,
        weather::WeatherHour,
    },
};

/// The type that implements this holds the hazard's settings, and is read from the section of the configuration that
/// has the hazard's name. Beside it stand two constants: a [`Metric`] called `METRIC`, and `RESTS_ON`, which names its
/// evidence in an alert.
pub(crate) trait Hazard: Sync {
    /// Called for every hour, with or without weather, and then for each hour of the forecast.
    fn assess(&self, now: &HazardInputs<'_>) -> Judgement;

    /// Refuses settings that their types allow and that make no sense.
    fn validate(&self) -> Result<(), BadSetting> {
        Ok(())
    }

    /// A sentence for each setting that does nothing on these roads.
    fn idle_settings(&self, _roads: &PreparedRoads) -> Vec<String> {
        Vec::new()
    }

    /// Places for which it wants a forecast, besides those that every network has.
    fn weather_places(&self) -> Vec<Point> {
        Vec::new()
    }
}

pub(crate) struct Metric {
    /// Without the prefix that all metrics have.
    pub name: &'static str,
    pub help: &'static str,
    /// How many of the value's own unit make the metric's, which is a base unit.
    pub divisor: f64,
}

#[derive(Debug, thiserror::Error)]
#[error("{key}: {why}")]
pub(crate) struct BadSetting {
    /// Within the hazard's section.
    pub key: &'static str,
    pub why: String,
}

pub(crate) struct HazardInputs<'a> {
    pub roads: &'a PreparedRoads,
    /// `None` unless a forecast stands for this hour.
    pub weather: Option<&'a WeatherHour>,
    /// `None` for an hour that is still to come.
    pub field: Option<&'a Field>,
    pub curves: &'a Curves,
    /// What this hazard kept at the end of the hour before. On a new network or after a long gap there is none, and
    /// the hazard is taken through only the few hours that warm an assessment up.
    pub before: Option<&'a HazardState>,
}

/// What a hazard makes of one hour.
pub(crate) struct Judgement {
    /// For each link, in order. Missing data is a [`Lack`], and never a finding of no danger.
    pub links: Vec<Result<Finding, Lack>>,
    /// It is stored with the hour, and handed back in the next.
    pub state: Option<HazardState>,
}

impl Judgement {
    pub(super) fn stateless(links: Vec<Result<Finding, Lack>>) -> Self {
        Self { links, state: None }
    }
}

/// Why a hazard cannot be judged on a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Lack {
    Rain,
    Gusts,
    Temperatures,
    Precipitation,
}

impl Lack {
    pub(crate) fn is_of_the_forecast(self) -> bool {
        match self {
            Self::Rain => false,
            Self::Gusts | Self::Temperatures | Self::Precipitation => true,
        }
    }
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Rain => "measured rain",
            Self::Gusts => "forecast gusts",
            Self::Temperatures => "forecast temperatures",
            Self::Precipitation => "forecast precipitation",
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Finding {
    /// `None` for a hazard that has only thresholds.
    pub probability: Option<f64>,
    pub condition: Condition,
}

impl Finding {
    /// With its levels raised to those that its probability calls for on this road.
    pub(crate) fn graded(mut self, road: &str, rules: &Rules) -> Self {
        let (thresholds, chance) = (rules.thresholds(road), self.probability.unwrap_or(0.0));
        self.condition.level = self.condition.level.max(thresholds.level(chance));
        self.condition.hold = self.condition.hold.max(thresholds.level(chance / rules.clear_share));
        self
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Condition {
    /// The level that it calls for. The assessment raises this by the probability.
    pub level: Level,
    /// The highest level that it keeps standing, which is raised likewise.
    pub hold: Level,
    /// What is measured, such as the gust.
    pub value: f64,
    /// The same in words, as a clause.
    pub note: String,
    /// The clauses of the note that say what is to be done. An alert gives those of all its links.
    #[serde(default)]
    pub instructions: Vec<String>,
}

impl Condition {
    pub(crate) fn new(level: Level, hold: Level, value: f64, note: String) -> Self {
        Self { level, hold, value, note, instructions: Vec::new() }
    }
}

/// What a hazard remembers from hour to hour, in the form in which it is stored. A restart therefore carries on
/// exactly as an unbroken run does. Once a form is released, later releases must go on reading it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct HazardState(serde_json::Value);

impl HazardState {
    /// JSON has no NaN, so what may be missing must be an `Option`.
    pub(super) fn new(memory: &impl Serialize) -> Option<Self> {
        serde_json::to_value(memory).ok().map(Self)
    }

    /// `None` if it has some other form, and the hazard must start afresh.
    pub(super) fn read<T: DeserializeOwned>(&self) -> Option<T> {
        let unreadable =
            |error: &_| tracing::warn!("a hazard starts afresh, as its stored state cannot be read: {error}");
        T::deserialize(&self.0).inspect_err(unreadable).ok()
    }
}
