//! What goes into an estimate: places, and the gauges that stand at some of them.

use crate::base::geo::Point;

/// No rain total is larger; a reading above it is a fault or a code for "missing".
const MOST_MM: f64 = 1e5;
/// Likewise for a height, and for a coordinate.
const MOST_ALTITUDE_M: f64 = 1e5;
const MOST_COORDINATE_M: f64 = 1e9;

/// A place, with what is known there besides gauge rain.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Site {
    /// Where it is.
    pub place: Point,
    /// The radar's total over the same period as the gauges'.
    pub radar_mm: Option<f64>,
    /// Height above sea level.
    pub altitude_m: Option<f64>,
}

impl Site {
    /// A place of which nothing else is known.
    pub fn new(place: Point) -> Self {
        Self { place, radar_mm: None, altitude_m: None }
    }

    /// The same place with a radar total. One that is NaN or negative counts as missing.
    #[must_use]
    pub fn with_radar_mm(self, radar_mm: f64) -> Self {
        Self { radar_mm: Some(radar_mm), ..self }.cleaned()
    }

    /// The same place with its height.
    #[must_use]
    pub fn with_altitude_m(self, altitude_m: f64) -> Self {
        Self { altitude_m: Some(altitude_m), ..self }.cleaned()
    }

    /// Without any value that cannot be true.
    pub(super) fn cleaned(self) -> Self {
        Self {
            place: self.place,
            radar_mm: self.radar_mm.filter(|mm| (0.0..MOST_MM).contains(mm)),
            altitude_m: self.altitude_m.filter(|metres| metres.abs() < MOST_ALTITUDE_M),
        }
    }

    pub(super) fn is_placed(&self) -> bool {
        self.place.array().iter().all(|metres| metres.abs() < MOST_COORDINATE_M)
    }
}

/// A gauge's total.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gauge {
    /// Where it stands.
    pub site: Site,
    /// What it caught. A gauge whose total is NaN or negative is left out.
    pub rain_mm: f64,
}

impl Gauge {
    /// The gauge at `site` that caught `rain_mm`.
    pub fn new(site: Site, rain_mm: f64) -> Self {
        Self { site, rain_mm }
    }

    /// The gauge with its site cleaned, or `None` if its total or its place cannot be true.
    pub(super) fn cleaned(&self) -> Option<Self> {
        let is_usable = (0.0..MOST_MM).contains(&self.rain_mm) && self.site.is_placed();
        is_usable.then(|| Self::new(self.site.cleaned(), self.rain_mm))
    }

    /// Without its radar and altitude.
    pub(super) fn bare(&self) -> Self {
        Self::new(Site::new(self.site.place), self.rain_mm)
    }
}
