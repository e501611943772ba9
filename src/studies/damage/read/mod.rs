//! Flood maps, read only where roads cross them, and the tables that go with them.

pub(super) mod tables;

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::{exposure::Flood, settings::Settings};
use crate::{
    base::{geo::Point, limits},
    jobs::progress::Progress,
    sources::{
        files::Source,
        grids::{Cell, Grid},
    },
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    Depth,
    Velocity,
}

/// The maps of every return period, at each of `points`.
pub(super) fn floods<P: Progress>(settings: &Settings, points: &[Point]) -> Result<Vec<Flood>> {
    let progress = P::start(settings.depth_maps.len() + settings.velocity_maps.len(), "maps");
    let mut floods = Vec::new();
    for depth_map in &settings.depth_maps {
        let years = depth_map.years;
        let mut depth_m = map(&depth_map.path, Quantity::Depth, points)?;
        if settings.no_data_is_dry {
            for cell in depth_m.iter_mut().filter(|cell| **cell == Cell::NoData) {
                *cell = Cell::Value(0.0);
            }
        }
        progress.advance(1);

        let mut velocity_ms = None;
        if let Some(velocity_map) = settings.velocity_map(years) {
            velocity_ms = Some(map(&velocity_map.path, Quantity::Velocity, points)?);
            progress.advance(1);
        }
        floods.push(Flood { years, depth_m, velocity_ms });
    }
    Ok(floods)
}

/// A map's value at each of `points`. It is a GeoTIFF or an ESRI ASCII grid, whatever its name.
fn map(path: &Path, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    let cells = Grid::open(path)?.cells_under(points)?;
    checked(cells, quantity, points).with_context(|| path.display().to_string())
}

/// The same for the text of an ESRI ASCII grid on the National Grid.
pub(super) fn grid_in_memory(grid: &str, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    let cells = Grid::ascii(Source::memory("the grid", grid.as_bytes()), None)?.cells_under(points)?;
    checked(cells, quantity, points)
}

/// Refuses what no flood could bring.
fn checked(mut cells: Vec<Cell>, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    let (name, unit, most) = match quantity {
        Quantity::Depth => ("depth", "m", limits::FLOOD_DEPTH_M),
        Quantity::Velocity => ("velocity", "m/s", limits::FLOOD_VELOCITY_MS),
    };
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
