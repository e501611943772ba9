//! Landslides: a rate from two days' rain and the steep ground above the road.
//!
//! The form is this project's own. Only one site supports it, the Rest and Be Thankful on the A83, and carrying it to
//! any other is an assumption.
//!
//! The scale is set for warning, and so it expects more slides than are reported. What is missing from the earlier of
//! the two days counts as dry: that marks a steep link as incomplete, but holds no alert by itself.

use serde::{Deserialize, Serialize};

use super::{
    curves::{Curve, KNOTS, Ranged, WeakSpot, knot_mm},
    local::PowerLaw,
};
use crate::{
    base::geo::Point,
    model::{network::ground::Locality, rain::TWO_DAYS_H},
};

/// That site, and the climate and ground for which the curve stands.
const SITE: Point = Point::new(223_000.0, 707_500.0);
const SITE_ANNUAL_MM: f64 = 3200.0;
const SITE_STEEP_HA: f64 = 100.0;
/// It takes in Glen Croe and Glen Kinglas, and fades out between these distances.
const SITE_RADIUS_M: f64 = 4000.0;
const SITE_EDGE_M: f64 = 6000.0;
/// It has most of the slides on record and a tenth of the steep ground, so like ground elsewhere counts for less.
const SHARE_ELSEWHERE: f64 = 0.1;
/// The odds of a slide there go as this power of the two-day total, by a fit to 17 dated slides.
const POWER: f64 = 3.6;
/// The rate a kilometre and hour at one total. It is chosen so that the site turns amber at about that total.
const ANCHOR_MM: f64 = 60.0;
const ANCHOR_RATE: f64 = 1.37e-3;
/// The heaviest total that a dated slide had.
const SUPPORTED_MM: f64 = 147.0;
/// Slopes have settled to their own climate, so less rain is needed in a drier one.
const CLIMATE_POWER: f64 = 0.5;
/// Cuttings and embankments slip too. A kilometre of flat ground counts as this much of one at the site.
const FLAT_SHARE: f64 = 0.001;
/// One site could easily be out by a factor of seven either way for another.
const LOG_SD: f64 = 1.0;
/// The chance is of a slide that has not been reported yet, and not of the days that clearing one takes.
const MEAN_DURATION_H: f64 = 6.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Slides {
    /// For the site's ground and climate, with `scale` already in it.
    pub curve: Curve,
    /// Rain is divided by this, of the annual normal in mm.
    pub climate: PowerLaw,
    /// A kilometre counts for `flat_share`, plus its steep ground over `site_steep_ha`. Away from `site`, that second
    /// part is multiplied by `share_elsewhere`.
    pub site: Point,
    pub share_elsewhere: f64,
    pub site_steep_ha: f64,
    pub flat_share: f64,
    /// Where slides have been logged.
    pub weak_spots: Vec<WeakSpot>,
    /// The rates over the assumed ones.
    pub scale: Ranged,
    pub mean_duration_h: Ranged,
    pub closure_share: Ranged,
}

impl Slides {
    pub(crate) fn starting() -> Self {
        Self {
            curve: Curve {
                window_h: TWO_DAYS_H,
                weight: 1.0,
                rate: (0..KNOTS).map(|knot| ANCHOR_RATE * (knot_mm(knot) / ANCHOR_MM).powf(POWER)).collect(),
                log_sd: vec![LOG_SD; KNOTS],
                supported_mm: SUPPORTED_MM,
            },
            climate: PowerLaw { usual: SITE_ANNUAL_MM, power: CLIMATE_POWER },
            site: SITE,
            share_elsewhere: SHARE_ELSEWHERE,
            site_steep_ha: SITE_STEEP_HA,
            flat_share: FLAT_SHARE,
            weak_spots: Vec::new(),
            scale: Ranged::assumed(1.0),
            mean_duration_h: Ranged::assumed(MEAN_DURATION_H),
            closure_share: Ranged::assumed(1.0),
        }
    }

    pub(super) fn rain_factor(&self, locality: &Locality) -> f64 {
        1.0 / self.climate.factor(locality.annual_mm)
    }

    pub(super) fn length_factor(&self, place: Point, locality: &Locality) -> f64 {
        let away = ((place.distance_m(self.site) - SITE_RADIUS_M) / (SITE_EDGE_M - SITE_RADIUS_M)).clamp(0.0, 1.0);
        let share = 1.0 + away * (self.share_elsewhere - 1.0);
        self.flat_share + share * locality.steep_ha / self.site_steep_ha
    }
}
