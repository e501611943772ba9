//! Flood maps, read only where roads cross them, and the tables that go with them.

mod ascii;
mod geotiff;
mod placement;
pub(super) mod tables;

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::{
    exposure::{Cell, Flood},
    settings::Settings,
};
use crate::{
    base::{geo::Point, limits, text},
    jobs::progress::Progress,
    sources::files::Source,
};

/// A value this low marks a missing cell, whether or not the file says so.
const MISSING_AT: f32 = -999.0;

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
    let source = Source::file(path)?;
    let read = || {
        let cells = if geotiff::is_tiff(&source) {
            geotiff::read(path, points)?
        } else {
            ascii::read(&source, projection_beside(path)?.as_deref(), points)?
        };
        checked(cells, quantity, points)
    };
    read().with_context(|| source.to_string())
}

/// The same for the text of an ESRI ASCII grid on the National Grid.
pub(super) fn grid_in_memory(grid: &str, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    let cells = ascii::read(&Source::memory("the grid", grid.as_bytes()), None, points)?;
    checked(cells, quantity, points)
}

/// The text of the `.prj` file that goes with a grid.
fn projection_beside(path: &Path) -> Result<Option<String>> {
    let is_packed = path.extension().is_some_and(|extension| extension == "gz");
    let unpacked = if is_packed { path.with_extension("") } else { path.into() };
    let candidates = ["prj", "PRJ"].map(|extension| unpacked.with_extension(extension));
    let Some(found) = candidates.iter().find(|candidate| candidate.is_file()) else { return Ok(None) };
    Ok(Some(text::decode(&Source::file(found)?.bytes()?)))
}

/// Marks what is missing, and refuses what no flood could bring.
fn checked(mut cells: Vec<Cell>, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    let (name, unit, most) = match quantity {
        Quantity::Depth => ("depth", "m", limits::FLOOD_DEPTH_M),
        Quantity::Velocity => ("velocity", "m/s", limits::FLOOD_VELOCITY_MS),
    };
    for (cell, Point { easting, northing }) in cells.iter_mut().zip(points) {
        *cell = match *cell {
            Cell::Value(value) if !value.is_finite() || value <= MISSING_AT => Cell::NoData,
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
