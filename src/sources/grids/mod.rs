//! Maps of one quantity, as GeoTIFF or ESRI ASCII grids. They are read only where they are wanted.

pub(crate) mod annual_rain;
mod ascii;
mod declared;
mod geotiff;
mod placement;
pub(crate) mod terrain;
mod tiff_file;
mod tiles;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use self::{
    declared::Declared,
    placement::{Placement, System},
};
use super::{
    account::{Kind, Page, Reader},
    files::Source,
    units::{Quantity, Unit},
};
use crate::{
    base::{geo::Point, text::quoted},
    model::network::ground::lattice::Lattice,
};

/// A value this low marks a missing cell, whether or not the file says so.
const MISSING_AT: f64 = -999.0;

const MASKED: &str = "the cells under its mask have no data";

/// What a map has at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell {
    Outside,
    NoData,
    Value(f32),
}

impl Cell {
    pub(crate) fn value(self) -> Option<f32> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }
}

/// What a file holds for one place.
#[derive(Clone, Copy)]
enum Stored {
    Outside,
    Masked,
    Number(f64),
}

/// A file whose header has been read. It is known by its contents, whatever its name.
pub(crate) struct Grid {
    source: Source,
    format: Format,
    placement: Placement,
    declared: Declared,
    /// `None` while its numbers are taken as they stand.
    unit: Option<&'static Unit>,
    pub page: Page,
}

enum Format {
    GeoTiff { path: PathBuf, has_whole_numbers: bool },
    Ascii,
}

impl Grid {
    /// Its numbers are taken as they stand, until [`Self::of`] says what they measure.
    pub(crate) fn open(path: &Path, reader: &Reader) -> Result<Self> {
        let source = Source::file(path)?;
        let page = reader.page(&source);
        let grid = Self::read_header(path, source.clone(), page).with_context(|| source.to_string())?;
        if grid.placement.system == System::Unnamed {
            grid.page.remark(Kind::Assumed, "it is on the National Grid, as it names no coordinate system");
        }
        let Declared { scale, offset, .. } = grid.declared;
        if grid.is_scaled() {
            let (scale, offset) = (scale.unwrap_or(1.0), offset.unwrap_or(0.0));
            grid.page.remark(Kind::Declared, format!("a value is its number times {scale}, plus {offset}"));
        }
        Ok(grid)
    }

    fn read_header(path: &Path, source: Source, page: Page) -> Result<Self> {
        let mut declared =
            Declared { mask_file: declared::with_ending(path, ".msk"), ..Declared::in_auxiliary_file(path)? };
        if declared.mask_file.is_some() {
            page.remark(Kind::Declared, MASKED);
        }
        if !tiff_file::is_tiff(&source) {
            let declared = Declared::in_projection_file(path)?.or(declared);
            let placement = ascii::read_placement(&source, declared.system.unwrap_or(System::Unnamed))?;
            return Ok(Self { source, format: Format::Ascii, placement, declared, unit: None, page });
        }
        let geotiff::Header { declared: within, cols, rows, has_whole_numbers, has_mask } = geotiff::header(path)?;
        declared = declared.or(within);
        if declared.system == Some(System::Unnamed) {
            declared = declared.or(Declared::in_projection_file(path)?);
        }
        if declared.transform.is_none() {
            declared = declared.or(Declared::in_world_file(path)?);
        }
        if has_mask {
            page.remark(Kind::Declared, MASKED);
        }
        let transform = declared.transform.context("the TIFF does not say where it lies; save it as a GeoTIFF")?;
        let placement = transform.placing(declared.system.unwrap_or(System::Unnamed), cols, rows)?;
        Ok(Self {
            source,
            format: Format::GeoTiff { path: path.into(), has_whole_numbers },
            placement,
            declared,
            unit: None,
            page,
        })
    }

    /// On the National Grid, and in our own unit.
    pub(crate) fn ascii(source: Source) -> Result<Self> {
        let placement = ascii::read_placement(&source, System::Unnamed).with_context(|| source.to_string())?;
        Ok(Self {
            source,
            format: Format::Ascii,
            placement,
            declared: Declared::default(),
            unit: None,
            page: Page::default(),
        })
    }

    /// Has it give its values in our unit of `quantity`. It is an error if it declares one that is not known.
    pub(crate) fn of(self, quantity: &Quantity) -> Result<Self> {
        let Some(given) = &self.declared.unit else {
            self.page.remark(Kind::Assumed, format!("its values are in {}", quantity.own().name));
            return Ok(self);
        };
        let unknown = || format!("{}: its values are in {}; {}", self.source, quoted(given), quantity.choices());
        let unit = quantity.unit(given).with_context(unknown)?;
        self.page.remark(Kind::Declared, format!("its values are in {}", unit.name));
        Ok(Self { unit: Some(unit), ..self })
    }

    /// [`Self::of`], for a map that cannot be one of classes.
    fn measuring(self, quantity: &Quantity) -> Result<Self> {
        let grid = self.of(quantity)?;
        ensure!(
            !grid.declares_classes(),
            "{}: it has classes or a palette, where measured values are needed",
            grid.source
        );
        Ok(grid)
    }

    fn is_scaled(&self) -> bool {
        self.declared.scale.is_some_and(|scale| scale != 1.0)
            || self.declared.offset.is_some_and(|offset| offset != 0.0)
    }

    /// Whether its numbers are its values, with no scale and in no other unit than ours.
    pub(crate) fn is_bare(&self) -> bool {
        !self.is_scaled() && self.unit.is_none_or(Unit::is_as_ours)
    }

    /// Whether it names or colours its values, and does not turn them into other numbers.
    pub(crate) fn declares_classes(&self) -> bool {
        self.declared.has_classes && self.is_bare()
    }

    /// Whether its format can hold nothing else.
    pub(crate) fn has_whole_numbers(&self) -> bool {
        matches!(self.format, Format::GeoTiff { has_whole_numbers: true, .. })
    }

    /// What it has at each of `points`.
    fn cells(&self, points: &[Point]) -> Result<Vec<Cell>> {
        let stored = match &self.format {
            Format::GeoTiff { path, .. } => geotiff::read(path, &self.placement, points, self.declared.no_data),
            Format::Ascii => ascii::read(&self.source, &self.placement, points),
        };
        let mut stored = stored.with_context(|| self.source.to_string())?;
        if let Some(mask) = &self.declared.mask_file {
            geotiff::apply_mask(mask, 0, &self.placement, points, &mut stored)
                .with_context(|| mask.display().to_string())?;
        }
        Ok(stored.into_iter().map(|stored| self.cell(stored)).collect())
    }

    fn cell(&self, stored: Stored) -> Cell {
        let Declared { scale, offset, no_data, .. } = self.declared;
        let number = match stored {
            Stored::Outside => return Cell::Outside,
            Stored::Number(number) if no_data.is_none_or(|mark| mark as f32 != number as f32) => number,
            _ => return Cell::NoData,
        };
        let value = number * scale.unwrap_or(1.0) + offset.unwrap_or(0.0);
        let ours = self.unit.map_or(value, |unit| unit.to_ours(value)) as f32;
        if ours.is_finite() && value > MISSING_AT { Cell::Value(ours) } else { Cell::NoData }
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
