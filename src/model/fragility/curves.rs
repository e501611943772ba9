//! The stored model that turns rain into a rate of disruptions.

use serde::{Deserialize, Serialize};

use super::{durations::TwoKinds, local::Local, slides::Slides, wind::WindCurve};
use crate::{
    base::{
        geo::Point,
        numeric::{ROUNDER, chance_of_any},
    },
    model::rain::{
        WINDOWS,
        distribution::{QUADRATURE, Rain},
    },
};

/// A curve is a table at even steps of the square root of the rain, up to 400 mm, and level beyond.
pub(crate) const KNOTS: usize = 161;
const _: () = assert!(KNOTS <= u8::MAX as usize);
const KNOT_STEP_ROOT_MM: f64 = 0.125;
/// Taken from the length of a table, it leaves a position that still has an entry above it.
pub(super) const JUST_OVER_ONE: f64 = 1.000_001;

pub(crate) fn knot_mm(knot: usize) -> f64 {
    (knot as f64 * KNOT_STEP_ROOT_MM).powi(2)
}

/// The knot below a square root of rain, and the share of the way to the next.
#[inline(always)]
pub(super) fn between_knots(root_mm: f64) -> (usize, f64) {
    let position = (root_mm / KNOT_STEP_ROOT_MM).clamp(0.0, KNOTS as f64 - JUST_OVER_ONE);
    // Unlike a cast, this vectorises. On a knot it may give the one before, with a share of 1.
    let shifted = (position - 0.5) + ROUNDER;
    (usize::from(shifted.to_bits() as u8).min(KNOTS - 2), position - (shifted - ROUNDER))
}

/// The chance that a total over one window disrupts one kilometre of road, with every kilometre and hour as exposure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    pub(crate) window_h: usize,
    /// Its share in the blend.
    pub(crate) weight: f64,
    /// Disruptions a kilometre and hour, at each knot.
    pub(crate) rate: Vec<f64>,
    /// The standard deviation of the rate's logarithm, at each knot.
    pub(crate) log_sd: Vec<f64>,
    /// The heaviest rain that the curve rests on.
    pub(crate) supported_mm: f64,
}

#[inline(always)]
fn interpolate(table: &[f64], root_mm: f64) -> f64 {
    let (knot, share) = between_knots(root_mm);
    match table.get(knot..knot + 2) {
        Some([below, above]) => below + (above - below) * share,
        _ => f64::NAN,
    }
}

#[inline]
pub(crate) fn mean_over_rain_error(at_points: &[f64]) -> f64 {
    at_points.iter().zip(QUADRATURE).map(|(value, (_, weight))| value * weight).sum()
}

impl Curve {
    /// The hours over which its rain is totalled.
    pub fn window_h(&self) -> usize {
        self.window_h
    }

    /// The curve itself, for a total that is known exactly.
    pub fn probability_per_km(&self, total_mm: f64) -> f64 {
        chance_of_any(self.rate_per_km_h(total_mm) * self.window_h as f64)
    }

    /// The disruptions a kilometre and hour that the curve implies.
    pub fn rate_per_km_h(&self, total_mm: f64) -> f64 {
        interpolate(&self.rate, total_mm.sqrt())
    }

    #[inline]
    pub(crate) fn log_sd_at(&self, total_mm: f64) -> f64 {
        interpolate(&self.log_sd, total_mm.sqrt())
    }

    /// Its part of the blended rate, over the error of the rain.
    #[inline]
    pub(crate) fn weighted_rate(&self, rain: Rain) -> f64 {
        self.weight * mean_over_rain_error(&self.rates(rain))
    }

    /// The rate at each quadrature point of the rain's distribution.
    #[inline]
    pub(crate) fn rates(&self, rain: Rain) -> [f64; QUADRATURE.len()] {
        self.rates_at(rain, QUADRATURE.map(|(z, _)| z))
    }

    /// The rate at so many standard deviations up the rain's distribution.
    #[inline(always)]
    pub(crate) fn rates_at<const N: usize>(&self, rain: Rain, zs: [f64; N]) -> [f64; N] {
        let centre = rain.centre();
        // With the table's length known, no look-up needs a check of its own.
        let Ok(table) = <&[f64; KNOTS]>::try_from(&self.rate[..]) else { return [f64::NAN; N] };
        let mut rates = [0.0; N];
        for (rate, z) in rates.iter_mut().zip(zs) {
            *rate = interpolate(table, centre + rain.spread * z);
        }
        rates
    }
}

