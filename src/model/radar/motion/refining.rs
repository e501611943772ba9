//! One Lucas-Kanade step: the velocities that best explain what still differs after moving the pictures.

use ndarray::Array2;
use rayon::prelude::*;

use super::{FASTEST_M_PER_S, Motion, Pair, Velocity, tiles};
use crate::model::radar::raster::{Grid, Window};

/// Along a straight band of rain the motion cannot be seen, so there the old velocity holds.
/// It weighs this share of all that the tile does show, and a trace besides for a tile that shows nothing.
const HOLD_SHARE: f64 = 0.02;
const LEAST_HOLD: f64 = 1e-9;

/// The normal equations for one velocity, as sums of products of two slopes and of the change that they should explain.
#[derive(Clone, Copy, Default)]
struct Equations {
    south_south: f32,
    south_east: f32,
    east_east: f32,
    south_change: f32,
    east_change: f32,
}

pub(super) fn velocities(old: &Motion, pairs: &[Pair], tiles: &Grid) -> Array2<Velocity> {
    let each_tile: Vec<(usize, usize)> = ndarray::indices(tiles.shape()).into_iter().collect();
    let own = each_tile.into_par_iter().map(|(row, col)| Equations::of_tile(old, pairs, row, col)).collect();
    let own = Array2::from_shape_vec(tiles.shape(), own).expect("one for each tile");
    let equations = with_neighbours(&own);
    Array2::from_shape_fn(tiles.shape(), |(row, col)| equations[(row, col)].solve(old.of_tile(row, col)))
}

fn with_neighbours(own: &Array2<Equations>) -> Array2<Equations> {
    let shared = |term: fn(&Equations) -> f32| tiles::shared(&own.map(term));
    let south_south = shared(|sums| sums.south_south);
    let south_east = shared(|sums| sums.south_east);
    let east_east = shared(|sums| sums.east_east);
    let south_change = shared(|sums| sums.south_change);
    let east_change = shared(|sums| sums.east_change);
    Array2::from_shape_fn(own.dim(), |tile| Equations {
        south_south: south_south[tile],
        south_east: south_east[tile],
        east_east: east_east[tile],
        south_change: south_change[tile],
        east_change: east_change[tile],
    })
}

impl Equations {
    fn of_tile(old: &Motion, pairs: &[Pair], tile_row: usize, tile_col: usize) -> Self {
        let mut sums = Self::default();
        for pair in pairs {
            let Window { rows, cols } = tiles::cells_of(&pair.before.grid, tile_row, tile_col);
            for row in rows {
                for col in cols.clone() {
                    sums.add_cell(old, pair, row as f32, col as f32);
                }
            }
        }
        sums
    }

    /// A cell that is dry in both pictures, or is not known, adds nothing.
    #[inline]
    fn add_cell(&mut self, old: &Motion, pair: &Pair, row: f32, col: f32) {
        let grid = &pair.before.grid;
        let (height_m, width_m) = (grid.cell_height_m as f32, grid.cell_width_m as f32);
        let [rows_per_s, cols_per_s] = old.cells_per_s(grid, row, col);
        // Each picture is moved half of the way to the other.
        let down = rows_per_s * pair.seconds / 2.0;
        let across = cols_per_s * pair.seconds / 2.0;
        let before = |rows: f32, cols: f32| pair.before.between(row - down + rows, col - across + cols);
        let after = |rows: f32, cols: f32| pair.after.between(row + down + rows, col + across + cols);
        let was = before(0.0, 0.0);
        let is = after(0.0, 0.0);
        if was + is == 0.0 {
            return;
        }

        // The mean of the two pictures' central differences, times the time between them.
        let both = |rows: f32, cols: f32| before(rows, cols) + after(rows, cols);
        let slope = |rows: f32, cols: f32| (both(rows, cols) - both(-rows, -cols)) / 4.0 * pair.seconds;
        let south = slope(1.0, 0.0) / height_m;
        let east = slope(0.0, 1.0) / width_m;
        let change = south * rows_per_s * height_m + east * cols_per_s * width_m - (is - was);
        if change.is_nan() {
            return;
        }
        self.south_south += south * south;
        self.south_east += south * east;
        self.east_east += east * east;
        self.south_change += south * change;
        self.east_change += east * change;
    }

    /// By Cramer's rule, with a pull towards `old`.
    fn solve(&self, old: Velocity) -> Velocity {
        let hold = HOLD_SHARE * (f64::from(self.south_south) + f64::from(self.east_east)) + LEAST_HOLD;
        let south_south = f64::from(self.south_south) + hold;
        let south_east = f64::from(self.south_east);
        let east_east = f64::from(self.east_east) + hold;
        let south_change = f64::from(self.south_change) + hold * f64::from(old.south_m_per_s);
        let east_change = f64::from(self.east_change) + hold * f64::from(old.east_m_per_s);

        let determinant = south_south * east_east - south_east * south_east;
        let speed = |numerator: f64| (numerator / determinant).clamp(-FASTEST_M_PER_S, FASTEST_M_PER_S) as f32;
        Velocity {
            south_m_per_s: speed(east_east * south_change - south_east * east_change),
            east_m_per_s: speed(south_south * east_change - south_east * south_change),
        }
    }
}
