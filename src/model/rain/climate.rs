//! Kriging rain as a share of the normal, so that a wet glen between drier gauges is not smoothed away.

use super::{distribution::Rain, kriging::Gauge};
use crate::{
    base::geo::Point,
    model::network::ground::normals::{Normals, USUAL_ANNUAL_MM},
};

/// A place's normal over the usual one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Wetness(f64);

impl Wetness {
    /// It changes nothing.
    pub(crate) const USUAL: Self = Self(1.0);

    pub(crate) fn at(place: Point, normals: &Normals) -> Self {
        normals.annual_mm(place).map_or(Self::USUAL, |annual_mm| Self(annual_mm / USUAL_ANNUAL_MM))
    }

    /// What a gauge here would have had in the usual climate.
    pub(crate) fn taken_out(self, gauge: Gauge) -> Gauge {
        Gauge::new(gauge.site, gauge.rain_mm / self.0)
    }

    /// The rain here, from an estimate for the usual climate. Scaling its spread too would overstate the hazard.
    #[inline]
    pub(crate) fn put_back(self, rain: Rain) -> Rain {
        Rain { mean_mm: rain.mean_mm * self.0, ..rain }
    }
}