/// A place that fails more often than its rain explains.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WeakSpot {
    pub place: Point,
    /// It adds as much risk as this length of average road, whichever segment it falls on.
    pub extra_km: f64,
}

/// A kilometre, and the susceptibility that its neighbours give it. There are thousands, so it is stored as a list.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "[f64; 3]", into = "[f64; 3]")]
pub(crate) struct District {
    pub place: Point,
    pub susceptibility: f64,
}

impl From<[f64; 3]> for District {
    fn from([easting, northing, susceptibility]: [f64; 3]) -> Self {
        Self { place: Point::new(easting, northing), susceptibility }
    }
}

impl From<District> for [f64; 3] {
    fn from(District { place, susceptibility }: District) -> Self {
        [place.easting, place.northing, susceptibility]
    }
}

/// An estimate with its 95% limits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ranged {
    pub value: f64,
    pub low: f64,
    pub high: f64,
    /// How many incidents it was learnt from; zero for an assumption.
    pub incidents: usize,
}

impl Ranged {
    pub(super) fn assumed(value: f64) -> Self {
        Self { value, low: value, high: value, incidents: 0 }
    }

    pub(crate) fn words(&self, number: impl Fn(f64) -> String) -> String {
        match self.incidents {
            0 => format!("{}, assumed", number(self.value)),
            count => format!(
                "{} ({} to {}), from {count} incidents",
                number(self.value),
                number(self.low),
                number(self.high)
            ),
        }
    }
}

/// One version of the model: a curve for each window, their blend, and how disruptions behave.
///
/// It is what `trunkwatch curves show --json` prints under `model`, and can be read from there with serde.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Curves {
    pub(crate) calibrated: bool,
    pub(crate) windows: [Curve; WINDOWS],
    /// The susceptibility of road that is neither at a weak spot nor in a district.
    pub(crate) ordinary_susceptibility: f64,
    pub(crate) weak_spots: Vec<WeakSpot>,
    pub(crate) mean_duration_h: Ranged,
    /// The share of disruptions that close the road.
    pub(crate) closure_share: Ranged,
    /// The share of disruptions that was taken to be logged. The rates count the others too.
    pub(crate) response_rate: f64,
    /// `None` until enough wind incidents have been logged.
    pub(crate) wind: Option<WindCurve>,
    #[serde(default)]
    pub(crate) local: Local,
    /// With this, the curves above are of floods alone. Without it they count landslides too.
    #[serde(default)]
    pub(crate) slides: Option<Slides>,
    /// Empty unless the log shows that neighbouring roads are alike.
    #[serde(default)]
    pub(crate) districts: Vec<District>,
    /// The share of floods that are logged in the hour after the one that starts them.
    #[serde(default)]
    pub(crate) logged_next_hour: f64,
    /// Without them, durations are exponential.
    #[serde(default)]
    pub(crate) durations: Option<TwoKinds>,
    /// The rates have been multiplied by this, so that one great storm does not set their level.
    #[serde(default = "one")]
    pub(crate) uplift: f64,
}

pub(super) fn one() -> f64 {
    1.0
}

impl Curves {
    /// Whether they were fitted to logged incidents, and are not merely assumed.
    pub fn is_calibrated(&self) -> bool {
        self.calibrated
    }

    pub(crate) fn landslide_duration_h(&self) -> f64 {
        self.slides.as_ref().map_or(self.mean_duration_h, |slides| slides.mean_duration_h).value
    }

    /// The curve for totals over 1, 3, 6, 12 or 24 hours.
    pub fn curve(&self, window_h: usize) -> Option<&Curve> {
        self.windows.iter().find(|curve| curve.window_h == window_h)
    }

    /// The blended disruptions a kilometre and hour on average road, given the totals over 1, 3, 6, 12 and 24 hours.
    ///
    /// Average road has the usual climate and traffic. Landslides that have a model of their own are not counted.
    pub fn rate_per_km_h(&self, totals_mm: [f64; 5]) -> f64 {
        self.windows.iter().zip(totals_mm).map(|(curve, mm)| curve.weight * curve.rate_per_km_h(mm)).sum()
    }
}

/// Curves with the number that they are stored under.
#[derive(Clone, Debug)]
pub(crate) struct Versioned {
    pub version: i64,
    pub curves: Curves,
}
