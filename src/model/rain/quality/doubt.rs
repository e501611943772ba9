//! What is amiss with sources that go on answering, in the form in which an hour stores and publishes it.

use serde::{Deserialize, Serialize};

use super::dispute::{Dispute, Wetter};
use crate::{
    base::{geo::Point, numeric::round_to},
    model::{network::places::name_of, rain::observations::Station},
};

/// Gauges this near to one another are told of as one area.
const AREA_M: f64 = 50_000.0;
const DECIMALS: i32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum Doubt {
    /// Some gauges and the radar are far apart. The figures are those of the gauge where they are furthest.
    Disagreement {
        near: String,
        gauges: usize,
        gauge_mm: f64,
        radar_mm: f64,
        hours: usize,
    },
    /// It is left out of the radar.
    FixedEcho {
        near: String,
        radar_mm: f64,
    },
    /// These two leave the hour without radar.
    RadarRepeats,
    RadarIsBlank,
    /// The copies are left out.
    GaugesRepeatADay,
    /// Their readings are used, as the last that are known.
    GaugesStandStill,
}

impl Doubt {
    pub(crate) fn fixed_echo(place: Point, radar_mm: f32) -> Self {
        Self::FixedEcho { near: name_of(place), radar_mm: round_to(radar_mm.into(), DECIMALS) }
    }

    pub(crate) fn is_a_disagreement(&self) -> bool {
        matches!(self, Self::Disagreement { .. })
    }

    /// One for each area, the widest apart first.
    pub(crate) fn disagreements(disputes: &[Dispute], stations: &[Station]) -> Vec<Self> {
        let apart_mm = |dispute: &Dispute| (dispute.gauge_mm - dispute.radar_mm).abs();
        let mut left: Vec<&Dispute> = disputes.iter().filter(|dispute| dispute.is_established).collect();
        left.sort_by(|a, b| apart_mm(a).total_cmp(&apart_mm(b)));
        let mut areas = Vec::new();
        while let Some(worst) = left.pop() {
            let place = stations[worst.station].place;
            let is_alike = |wetter: Wetter, station: usize| {
                wetter == worst.wetter && stations[station].place.distance_m(place) <= AREA_M
            };
            let others = left.extract_if(.., |other| is_alike(other.wetter, other.station)).count();
            areas.push(Self::Disagreement {
                near: name_of(place),
                gauges: 1 + others,
                gauge_mm: round_to(worst.gauge_mm, DECIMALS),
                radar_mm: round_to(worst.radar_mm, DECIMALS),
                hours: worst.span_h,
            });
        }
        areas
    }
}
