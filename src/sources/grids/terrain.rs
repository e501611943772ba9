//! Heights of the ground: OS Terrain 50 as it is downloaded, or any one grid.

use std::{ops::RangeInclusive, path::Path};

use anyhow::{Result, ensure};

use super::{Cell, Grid, tiles::Tiles};
use crate::{
    base::geo::Point,
    model::network::ground::{lattice::Lattice, survey::CELL_M},
    sources::{
        account::{Kind, Reader},
        grid_reference::Tile,
        units::HEIGHT,
    },
};

/// A slope of a few hundred metres is smoothed away in larger cells than these.
const COARSEST_M: f64 = 100.0;
/// Britain's highest is 1,345 m, and any hill of 460 m is over this in feet.
const BELIEVABLE_M: RangeInclusive<f32> = -500.0..=1500.0;

pub(crate) struct HeightMap {
    pub name: String,
    form: Form,
}

enum Form {
    Whole(Grid),
    Tiled(Tiles),
}

impl HeightMap {
    /// It is an error if it is nowhere under `places`.
    pub(crate) fn open(path: &Path, places: &[Point], reader: &Reader) -> Result<Self> {
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
        if let Some(tiles) = Tiles::open(path)? {
            let meets = places.iter().filter_map(|&place| Tile::at(place)).any(|tile| tiles.has(tile));
            ensure!(meets, "{}: none of its tiles is under a road", path.display());
            reader.page(path.display()).remark(Kind::Assumed, "its tiles are on the National Grid, with heights in m");
            return Ok(Self { name, form: Form::Tiled(tiles) });
        }
        let grid = Grid::open(path, reader)?.measuring(&HEIGHT)?;
        grid.must_meet(places)?;
        let cell_m = grid.lattice().cell_m;
        ensure!(
            cell_m <= COARSEST_M,
            "{}: its cells are {cell_m:.0} m across, and steep ground shows only in cells of {COARSEST_M} m or less",
            path.display()
        );
        Ok(Self { name, form: Form::Whole(grid) })
    }

    pub(crate) fn lattice(&self) -> Lattice {
        match &self.form {
            Form::Whole(grid) => grid.lattice().no_finer_than(CELL_M),
            Form::Tiled(_) => Lattice { origin: Point::default(), cell_m: CELL_M },
        }
    }

    /// NaN where it has none.
    pub(crate) fn heights_m(&mut self, points: &[Point]) -> Result<Vec<f32>> {
        let cells = match &mut self.form {
            Form::Whole(grid) => grid.cells(points)?,
            Form::Tiled(tiles) => tiles.cells(points),
        };
        let in_metres = |(cell, Point { easting, northing }): (Cell, &Point)| {
            let Some(height) = cell.value() else { return Ok(f32::NAN) };
            ensure!(
                BELIEVABLE_M.contains(&height),
                "{}: the height at {easting:.0}, {northing:.0} is {height}; is it in metres, or is that a no-data \
                 value which it does not declare?",
                self.name
            );
            Ok(height)
        };
        cells.into_iter().zip(points).map(in_metres).collect()
    }

    /// The name of a tile in which heights were lacking, and what is known of the cause.
    pub(crate) fn describe_gap(&self, tile: Tile) -> String {
        match &self.form {
            Form::Tiled(tiles) => {
                tiles.fault(tile).map_or_else(|| tile.to_string(), |fault| format!("{tile} ({fault})"))
            }
            Form::Whole(_) => tile.to_string(),
        }
    }
}
