//! The squares that each have one velocity, and how they borrow from their neighbours.

use ndarray::{Array2, Axis, Slice};

use crate::model::radar::raster::{Grid, Window};

pub(super) const TILE_M: f64 = 16_000.0;
/// Every tile gets this share of the mean over the whole picture.
const SHARE_OF_WHOLE: f32 = 0.01;
/// A tile and those round it.
const TILES_IN_BLUR: f32 = 9.0;

/// Tiles from the same corner as `grid`.
pub(super) fn covering(grid: &Grid) -> Grid {
    Grid {
        north_west: grid.north_west,
        cell_width_m: TILE_M,
        cell_height_m: TILE_M,
        rows: (grid.rows as f64 * grid.cell_height_m / TILE_M) as usize + 1,
        cols: (grid.cols as f64 * grid.cell_width_m / TILE_M) as usize + 1,
    }
}

/// The cells of `grid` that lie in the tile at this row and column.
pub(super) fn cells_of(grid: &Grid, row: usize, col: usize) -> Window {
    let span = |tile: usize, cell_m: f64, cells: usize| {
        let edge = |tile: usize| ((tile as f64 * TILE_M / cell_m).round() as usize).min(cells);
        edge(tile)..edge(tile + 1)
    };
    Window { rows: span(row, grid.cell_height_m, grid.rows), cols: span(col, grid.cell_width_m, grid.cols) }
}

/// Along one side: which of so many `tiles` a cell starts in.
pub(super) fn holding(cell: usize, cell_m: f64, tiles: usize) -> usize {
    ((cell as f64 * cell_m / TILE_M) as usize).min(tiles - 1)
}

/// Each tile's value with its neighbours', and a little of the whole picture's.
pub(super) fn shared(values: &Array2<f32>) -> Array2<f32> {
    let everywhere = SHARE_OF_WHOLE * values.iter().sum::<f32>() / values.len() as f32;
    blurred_twice(values) + everywhere
}

pub(super) fn blurred_twice(values: &Array2<f32>) -> Array2<f32> {
    blurred(&blurred(values))
}

/// A three-by-three mean, with nothing beyond the edge.
fn blurred(values: &Array2<f32>) -> Array2<f32> {
    let across = plus_neighbours(values, Axis(1));
    plus_neighbours(&across, Axis(0)) / TILES_IN_BLUR
}

/// Each value, plus the one before it along `axis`, plus the one after.
fn plus_neighbours(values: &Array2<f32>, axis: Axis) -> Array2<f32> {
    let all_but_first = Slice::from(1..);
    let all_but_last = Slice::from(..-1);
    let mut sums = values.clone();
    for (to, from) in [(all_but_first, all_but_last), (all_but_last, all_but_first)] {
        let mut sums = sums.slice_axis_mut(axis, to);
        sums += &values.slice_axis(axis, from);
    }
    sums
}
