//! Estimating rain between gauges, with or without radar.
//!
//! ```
//! use trunkwatch::{Point, kriging::{Gauge, Kriging, Method, Site}};
//!
//! let site = |easting, radar_mm| Site::new(Point::new(easting, 700_000.0)).with_radar_mm(radar_mm);
//! let gauges = [Gauge::new(site(200_000.0, 2.0), 3.0), Gauge::new(site(220_000.0, 6.0), 8.0)];
//! let estimates = Kriging::new(Method::Merged).estimate(&gauges, &[site(210_000.0, 4.0)])?;
//! assert!(estimates[0].mm() > 4.0 && estimates[0].quantile_mm(0.975) > estimates[0].mm());
//! # Ok::<(), trunkwatch::kriging::Error>(())
//! ```

use std::{fmt, str::FromStr};

pub use super::variogram::{Model, Variogram};
use super::{classic, distribution::Rain, merged};
use crate::{
    base::{geo::Point, numeric::normal_quantile},
    model::network::index::PointIndex,
};

/// No rain total is larger; a reading above it is a fault or a code for "missing".
const MOST_MM: f64 = 1e5;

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

    fn cleaned(self) -> Self {
        let radar_mm = self.radar_mm.filter(|mm| (0.0..MOST_MM).contains(mm));
        Self { radar_mm, altitude_m: self.altitude_m.filter(|metres| metres.abs() < 1e5), ..self }
    }

    fn is_placed(&self) -> bool {
        self.place.array().iter().all(|metres| metres.abs() < 1e9)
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
}

/// A way to estimate rain. All but [`Method::Merged`] are those that Macdonald et al. (2024) compare.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Kriging about a known mean.
    Simple,
    /// Kriging about an unknown, constant mean.
    Ordinary,
    /// Kriging with a drift on easting and northing.
    Universal,
    /// Kriging with an external drift on radar.
    DriftRadar,
    /// Kriging with an external drift on easting, northing and radar: the report's choice.
    DriftXyRadar,
    /// Kriging with an external drift on altitude.
    DriftAltitude,
    /// A least-squares line on radar, with its residuals kriged.
    Regression,
    /// A least-squares fit on easting, northing and radar, with its residuals kriged.
    RegressionXyRadar,
    /// The radar as it stands.
    Radar,
    /// Radar corrected by the gauges, with a spread that grows with the rain. It scores best.
    #[default]
    Merged,
}

impl Method {
    pub(crate) const NAMES: [(Self, &str); 10] = [
        (Self::Simple, "simple"),
        (Self::Ordinary, "ordinary"),
        (Self::Universal, "universal"),
        (Self::DriftRadar, "drift-radar"),
        (Self::DriftXyRadar, "drift-xy-radar"),
        (Self::DriftAltitude, "drift-altitude"),
        (Self::Regression, "regression"),
        (Self::RegressionXyRadar, "regression-xy-radar"),
        (Self::Radar, "radar"),
        (Self::Merged, "merged"),
    ];

    pub(crate) fn uses_radar(self) -> bool {
        !matches!(self, Self::Simple | Self::Ordinary | Self::Universal | Self::DriftAltitude)
    }

    /// Whether a site has all that the method would use.
    fn is_served_by(self, site: &Site) -> bool {
        (!self.uses_radar() || site.radar_mm.is_some()) && (self != Self::DriftAltitude || site.altitude_m.is_some())
    }

    /// What the method becomes where its radar or altitude is missing.
    fn on_gauges_alone(self) -> Self {
        match self {
            Self::DriftXyRadar | Self::RegressionXyRadar => Self::Universal,
            Self::Merged | Self::Radar => Self::Merged,
            _ => Self::Ordinary,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES.iter().find(|(method, _)| method == self).map_or("", |(_, name)| name))
    }
}

impl FromStr for Method {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let found = Self::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(text));
        found.map(|&(method, _)| method).ok_or_else(|| Error::UnknownMethod(text.to_owned()))
    }
}

/// Why rain cannot be estimated.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No method has this name.
    #[error("{0:?} is not one of {names}", names = Method::NAMES.map(|(_, name)| name).join(", "))]
    UnknownMethod(String),
    /// This target, counted from 1, has no position, or has no radar when no gauge has a reading.
    #[error("target {0} has no position, or has neither a gauge nor radar to go by")]
    NoData(usize),
    /// The variogram gives a covariance that cannot be solved.
    #[error("the gauges' covariance cannot be factored")]
    Singular,
    /// A variogram was given to a method that takes none.
    #[error("the method {0} takes no variogram")]
    VariogramUnused(Method),
}

/// The rain at one place, as a new gauge there would read it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate(pub(super) Shape);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Normal { mm: f64, variance_mm2: f64 },
    Squared(Rain),
}

impl Estimate {
    /// The expected rain.
    pub fn mm(&self) -> f64 {
        match self.0 {
            Shape::Normal { mm, .. } | Shape::Squared(Rain { mean_mm: mm, .. }) => mm,
        }
    }

    /// The variance of the error, nugget included.
    pub fn variance_mm2(&self) -> f64 {
        match self.0 {
            Shape::Normal { variance_mm2, .. } => variance_mm2,
            Shape::Squared(rain) => rain.variance_mm2(),
        }
    }

    /// The rain that is not exceeded with probability `p`, cut off at zero. NaN unless `p` is from 0 to 1.
    pub fn quantile_mm(&self, p: f64) -> f64 {
        if (0.0..=1.0).contains(&p) { self.at_z_mm(normal_quantile(p.clamp(1e-15, 1.0 - 1e-15))) } else { f64::NAN }
    }

