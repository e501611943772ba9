//! A north-up grid of values in which NaN means "not known".

use std::ops::Range;

use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Error;
use crate::base::{
    geo::{Bounds, Point},
    limits,
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Grid {
    /// The outer corner of the first cell.
    pub north_west: Point,
    pub cell_width_m: f64,
    pub cell_height_m: f64,
    pub rows: usize,
    pub cols: usize,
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
    pub(super) fn checked(self) -> Result<Self, Error> {
        let sizes = [self.cell_width_m, self.cell_height_m];
        if !sizes.iter().all(|size| (50.0..=100_000.0).contains(size)) {
            return Err(Error::Damaged(format!("cells of {} m by {} m", sizes[0], sizes[1])));
        }
        if !self.north_west.array().iter().all(|metres| metres.abs() < 1e7) {
            return Err(Error::Damaged("the raster's corner is not on the map".into()));
        }
        match self.rows.checked_mul(self.cols) {
            Some(1..=limits::RADAR_CELLS) => Ok(self),
            _ => Err(Error::Unsupported(format!("a raster of {} rows and {} columns", self.rows, self.cols))),
        }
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

    /// The rows and columns that touch `area`.
    pub(crate) fn window(&self, area: Option<&Bounds>) -> (Range<usize>, Range<usize>) {
        let Some(area) = area else {
            return (0..self.rows, 0..self.cols);
        };
        let ((south, west), (north, east)) = (self.position(area.south_west), self.position(area.north_east));
        let span = |first: f64, last: f64, count: usize| (first + 0.5) as usize..((last + 1.5) as usize).min(count);
        let (rows, cols) = (span(north, south, self.rows), span(west, east, self.cols));
        if rows.is_empty() || cols.is_empty() { (0..0, 0..0) } else { (rows, cols) }
    }

    pub(crate) fn part(&self, rows: &Range<usize>, cols: &Range<usize>) -> Self {
        let north_west = Point::new(
            self.north_west.easting + cols.start as f64 * self.cell_width_m,
            self.north_west.northing - rows.start as f64 * self.cell_height_m,
        );
        Self { north_west, rows: rows.len(), cols: cols.len(), ..*self }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Raster {
    pub grid: Grid,
    cells: Array2<f32>,
}

impl Raster {
    /// `None` unless there is one value for each cell.
    pub(crate) fn from_values(grid: Grid, values: Vec<f32>) -> Option<Self> {
        Some(Self { grid, cells: Array2::from_shape_vec((grid.rows, grid.cols), values).ok()? })
    }

    /// Fills a raster a row at a time, on all cores. Rows start as zeros.
    pub(crate) fn from_rows(grid: Grid, fill: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let mut values = vec![0.0; grid.rows * grid.cols];
        values.par_chunks_mut(grid.cols.max(1)).with_min_len(16).enumerate().for_each(|(row, cells)| fill(row, cells));
        Self::from_values(grid, values).expect("one value for each cell")
    }

    pub(crate) fn from_fn(grid: Grid, value: impl Fn(usize, usize) -> f32 + Sync) -> Self {
        Self::from_rows(grid, |row, cells| cells.iter_mut().enumerate().for_each(|(col, cell)| *cell = value(row, col)))
    }

    pub(crate) fn values(&self) -> &[f32] {
        self.cells.as_slice().unwrap_or_default()
    }

    pub(crate) fn row(&self, row: usize) -> &[f32] {
        &self.values()[row * self.grid.cols..][..self.grid.cols]
    }

    /// NaN outside the raster.
    #[inline]
    pub(crate) fn get(&self, row: isize, col: isize) -> f32 {
        self.cells.get((row as usize, col as usize)).copied().unwrap_or(f32::NAN)
    }

    pub(crate) fn cell_at(&self, place: Point) -> f32 {
        let (row, col) = self.grid.position(place);
        self.get((row + 0.5).floor() as isize, (col + 0.5).floor() as isize)
    }

    /// Bilinear between cell centres; beside missing cells, the nearest cell.
    #[inline]
    pub(crate) fn between(&self, row: f32, col: f32) -> f32 {
        // The offset makes truncation round down just outside the edge too.
        let (top, left) = ((row + 2.0) as isize - 2, (col + 2.0) as isize - 2);
        let (down, across) = (row - top as f32, col - left as f32);
        let along = |row: isize| self.get(row, left) * (1.0 - across) + self.get(row, left + 1) * across;
        let value = along(top) * (1.0 - down) + along(top + 1) * down;
        if value.is_nan() { self.get(top + isize::from(down >= 0.5), left + isize::from(across >= 0.5)) } else { value }
    }

    pub(crate) fn interpolated_at(&self, place: Point) -> f32 {
        let (row, col) = self.grid.position(place);
        if row.abs() < 1e6 && col.abs() < 1e6 { self.between(row as f32, col as f32) } else { f32::NAN }
    }

    /// The known cells that touch the square reaching `reach_m` from `place`, with their centres.
    pub(crate) fn near(&self, place: Point, reach_m: f64) -> impl Iterator<Item = (Point, f32)> {
        let (rows, cols) = self.grid.window(Some(&Bounds::around([place], reach_m)));
        rows.flat_map(move |row| cols.clone().map(move |col| (self.grid.centre(row, col), self.cells[(row, col)])))
            .filter(|(_, value)| !value.is_nan())
    }

    /// The Gaussian-weighted mean round `place`, if its own cell is known.
    pub(crate) fn blurred_at(&self, place: Point, sigma_m: f64) -> f32 {
        let own = self.cell_at(place);
        if own.is_nan() {
            return own;
        }
        // Less than half a cell of blur would show the cells' edges.
        let sigma_m = sigma_m.max(0.5 * self.grid.cell_width_m.max(self.grid.cell_height_m));
        let (rows, cols) = self.grid.window(Some(&Bounds::around([place], 3.0 * sigma_m)));
        let weight = |apart_m: f64| (-0.5 * (apart_m / sigma_m).powi(2)).exp() as f32;
        let across: Vec<f32> =
            cols.clone().map(|col| weight(self.grid.centre(0, col).easting - place.easting)).collect();
        let (mut sum, mut weights) = (0.0, 0.0);
        for row in rows {
            let down = weight(self.grid.centre(row, 0).northing - place.northing);
            for (value, across) in self.row(row)[cols.clone()].iter().zip(&across).filter(|(value, _)| !value.is_nan())
            {
                sum += down * across * value;
                weights += down * across;
            }
        }
        sum / weights
    }

    /// The same picture on another grid, by nearest cell.
    pub(crate) fn resampled(&self, grid: Grid) -> Self {
        Self::from_fn(grid, |row, col| self.cell_at(grid.centre(row, col)))
    }

    /// The mean of the known cells in each block of `factor` by `factor`.
    pub(crate) fn coarsened(&self, factor: usize) -> Self {
        let grid = Grid {
            cell_width_m: self.grid.cell_width_m * factor as f64,
            cell_height_m: self.grid.cell_height_m * factor as f64,
            rows: self.grid.rows.div_ceil(factor),
            cols: self.grid.cols.div_ceil(factor),
            ..self.grid
        };
        Self::from_rows(grid, |row, cells| {
            let mut counts = vec![0.0; cells.len()];
            for fine in row * factor..((row + 1) * factor).min(self.grid.rows) {
                for ((block, sum), count) in self.row(fine).chunks(factor).zip(&mut *cells).zip(&mut counts) {
                    for value in block.iter().filter(|value| !value.is_nan()) {
                        *sum += value;
                        *count += 1.0;
                    }
                }
            }
            cells.iter_mut().zip(counts).for_each(|(sum, count)| *sum /= count);
        })
    }

    /// Each cell mixed half and half with the mean of the four beside it, where those are all known.
    pub(crate) fn softened(&self) -> Self {
        Self::from_fn(self.grid, |row, col| {
            let (own, row, col) = (self.row(row)[col], row as isize, col as isize);
            let beside =
                self.get(row - 1, col) + self.get(row + 1, col) + self.get(row, col - 1) + self.get(row, col + 1);
            if beside.is_nan() { own } else { 0.5 * own + 0.125 * beside }
        })
    }

    pub(crate) fn map(&self, change: impl Fn(f32) -> f32) -> Self {
        Self { grid: self.grid, cells: self.cells.mapv(change) }
    }
}
