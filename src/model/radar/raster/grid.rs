//! Where a raster's cells lie on the map.

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

use crate::{
    base::{
        geo::{Bounds, Point},
        limits,
    },
    model::radar::error::Error,
};

/// No radar picture has cells of another size, or a corner further from the origin.
const SOUND_CELL_M: RangeInclusive<f64> = 50.0..=100_000.0;
const FURTHEST_CORNER_M: f64 = 1e7;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grid {
    /// The outer corner of the first cell.
    pub north_west: Point,
    pub cell_width_m: f64,
    pub cell_height_m: f64,
    pub rows: usize,
    pub cols: usize,
}

/// A rectangle of a grid's cells.
pub(crate) struct Window {
    pub rows: Range<usize>,
    pub cols: Range<usize>,
}

impl Grid {
    /// Square cells that cover `area`.
    pub(crate) fn covering(area: &Bounds, cell_m: f64) -> Self {
        Self {
            north_west: Point::new(area.south_west.easting, area.north_east.northing),
            cell_width_m: cell_m,
            cell_height_m: cell_m,
            rows: (area.height_m() / cell_m).ceil().max(1.0) as usize,
            cols: (area.width_m() / cell_m).ceil().max(1.0) as usize,
        }
    }

    /// Refuses what a file says of its raster if no radar picture could be so.
    pub(crate) fn checked(self) -> Result<Self, Error> {
        let Self { cell_width_m, cell_height_m, .. } = self;
        if !SOUND_CELL_M.contains(&cell_width_m) || !SOUND_CELL_M.contains(&cell_height_m) {
            return Err(Error::Damaged(format!("cells of {cell_width_m} m by {cell_height_m} m")));
        }
        if !self.north_west.array().iter().all(|metres| metres.abs() < FURTHEST_CORNER_M) {
            return Err(Error::Damaged("the raster's corner is not on the map".into()));
        }
        match self.rows.checked_mul(self.cols) {
            Some(1..=limits::RADAR_CELLS) => Ok(self),
            _ => Err(Error::Unsupported(format!("a raster of {} rows and {} columns", self.rows, self.cols))),
        }
    }

    /// Rows and columns.
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    pub(crate) fn centre(&self, row: usize, col: usize) -> Point {
        Point::new(
            self.north_west.easting + (col as f64 + 0.5) * self.cell_width_m,
            self.north_west.northing - (row as f64 + 0.5) * self.cell_height_m,
        )
    }

    /// Every cell's centre, row by row.
    pub(crate) fn centres(&self) -> impl Iterator<Item = Point> {
        (0..self.rows).flat_map(move |row| (0..self.cols).map(move |col| self.centre(row, col)))
    }

    /// Row and column, in which whole numbers are the centres of cells.
    pub(crate) fn position(&self, place: Point) -> (f64, f64) {
        (
            (self.north_west.northing - place.northing) / self.cell_height_m - 0.5,
            (place.easting - self.north_west.easting) / self.cell_width_m - 0.5,
        )
    }

    /// The cells that touch `area`, or all of them.
    pub(crate) fn window(&self, area: Option<&Bounds>) -> Window {
        let Some(area) = area else {
            return Window { rows: 0..self.rows, cols: 0..self.cols };
        };
        let (south, west) = self.position(area.south_west);
        let (north, east) = self.position(area.north_east);
        let span = |first: f64, last: f64, count: usize| (first + 0.5) as usize..((last + 1.5) as usize).min(count);
        let rows = span(north, south, self.rows);
        let cols = span(west, east, self.cols);
        if rows.is_empty() || cols.is_empty() { Window { rows: 0..0, cols: 0..0 } } else { Window { rows, cols } }
    }

    pub(crate) fn part(&self, Window { rows, cols }: &Window) -> Self {
        let north_west = Point::new(
            self.north_west.easting + cols.start as f64 * self.cell_width_m,
            self.north_west.northing - rows.start as f64 * self.cell_height_m,
        );
        Self { north_west, rows: rows.len(), cols: cols.len(), ..*self }
    }
}
