//! What the planner chooses.

use serde::Serialize;

use super::delay::Delays;

pub(crate) struct Settings {
    /// How much more rain there is in each climate after today's.
    pub uplifts_percent: Vec<f64>,
    /// Whether the uplifts apply only from December to February.
    pub winter_only: bool,
    pub delays: Delays,
    pub rank_by: Measure,
}

/// What protecting a link should save most of.
#[derive(Clone, Copy, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Measure {
    /// Time lost by traffic
    VehicleHours,
    /// The same for each kilometre that must be protected
    VehicleHoursPerKm,
    /// The number of disruptions
    Disruptions,
    /// Independent pathways (WIPW) lost, and for how long
    Resilience,
}

impl Measure {
    pub(super) fn words(self) -> &'static str {
        match self {
            Self::VehicleHours => "vehicle-hours",
            Self::VehicleHoursPerKm => "vehicle-hours per km",
            Self::Disruptions => "disruptions",
            Self::Resilience => "WIPW-hours",
        }
    }
}
