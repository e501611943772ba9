//! How a place's climate and traffic bear on its curves.

use serde::{Deserialize, Serialize};

use crate::model::network::ground::Locality;

/// No place's normal or traffic counts as more than this many times the usual, or as less than one part in as many.
const MOST_RATIO: f64 = 16.0;

/// A factor that goes as a power of some figure. The default is always 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PowerLaw {
    /// The figure at which the factor is 1, as it is where the figure is not known.
    pub usual: f64,
    pub power: f64,
}

impl Default for PowerLaw {
    fn default() -> Self {
        Self { usual: 1.0, power: 0.0 }
    }
}

impl PowerLaw {
    pub(super) fn ratio(self, figure: Option<f64>) -> f64 {
        figure.map_or(1.0, |figure| (figure / self.usual).clamp(1.0 / MOST_RATIO, MOST_RATIO))
    }

    pub(super) fn factor(self, figure: Option<f64>) -> f64 {
        self.ratio(figure).powf(self.power)
    }
}

/// Drains and culverts are built for the local climate, and a flood on a busy road is more often a disruption.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Local {
    /// Rain is divided by this, of the annual normal in mm, before it meets a curve.
    pub climate: PowerLaw,
    /// A road's length is multiplied by this, of its vehicles a day.
    pub traffic: PowerLaw,
}

impl Local {
    /// What the rain is multiplied by.
    pub(crate) fn rain_factor(&self, locality: &Locality) -> f64 {
        1.0 / self.climate.factor(locality.annual_mm)
    }

    pub(crate) fn length_factor(&self, locality: &Locality) -> f64 {
        self.traffic.factor(locality.aadf)
    }
}
