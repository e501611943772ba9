//! The gauges that the radar disputes in some run of hours, and the places whose rain that puts in doubt.

use std::collections::BTreeSet;

use super::{places::Places, screened::Screened};
use crate::{
    base::geo::Point,
    model::rain::{
        kriging::Gauge,
        quality::{TIMES_APART, Wetter},
    },
};

/// About as far as one gauge bears on the estimate.
const REACH_M: f64 = 25_000.0;
/// A gauge can be far drier than the radar from this much radar rain.
const LEAST_RADAR_MM: f64 = 1.0;
/// Such a gauge may not take a total as heavy as the first down to under the second share of it.
const HEAVY_MM: f64 = 15.0;
const LEAST_SHARE_LEFT: f64 = 0.6;

pub(super) fn is_far_drier(gauge_mm: f64, radar_mm: f64) -> bool {
    radar_mm >= LEAST_RADAR_MM.max(TIMES_APART * gauge_mm)
}

/// A failed gauge on the edge of a storm has too little rain over it to be disputed, and still scales down the middle.
pub(super) fn is_pulled_down(place: Point, estimate_mm: f64, radar_mm: f64, gauges: &[Gauge]) -> bool {
    let may_have_failed = |gauge: &Gauge| {
        gauge.site.radar_mm.is_some_and(|radar_mm| is_far_drier(gauge.rain_mm, radar_mm))
            && gauge.site.place.distance_m(place) <= REACH_M
    };
    radar_mm >= HEAVY_MM && estimate_mm < LEAST_SHARE_LEFT * radar_mm && gauges.iter().any(may_have_failed)
}

pub(super) struct Disputed {
    /// By number, those that have far less rain than the radar, and those that have far more.
    pub too_dry: BTreeSet<usize>,
    pub too_wet: BTreeSet<usize>,
    places: Vec<Point>,
}

impl Disputed {
    pub(super) fn in_hours(hours: &[&Screened], places: &Places) -> Self {
        let with = |wetter| hours.iter().flat_map(|hour| hour.disputes_with(wetter)).collect::<BTreeSet<_>>();
        let too_wet = with(Wetter::Gauge);
        // A gauge that has been both keeps its rain, which is the graver view.
        let too_dry = &with(Wetter::Radar) - &too_wet;
        let places = too_dry.union(&too_wet).map(|&station| places.stations[station].place).collect();
        Self { too_dry, too_wet, places }
    }

    pub(super) fn reaches(&self, place: Point) -> bool {
        self.places.iter().any(|gauge| gauge.distance_m(place) <= REACH_M)
    }
}
