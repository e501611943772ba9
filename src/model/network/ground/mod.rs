//! What is known of the land that a network crosses: its normal rain, and its steep and high ground.

mod built_in;
pub(crate) mod lattice;
pub(crate) mod normals;
pub(crate) mod survey;

use serde::{Deserialize, Serialize};

pub(crate) use self::built_in::{built_in_heights, built_in_high_points, built_in_steep_ha};
use self::{normals::Normals, survey::Survey};

/// It is stored with the network.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ground {
    pub annual_rain: Normals,
    pub terrain: Terrain,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Terrain {
    /// The steep stretches and high points of the Scottish trunk roads.
    #[default]
    BuiltIn,
    /// Every road is taken to be on flat ground.
    Off,
    Surveyed(Survey),
}

/// What the curves know of one segment besides its rain.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Locality {
    /// The normal rain of a year.
    pub annual_mm: Option<f64>,
    pub aadf: Option<f64>,
    /// The steep ground above it, as [`survey`] measures that.
    pub steep_ha: f64,
}

impl Locality {
    pub(crate) fn is_steep(&self) -> bool {
        const NOTABLE_HA: f64 = 5.0;
        self.steep_ha >= NOTABLE_HA
    }
}

impl Ground {
    pub(crate) fn is_built_in(&self) -> bool {
        *self == Self::default()
    }
}
