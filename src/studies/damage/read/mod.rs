//! Flood maps, read only where roads cross them, and the tables that go with them.

mod bands;
pub(super) mod tables;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use self::bands::Bands;
use super::{exposure::Flood, settings::Settings};
use crate::{
    base::{geo::Point, limits, words::some_of},
    jobs::progress::Progress,
    sources::{
        account::{Kind, Reader},
        files::Source,
        grids::{Cell, Grid},
        units,
    },
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Depth,
    Velocity,
}

impl Quantity {
    /// Its name, its unit, and the most that a flood could bring.
    fn facts(self) -> (&'static str, &'static units::Quantity, f64) {
        match self {
            Self::Depth => ("depth", &units::HEIGHT, limits::FLOOD_DEPTH_M),
            Self::Velocity => ("velocity", &units::WATER_SPEED, limits::FLOOD_VELOCITY_MS),
        }
    }
}

/// A map of classes has no more than this many, numbered from zero or one.
const MOST_CLASSES: f32 = 20.0;

/// Reads the maps of one quantity.
struct MapReader<'a> {
    quantity: Quantity,
    bands: Option<Bands>,
    reader: &'a Reader,
    /// Those whose values look like classes, though they do not say so.
    in_doubt: Vec<String>,
    /// Those with nothing but ones and dry land, which are in doubt unless another map has more.
    extents: Vec<String>,
    has_measures: bool,
}

/// The maps of every return period, at each of `points`, with any cautions about them.
pub(super) fn floods<P: Progress>(settings: &Settings, points: &[Point]) -> Result<(Vec<Flood>, Vec<String>)> {
    let progress = P::start(settings.depth_maps.len() + settings.velocity_maps.len(), "maps");
    let mut depths = MapReader::new(Quantity::Depth, settings.depth_bands.as_deref(), &settings.reader)?;
    let mut velocities = MapReader::new(Quantity::Velocity, settings.velocity_bands.as_deref(), &settings.reader)?;
    let mut floods = Vec::new();
    for depth_map in &settings.depth_maps {
        let years = depth_map.years;
        let mut depth_m = depths.read(&depth_map.path, points)?;
        if settings.no_data_is_dry {
            for cell in depth_m.iter_mut().filter(|cell| **cell == Cell::NoData) {
                *cell = Cell::Value(0.0);
            }
        }
        progress.advance(1);

        let mut velocity_ms = None;
        if let Some(velocity_map) = settings.velocity_map(years) {
            velocity_ms = Some(velocities.read(&velocity_map.path, points)?);
            progress.advance(1);
        }
        floods.push(Flood { years, depth_m, velocity_ms });
    }
    Ok((floods, depths.caution().into_iter().chain(velocities.caution()).collect()))
}

impl<'a> MapReader<'a> {
    fn new(quantity: Quantity, bands: Option<&Path>, reader: &'a Reader) -> Result<Self> {
        let bands = bands.map(|path| Bands::read(path, quantity, reader)).transpose()?;
        Ok(Self { quantity, bands, reader, in_doubt: Vec::new(), extents: Vec::new(), has_measures: false })
    }

    /// A map's value at each of `points`. It is a GeoTIFF or an ESRI ASCII grid, whatever its name.
    fn read(&mut self, path: &Path, points: &[Point]) -> Result<Vec<Cell>> {
        let (name, units, _) = self.quantity.facts();
        let shown = || path.display().to_string();
        let grid = Grid::open(path, self.reader)?;
        if let Some(bands) = &self.bands {
            return bands.values_of(grid.cells_under(points)?).with_context(shown);
        }
        let grid = grid.of(units)?;
        ensure!(
            !grid.declares_classes(),
            "{}: its values are classes, by its palette or its names for them; {}",
            shown(),
            self.advice()
        );
        let cells = grid.cells_under(points)?;
        if grid.is_bare() && could_be_classes(&cells) {
            grid.page.remark(
                Kind::Assumed,
                format!("its whole numbers are not classes of {name}; if they are, {}", self.advice()),
            );
            if grid.has_whole_numbers() || has_several_wet_values(&cells) {
                self.in_doubt.push(shown());
            }
        }
        if grid.is_bare() && is_only_an_extent(&cells) {
            self.extents.push(shown());
        } else if wet_values(&cells).next().is_some() {
            self.has_measures = true;
        }
        checked(cells, self.quantity, points).with_context(shown)
    }

    fn advice(&self) -> String {
        let (name, ..) = self.quantity.facts();
        format!("give the {name} of each class with --{name}-bands")
    }

    fn caution(&self) -> Option<String> {
        let (_, units, _) = self.quantity.facts();
        let are_all_extents = self.in_doubt.is_empty() && !self.has_measures;
        let in_doubt = if are_all_extents { &self.extents } else { &self.in_doubt };
        let maps = Some(some_of(in_doubt, limits::FLOOD_MAPS)).filter(|maps| !maps.is_empty())?;
        Some(format!(
            "There are only a few small whole numbers in {maps}, and they are taken to be in {}. If they are classes, or mark the flood's extent, {}.",
            units.own().name,
            self.advice()
        ))
    }
}

fn wet_values(cells: &[Cell]) -> impl Iterator<Item = f32> {
    cells.iter().filter_map(|cell| cell.value()).filter(|&value| value > 0.0)
}

fn could_be_classes(cells: &[Cell]) -> bool {
    wet_values(cells).next().is_some() && wet_values(cells).all(|value| value.fract() == 0.0 && value <= MOST_CLASSES)
}

fn is_only_an_extent(cells: &[Cell]) -> bool {
    let has_dry_land = cells.iter().any(|cell| matches!(cell, Cell::NoData | Cell::Value(0.0)));
    has_dry_land && wet_values(cells).next().is_some() && wet_values(cells).all(|value| value == 1.0)
}

fn has_several_wet_values(cells: &[Cell]) -> bool {
    let first = wet_values(cells).next();
    wet_values(cells).any(|value| Some(value) != first)
}

/// The value at each of `points` in the text of an ESRI ASCII grid on the National Grid.
pub(super) fn grid_in_memory(grid: &str, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    let cells = Grid::ascii(Source::memory("the grid", grid.as_bytes()))?.cells_under(points)?;
    checked(cells, quantity, points)
}

/// Refuses what no flood could bring.
fn checked(mut cells: Vec<Cell>, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    let (name, units, most) = quantity.facts();
    let unit = units.own().name;
    for (cell, Point { easting, northing }) in cells.iter_mut().zip(points) {
        *cell = match *cell {
            // A water level less the ground's is negative on dry land.
            Cell::Value(value) if value <= 0.0 && quantity == Quantity::Depth => Cell::Value(0.0),
            Cell::Value(value) if !(0.0..=most).contains(&f64::from(value)) => bail!(
                "the {name} at {easting:.0}, {northing:.0} is {value}, outside 0 to {most} {unit}; is the map in \
                 another unit, or is that a no-data value which it does not declare?"
            ),
            sound => sound,
        };
    }
    Ok(cells)
}

#[cfg(test)]
mod fuzz;
