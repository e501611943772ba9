//! What the planner chooses, and the checks that need several choices.

use std::path::PathBuf;

use super::correlation::Correlation;
use crate::{base::limits, sources::account::Reader};

/// An integral needs two ends.
const LEAST_MAPS: usize = 2;

pub(crate) struct Settings {
    /// Invented floods take the place of the maps, and invented costs serve if none are given.
    pub example: bool,
    pub depth_maps: Vec<Map>,
    /// A return period without one has still water.
    pub velocity_maps: Vec<Map>,
    /// Tables of what each class stands for, if the maps are of classes.
    pub depth_bands: Option<PathBuf>,
    pub velocity_bands: Option<PathBuf>,
    /// Take no-data cells of the depth maps to be dry land, and not unknown.
    pub no_data_is_dry: bool,
    /// Each gives one result. There must be at least one.
    pub correlations: Vec<Correlation>,
    /// How many fields to draw for each result.
    pub samples: usize,
    /// The most that points along a road may be apart.
    pub spacing_m: f64,
    /// In place of that of the damage function.
    pub noise_sd: Option<f64>,
    /// Without it, the damage function is the published one.
    pub fit_to: Option<FitTo>,
    /// A table of pounds a metre by road class.
    pub costs: Option<PathBuf>,
    pub seed: u64,
    pub reader: Reader,
}

/// The file of a map for one return period.
#[derive(Clone)]
pub(crate) struct Map {
    pub years: f64,
    pub path: PathBuf,
}

/// The file that the damage function is fitted to.
pub(crate) enum FitTo {
    /// Minimum, mode and maximum by class of depth and velocity.
    Table(PathBuf),
    Observations(PathBuf),
}

/// The return periods of the maps do not go together.
#[derive(Debug, thiserror::Error)]
pub(crate) enum BadPeriods {
    #[error("--depth gives the return period of {0} years twice")]
    DepthTwice(f64),
    #[error("--velocity gives the return period of {0} years twice")]
    VelocityTwice(f64),
    #[error("--velocity has a return period of {0} years, but --depth does not")]
    VelocityWithoutDepth(f64),
    #[error(
        "annual damage is an integral between return periods; give --depth for {LEAST_MAPS} to {}",
        limits::FLOOD_MAPS
    )]
    Count,
}

impl Settings {
    pub(super) fn velocity_map(&self, years: f64) -> Option<&Map> {
        self.velocity_maps.iter().find(|map| map.years == years)
    }

    pub(super) fn fits_to_table(&self) -> bool {
        matches!(self.fit_to, Some(FitTo::Table(_)))
    }

    pub(super) fn check_periods(&self) -> Result<(), BadPeriods> {
        if let Some(years) = repeated_period(&self.depth_maps) {
            return Err(BadPeriods::DepthTwice(years));
        }
        if let Some(years) = repeated_period(&self.velocity_maps) {
            return Err(BadPeriods::VelocityTwice(years));
        }
        if let Some(map) = self.velocity_maps.iter().find(|map| count_of(&self.depth_maps, map.years) == 0) {
            return Err(BadPeriods::VelocityWithoutDepth(map.years));
        }
        if !(LEAST_MAPS..=limits::FLOOD_MAPS).contains(&self.depth_maps.len()) {
            return Err(BadPeriods::Count);
        }
        Ok(())
    }
}

fn count_of(maps: &[Map], years: f64) -> usize {
    maps.iter().filter(|map| map.years == years).count()
}

fn repeated_period(maps: &[Map]) -> Option<f64> {
    maps.iter().map(|map| map.years).find(|&years| count_of(maps, years) > 1)
}
