//! Maps of one quantity, as GeoTIFF or ESRI ASCII grids. They are read only where they are wanted.

pub(crate) mod annual_rain;
mod ascii;
mod geotiff;
mod placement;
pub(crate) mod terrain;
mod tiles;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use self::placement::Placement;
use super::files::Source;
use crate::{
    base::{geo::Point, text},
    model::network::ground::lattice::Lattice,
};

/// A value this low marks a missing cell, whether or not the file says so.
const MISSING_AT: f32 = -999.0;

/// What a map has at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Outside,
    NoData,
    Value(f32),
}

impl Cell {
    fn of(value: f32) -> Self {
        if value.is_finite() && value > MISSING_AT { Self::Value(value) } else { Self::NoData }
    }

    pub(crate) fn value(self) -> Option<f32> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }
}

/// A file whose header has been read. It is known by its contents, whatever its name.
pub(crate) struct Grid {
    source: Source,
    format: Format,
    placement: Placement,
}

enum Format {
    GeoTiff(PathBuf),
    Ascii,
}

impl Grid {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let source = Source::file(path)?;
        if !geotiff::is_tiff(&source) {
            return Self::ascii(source, projection_beside(path)?.as_deref());
        }
        let placement = geotiff::read_placement(path).with_context(|| source.to_string())?;
        Ok(Self { source, format: Format::GeoTiff(path.into()), placement })
    }

    /// Without the text of a `.prj` file, it is on the National Grid.
    pub(crate) fn ascii(source: Source, projection: Option<&str>) -> Result<Self> {
        let placement = ascii::read_placement(&source, projection).with_context(|| source.to_string())?;
        Ok(Self { source, format: Format::Ascii, placement })
    }

    /// What it has at each of `points`.
    fn cells(&self, points: &[Point]) -> Result<Vec<Cell>> {
        let cells = match &self.format {
            Format::GeoTiff(path) => geotiff::read(path, &self.placement, points),
            Format::Ascii => ascii::read(&self.source, &self.placement, points),
        };
        cells.with_context(|| self.source.to_string())
    }

    /// The same, but it is an error if none of them is on it.
    pub(crate) fn cells_under(&self, points: &[Point]) -> Result<Vec<Cell>> {
        self.must_meet(points)?;
        self.cells(points)
    }

    fn must_meet(&self, points: &[Point]) -> Result<()> {
        let placement = &self.placement;
        ensure!(points.iter().any(|&place| placement.holds(place)), "{}: {}", self.source, placement.misses(points));
        Ok(())
    }

    /// Its own cells, or if it is in degrees, cells of about their size.
    fn lattice(&self) -> Lattice {
        self.placement.lattice()
    }
}

/// The text of the `.prj` file that goes with a grid.
fn projection_beside(path: &Path) -> Result<Option<String>> {
    let is_packed = path.extension().is_some_and(|extension| extension == "gz");
    let unpacked = if is_packed { path.with_extension("") } else { path.into() };
    let candidates = ["prj", "PRJ"].map(|extension| unpacked.with_extension(extension));
    let Some(found) = candidates.iter().find(|candidate| candidate.is_file()) else { return Ok(None) };
    Ok(Some(text::decode(&Source::file(found)?.bytes()?)))
}
