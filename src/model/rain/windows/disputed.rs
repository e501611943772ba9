//! The gauges that the radar disputes in some run of hours, and the places whose rain that puts in doubt.

use std::collections::BTreeSet;

use super::{places::Places, screened::Screened};
use crate::{base::geo::Point, model::rain::quality::Wetter};

/// About as far as one gauge bears on the estimate.
const REACH_M: f64 = 25_000.0;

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
