//! Flood maps, read only where roads cross them, and the tables that go with them.

mod ascii;
mod geotiff;
mod placement;
pub(crate) mod tables;

use std::path::Path;

use anyhow::{Context, Result, bail};

use super::exposure::Cell;
use crate::{base::geo::Point, sources::files::Source};

/// A value this low marks a missing cell, whether or not the file says so.
const MISSING_AT: f32 = -999.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quantity {
    Depth,
    Velocity,
}

/// A map's value at each of `points`. It is a GeoTIFF or an ESRI ASCII grid, whatever its name.
pub(crate) fn read(path: &Path, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    let source = Source::file(path)?;
    let cells = match source.head(4)[..] {
        [b'I', b'I', 42 | 43, 0] | [b'M', b'M', 0, 42 | 43] => geotiff::read(path, points),
        _ => projection_beside(path).and_then(|projection| ascii::read(&source, projection.as_deref(), points)),
    };
    cells.and_then(|cells| checked(cells, quantity, points)).with_context(|| source.to_string())
}

/// The same for an ESRI ASCII grid on the National Grid that is held in memory.
pub(crate) fn read_text(text: &str, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    checked(ascii::read(&Source::memory("the grid", text.as_bytes()), None, points)?, quantity, points)
}

/// The text of the `.prj` file that goes with a grid.
fn projection_beside(path: &Path) -> Result<Option<String>> {
    let unpacked = if path.extension().is_some_and(|end| end == "gz") { path.with_extension("") } else { path.into() };
    let found = ["prj", "PRJ"].into_iter().map(|end| unpacked.with_extension(end)).find(|path| path.is_file());
    found.map(|path| Ok(crate::base::text::decode(&Source::file(&path)?.bytes()?))).transpose()
}

fn checked(mut cells: Vec<Cell>, quantity: Quantity, points: &[Point]) -> Result<Vec<Cell>> {
    let (name, unit, most) = match quantity {
        Quantity::Depth => ("depth", "m", crate::base::limits::FLOOD_DEPTH_M),
        Quantity::Velocity => ("velocity", "m/s", crate::base::limits::FLOOD_VELOCITY_MS),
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
