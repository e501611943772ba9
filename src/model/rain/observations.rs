//! What the gauges and the radar saw.

use std::collections::BTreeMap;

use crate::{
    base::{
        geo::{Bounds, Point},
        time::Hour,
    },
    model::radar::{raster::Raster, total::RadarHour},
};

/// Radar is kept this far beyond the roads and gauges, so that rain can be seen coming.
const AREA_MARGIN_M: f64 = 80_000.0;
/// The radar is blurred by a Gaussian this wide, as rain drifts between the beam and the ground.
const BLUR_M: f64 = 1500.0;

const SEPA_CHECKED: i64 = 50;
const SEPA_SUSPECT: i64 = 150;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Station {
    pub id: String,
    pub name: String,
    pub place: Point,
    pub altitude_m: Option<f64>,
}

/// How far the owner of a gauge vouches for a reading, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Quality {
    Checked,
    Unchecked,
    Suspect,
}

impl Quality {
    pub(crate) const ALL: [Self; 3] = [Self::Checked, Self::Unchecked, Self::Suspect];

    /// SEPA's codes. All live readings are 254, "not yet checked", and are kept.
    pub(crate) fn from_code(code: i64) -> Self {
        match code {
            SEPA_CHECKED => Self::Checked,
            SEPA_SUSPECT => Self::Suspect,
            _ => Self::Unchecked,
        }
    }
}

/// One gauge's total for one hour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    pub mm: f32,
    pub quality: Quality,
}

/// An hour's readings by station number. It may be shorter than the list of stations.
pub(crate) type Readings = Vec<Option<Reading>>;

/// All that was seen of the rain in one hour.
#[derive(Clone, Debug)]
pub(crate) struct Observed {
    pub hour: Hour,
    pub readings: Readings,
    pub radar: RadarHour,
}

/// The radar's total at a place, read in two ways. Both are NaN where it has no cover.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct RadarAt {
    pub sharp_mm: f32,
    pub blurred_mm: f32,
}

impl RadarAt {
    const MISSING: Self = Self { sharp_mm: f32::NAN, blurred_mm: f32::NAN };

    pub(super) fn read(total_mm: &Raster, place: Point) -> Self {
        let blurred_mm = total_mm.blurred_at(place, BLUR_M);
        if blurred_mm.is_nan() {
            return Self::MISSING;
        }
        Self { sharp_mm: total_mm.interpolated_at(place), blurred_mm }
    }

    pub(super) fn is_covered(&self) -> bool {
        !self.sharp_mm.is_nan()
    }
}

/// The part of a radar frame that is worth keeping for these roads and gauges.
pub(crate) fn area_of_interest(targets: &[Point], stations: &[Station]) -> Bounds {
    Bounds::around(targets.iter().copied().chain(stations.iter().map(|station| station.place)), AREA_MARGIN_M)
}

/// Changes to stored readings, by hour: a station's number and what it now reads.
pub(crate) type HourlyReadings = BTreeMap<Hour, Vec<(usize, Reading)>>;

/// By hour, the numbers of the stations whose owner says that they have no reading.
pub(crate) type Blanks = BTreeMap<Hour, Vec<usize>>;
