//! The methods: their names, and what each needs.

use std::{fmt, str::FromStr};

use super::{Error, site::Site};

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
    pub(super) fn is_served_by(self, site: &Site) -> bool {
        let lacks_radar = self.uses_radar() && site.radar_mm.is_none();
        let lacks_altitude = self == Self::DriftAltitude && site.altitude_m.is_none();
        !lacks_radar && !lacks_altitude
    }

    /// What the method becomes where its radar or altitude is missing.
    pub(super) fn on_gauges_alone(self) -> Self {
        match self {
            Self::DriftXyRadar | Self::RegressionXyRadar => Self::Universal,
            Self::Merged | Self::Radar => Self::Merged,
            _ => Self::Ordinary,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = Self::NAMES.iter().find(|(method, _)| method == self);
        f.pad(found.map_or("", |(_, name)| name))
    }
}

impl FromStr for Method {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let found = Self::NAMES.iter().find(|(_, name)| name.eq_ignore_ascii_case(text));
        found.map(|&(method, _)| method).ok_or_else(|| Error::UnknownMethod(text.to_owned()))
    }
}
