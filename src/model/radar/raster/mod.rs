//! A north-up grid of values in which NaN means "not known".

mod grid;

use ndarray::Array2;
use rayon::prelude::*;

pub(crate) use self::grid::Grid;
pub(super) use self::grid::Window;
use crate::base::geo::{Bounds, Point};

/// Fewer rows than this are not worth handing to another core.
const LEAST_ROWS_PER_TASK: usize = 16;
/// A row or column beyond this is far outside any raster.
const FURTHEST_CELL: f64 = 1e6;
/// A blur takes in cells out to this many standard deviations.
const BLUR_REACH_SIGMAS: f64 = 3.0;

#[derive(Clone, Debug)]
pub(crate) struct Raster {
    pub grid: Grid,
    cells: Array2<f32>,
}

impl Raster {
    /// `None` unless there is one value for each cell.
    pub(crate) fn from_values(grid: Grid, values: Vec<f32>) -> Option<Self> {
        Some(Self { grid, cells: Array2::from_shape_vec(grid.shape(), values).ok()? })
    }

    /// Fills a raster a row at a time, on all cores. Rows start as zeros.
    pub(super) fn from_rows(grid: Grid, fill: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let mut values = vec![0.0; grid.rows * grid.cols];
        let rows = values.par_chunks_mut(grid.cols.max(1)).with_min_len(LEAST_ROWS_PER_TASK);
        rows.enumerate().for_each(|(row, cells)| fill(row, cells));
        Self::from_values(grid, values).expect("one value for each cell")
    }

    pub(crate) fn from_fn(grid: Grid, value: impl Fn(usize, usize) -> f32 + Sync) -> Self {
        Self::from_rows(grid, |row, cells| {
            for (col, cell) in cells.iter_mut().enumerate() {
                *cell = value(row, col);
            }
        })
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

    /// Gives what the cell held.
    pub(crate) fn replace(&mut self, row: usize, col: usize, value: f32) -> f32 {
        std::mem::replace(&mut self.cells[(row, col)], value)
    }

    pub(crate) fn cell_at(&self, place: Point) -> f32 {
        let (row, col) = self.grid.position(place);
        self.get((row + 0.5).floor() as isize, (col + 0.5).floor() as isize)
    }

    /// Bilinear between cell centres; beside missing cells, the nearest cell.
    #[inline]
    pub(crate) fn between(&self, row: f32, col: f32) -> f32 {
        // The offset makes truncation round down just outside the edge too.
        let floor = |cell: f32| (cell + 2.0) as isize - 2;
        let top = floor(row);
        let left = floor(col);
        let down = row - top as f32;
        let across = col - left as f32;
        let along = |row: isize| self.get(row, left) * (1.0 - across) + self.get(row, left + 1) * across;
        let value = along(top) * (1.0 - down) + along(top + 1) * down;
        if value.is_nan() { self.get(top + isize::from(down >= 0.5), left + isize::from(across >= 0.5)) } else { value }
    }

    pub(crate) fn interpolated_at(&self, place: Point) -> f32 {
        let (row, col) = self.grid.position(place);
        let is_near = row.abs() < FURTHEST_CELL && col.abs() < FURTHEST_CELL;
        if is_near { self.between(row as f32, col as f32) } else { f32::NAN }
    }

    /// The known values of the cells that touch the square reaching `reach_m` from `place`.
    pub(crate) fn near(&self, place: Point, reach_m: f64) -> impl Iterator<Item = f32> {
        let Window { rows, cols } = self.grid.window(Some(&Bounds::around([place], reach_m)));
        rows.flat_map(move |row| &self.row(row)[cols.clone()]).copied().filter(|value| !value.is_nan())
    }

    /// The Gaussian-weighted mean round `place`, if its own cell is known.
    pub(crate) fn blurred_at(&self, place: Point, sigma_m: f64) -> f32 {
        let own = self.cell_at(place);
        if own.is_nan() {
            return own;
        }
        // Less than half a cell of blur would show the cells' edges.
        let sigma_m = sigma_m.max(0.5 * self.grid.cell_width_m.max(self.grid.cell_height_m));
        let Window { rows, cols } = self.grid.window(Some(&Bounds::around([place], BLUR_REACH_SIGMAS * sigma_m)));
        let weight = |apart_m: f64| (-0.5 * (apart_m / sigma_m).powi(2)).exp() as f32;
        let across: Vec<f32> =
            cols.clone().map(|col| weight(self.grid.centre(0, col).easting - place.easting)).collect();
        let mut sum = 0.0;
        let mut weights = 0.0;
        for row in rows {
            let down = weight(self.grid.centre(row, 0).northing - place.northing);
            for (value, across) in self.row(row)[cols.clone()].iter().zip(&across) {
                if !value.is_nan() {
                    sum += down * across * value;
                    weights += down * across;
                }
            }
        }
        sum / weights
    }

    /// The same picture on another grid, by nearest cell.
    pub(super) fn resampled(&self, grid: Grid) -> Self {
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
            for (sum, count) in cells.iter_mut().zip(counts) {
                *sum /= count;
            }
        })
    }

    /// Each cell mixed half and half with the mean of the four beside it, where those are all known.
    pub(crate) fn softened(&self) -> Self {
        Self::from_fn(self.grid, |row, col| {
            let own = self.row(row)[col];
            let (row, col) = (row as isize, col as isize);
            let beside =
                self.get(row - 1, col) + self.get(row + 1, col) + self.get(row, col - 1) + self.get(row, col + 1);
            if beside.is_nan() { own } else { 0.5 * own + 0.125 * beside }
        })
    }

    pub(crate) fn map(&self, change: impl Fn(f32) -> f32) -> Self {
        Self { grid: self.grid, cells: self.cells.mapv(change) }
    }
}
