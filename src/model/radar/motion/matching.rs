//! The first guess at each tile's velocity: the best of every likely shift.

use ndarray::Array2;
use rayon::prelude::*;

use super::{FASTEST_M_PER_S, Pair, Velocity, tiles};
use crate::model::radar::raster::Grid;

/// The most speeds that are tried in each direction.
const MOST_STEPS: f32 = 10.0;

/// For each tile, the velocity that best lays each picture on the next.
pub(super) fn velocities(pairs: &[Pair], tiles: &Grid) -> Array2<Velocity> {
    let Some(shortest) = pairs.iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)) else {
        return Array2::default(tiles.shape());
    };
    let candidates = candidates(shortest);
    let costs: Vec<Array2<f32>> = candidates.par_iter().map(|&velocity| mismatch(pairs, tiles, velocity)).collect();
    Array2::from_shape_fn(tiles.shape(), |tile| {
        let best = (0..candidates.len()).min_by(|&a, &b| costs[a][tile].total_cmp(&costs[b][tile]));
        candidates[best.unwrap_or(0)]
    })
}

/// Velocities that are at least a cell apart over `pair`. The slowest comes first, and so wins a tie.
fn candidates(pair: &Pair) -> Vec<Velocity> {
    let cell_m_per_s = pair.before.grid.cell_width_m as f32 / pair.seconds;
    let step_m_per_s = cell_m_per_s.max(FASTEST_M_PER_S as f32 / MOST_STEPS);
    let reach = (FASTEST_M_PER_S as f32 / step_m_per_s).ceil() as i32;

    let squared_length = |&(south, east): &(i32, i32)| south * south + east * east;
    let square = (-reach..=reach).flat_map(|south| (-reach..=reach).map(move |east| (south, east)));
    let mut steps: Vec<(i32, i32)> = square.filter(|step| squared_length(step) <= reach * reach).collect();
    steps.sort_by_key(squared_length);
    let velocity = |(south, east): (i32, i32)| Velocity {
        south_m_per_s: south as f32 * step_m_per_s,
        east_m_per_s: east as f32 * step_m_per_s,
    };
    steps.into_iter().map(velocity).collect()
}

/// The mean squared difference round each tile, over the cells that both pictures cover.
fn mismatch(pairs: &[Pair], tiles: &Grid, velocity: Velocity) -> Array2<f32> {
    let mut squares = Array2::<f32>::zeros(tiles.shape());
    let mut counts = Array2::<f32>::zeros(tiles.shape());
    for Pair { before, after, seconds } in pairs {
        let grid = &before.grid;
        let down = (velocity.south_m_per_s * seconds / grid.cell_height_m as f32).round() as isize;
        let across = (velocity.east_m_per_s * seconds / grid.cell_width_m as f32).round() as isize;
        let tile_cols: Vec<usize> =
            (0..grid.cols).map(|col| tiles::holding(col, grid.cell_width_m, tiles.cols)).collect();
        for row in 0..grid.rows {
            let tile_row = tiles::holding(row, grid.cell_height_m, tiles.rows);
            let squares = row_of(&mut squares, tile_row);
            let counts = row_of(&mut counts, tile_row);
            for (col, (was, &tile_col)) in before.row(row).iter().zip(&tile_cols).enumerate() {
                let change = after.get(row as isize + down, col as isize + across) - was;
                if !change.is_nan() {
                    squares[tile_col] += change * change;
                    counts[tile_col] += 1.0;
                }
            }
        }
    }
    let widely = |values: &Array2<f32>| tiles::shared(&tiles::blurred_twice(values));
    let mut means = widely(&squares);
    means.zip_mut_with(&widely(&counts), |sum, &count| *sum = if count > 0.0 { *sum / count } else { f32::MAX });
    means
}

fn row_of(values: &mut Array2<f32>, row: usize) -> &mut [f32] {
    values.row_mut(row).into_slice().expect("the array is laid out row by row")
}