    pub(crate) fn at_z_mm(&self, z: f64) -> f64 {
        match self.0 {
            Shape::Normal { mm, variance_mm2 } => (mm + z * variance_mm2.sqrt()).max(0.0),
            Shape::Squared(rain) => rain.at_z_mm(z),
        }
    }

    pub(crate) fn rain(&self) -> Rain {
        match self.0 {
            Shape::Normal { mm, variance_mm2 } => Rain::from_normal(mm, variance_mm2.sqrt()),
            Shape::Squared(rain) => rain,
        }
    }
}

/// A method with its settings.
#[derive(Clone, Copy, Debug, Default)]
pub struct Kriging {
    pub(super) method: Method,
    pub(super) variogram: Option<Variogram>,
    pub(super) mean_mm: Option<f64>,
}

impl Kriging {
    /// The method with its variogram fitted to the gauges, and its estimates held within what the data supports.
    pub fn new(method: Method) -> Self {
        Self { method, variogram: None, mean_mm: None }
    }

    /// Uses this variogram, and gives the textbook result: nothing is fitted or cut off, so an estimate can be negative.
    #[must_use]
    pub fn with_variogram(self, variogram: Variogram) -> Self {
        Self { variogram: Some(variogram), ..self }
    }

    /// The known mean for [`Method::Simple`], in place of the gauges' own.
    #[must_use]
    pub fn with_mean_mm(self, mean_mm: f64) -> Self {
        Self { mean_mm: Some(mean_mm).filter(|mm| mm.is_finite()), ..self }
    }

    /// The rain at each target, from all the gauges, on all cores.
    ///
    /// A target without the radar or altitude that the method uses is estimated from the gauges alone,
    /// and with no gauges the radar stands alone.
    ///
    /// # Errors
    /// If a target has nothing to go by, or the variogram does not suit the method.
    pub fn estimate(&self, gauges: &[Gauge], targets: &[Site]) -> Result<Vec<Estimate>, Error> {
        if self.variogram.is_some() && matches!(self.method, Method::Merged | Method::Radar) {
            return Err(Error::VariogramUnused(self.method));
        }
        let gauges: Vec<Gauge> = (gauges.iter())
            .filter(|gauge| (0.0..MOST_MM).contains(&gauge.rain_mm) && gauge.site.is_placed())
            .map(|gauge| Gauge::new(gauge.site.cleaned(), gauge.rain_mm))
            .collect();
        let served: Vec<Gauge> = gauges.iter().filter(|gauge| self.method.is_served_by(&gauge.site)).copied().collect();

        let mut estimates = vec![None; targets.len()];
        let (mut in_full, mut on_gauges) = (Vec::new(), Vec::new());
        for (number, site) in targets.iter().map(|site| site.cleaned()).enumerate() {
            match site.radar_mm {
                _ if !site.is_placed() => return Err(Error::NoData(number + 1)),
                Some(mm) if self.method == Method::Radar || gauges.is_empty() => {
                    estimates[number] = Some(Estimate(Shape::Squared(merged::radar_alone(mm))))
                }
                _ if gauges.is_empty() => return Err(Error::NoData(number + 1)),
                _ if self.method.is_served_by(&site) && !served.is_empty() => in_full.push((number, site)),
                _ => on_gauges.push((number, Site::new(site.place))),
            }
        }
        let bare: Vec<Gauge> =
            gauges.iter().map(|gauge| Gauge::new(Site::new(gauge.site.place), gauge.rain_mm)).collect();
        for (method, gauges, targets) in
            [(self.method, &served, in_full), (self.method.on_gauges_alone(), &bare, on_gauges)]
        {
            let (numbers, sites): (Vec<usize>, Vec<Site>) = targets.into_iter().unzip();
            let found = match method {
                _ if sites.is_empty() => continue,
                Method::Merged => merged::estimate(gauges, &sites)
                    .map(|rain| rain.into_iter().map(|rain| Estimate(Shape::Squared(rain))).collect()),
                _ => classic::estimate(&Self { method, ..*self }, gauges, &sites),
            };
            for (number, estimate) in numbers.into_iter().zip(found.ok_or(Error::Singular)?) {
                estimates[number] = Some(estimate);
            }
        }
        let mut estimates: Vec<Estimate> = estimates.into_iter().flatten().collect();
        if self.method == Method::Merged && (1..gauges.len()).contains(&served.len()) {
            heed_gauges_without_radar(&mut estimates, &gauges, &bare, targets).ok_or(Error::Singular)?;
        }
        Ok(estimates)
    }
}

/// A gauge in a hole in the radar's cover has no part in the merge. So a target that is nearer to such a gauge than to
/// any other leans towards the estimate from the gauges alone, the more so the nearer it is.
fn heed_gauges_without_radar(
    estimates: &mut [Estimate],
    gauges: &[Gauge],
    bare: &[Gauge],
    targets: &[Site],
) -> Option<()> {
    let index = |covered: bool| {
        PointIndex::new(
            gauges.iter().filter(|gauge| gauge.site.radar_mm.is_some() == covered).map(|gauge| gauge.site.place),
        )
    };
    let (covered, uncovered) = (index(true), index(false));
    let lean = |(number, target): (usize, &Site)| {
        let share = 1.0 - uncovered.nearest(target.place)?.1 / covered.nearest(target.place)?.1;
        (share > 0.0 && target.radar_mm.is_some()).then_some(((number, share), Site::new(target.place)))
    };
    let (leaning, sites): (Vec<(usize, f64)>, Vec<Site>) = targets.iter().enumerate().filter_map(lean).unzip();
    if !sites.is_empty() {
        for ((number, share), alone) in leaning.into_iter().zip(merged::estimate(bare, &sites)?) {
            estimates[number] = Estimate(Shape::Squared(estimates[number].rain().towards(alone, share)));
        }
    }
    Some(())
}
