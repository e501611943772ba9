//! How the rain moves from frame to frame.
//!
//! Tiles of a coarse picture are first matched over every likely shift, which copes with fast storms.
//! Lucas-Kanade steps on a finer picture then settle the fraction of a cell. Each tile borrows from its
//! neighbours, so that a dry tile moves with the rain around it.

use rayon::prelude::*;

use super::{
    Frame,
    raster::{Grid, Raster},
};

const MATCHING_CELL_M: f64 = 4000.0;
const REFINING_CELL_M: f64 = 2000.0;
const TILE_M: f64 = 16_000.0;
/// Faster than rain moves over Britain.
const FASTEST_M_PER_S: f64 = 40.0;
const REFINING_STEPS: usize = 2;
/// Pictures further apart than this have too little in common.
const LONGEST_GAP_S: i64 = 35 * 60;

/// A smooth field of velocities.
pub(crate) struct Motion {
    east_m_per_s: Raster,
    south_m_per_s: Raster,
}

struct Pair {
    before: Raster,
    after: Raster,
    seconds: f32,
}

impl Motion {
    /// The mean motion over `frames`, which are in order and on one grid. Still if there is nothing to follow.
    pub(crate) fn between(frames: &[&Frame]) -> Self {
        let grid = frames[0].mm_per_h.grid;
        let tiles = Grid {
            cell_width_m: TILE_M,
            cell_height_m: TILE_M,
            rows: (grid.rows as f64 * grid.cell_height_m / TILE_M) as usize + 1,
            cols: (grid.cols as f64 * grid.cell_width_m / TILE_M) as usize + 1,
            ..grid
        };
        let mut motion = Self::from_tiles(tiles, &matched(&pairs(frames, MATCHING_CELL_M), &tiles));
        let fine = pairs(frames, REFINING_CELL_M);
        for _ in 0..REFINING_STEPS {
            motion = motion.refined(&fine);
        }
        motion
    }

    fn from_tiles(tiles: Grid, velocities: &[[f32; 2]]) -> Self {
        let part = |axis: usize| Raster::from_fn(tiles, |row, col| velocities[row * tiles.cols + col][axis]);
        Self { south_m_per_s: part(0), east_m_per_s: part(1) }
    }

    /// Rows and columns of `grid` moved in a second, at a position on it. The grid must share the frames' corner.
    #[inline]
    pub(crate) fn cells_per_s(&self, grid: &Grid, row: f32, col: f32) -> [f32; 2] {
        let tiles = &self.east_m_per_s.grid;
        let (height_m, width_m) = (grid.cell_height_m as f32, grid.cell_width_m as f32);
        let on_tiles = |cell: f32, cell_m: f32, count: usize| {
            ((cell + 0.5) * cell_m / TILE_M as f32 - 0.5)
                .clamp(0.0, count as f32 - 1.0)
                .min(count as f32 - 1.001)
                .max(0.0)
        };
        let (row, col) = (on_tiles(row, height_m, tiles.rows), on_tiles(col, width_m, tiles.cols));
        [self.south_m_per_s.between(row, col) / height_m, self.east_m_per_s.between(row, col) / width_m]
    }

    /// One Lucas-Kanade step: the velocities that best explain what still differs after moving the pictures.
    fn refined(self, pairs: &[Pair]) -> Self {
        let tiles = self.east_m_per_s.grid;
        // For each tile: the three distinct terms of the normal matrix, then the right-hand side.
        let sums = sum_by_tile::<5>(pairs, &tiles, |pair, row, col| {
            let grid = &pair.before.grid;
            let (row, col) = (row as f32, col as f32);
            let velocity = self.cells_per_s(grid, row, col);
            let [down, across] = velocity.map(|speed| speed * pair.seconds / 2.0);
            let both = |dr: f32, dc: f32| {
                [
                    pair.before.between(row - down + dr, col - across + dc),
                    pair.after.between(row + down + dr, col + across + dc),
                ]
            };
            let [before, after] = both(0.0, 0.0);
            if before + after == 0.0 {
                return None;
            }
            let slope = |dr: f32, dc: f32| {
                (both(dr, dc).iter().sum::<f32>() - both(-dr, -dc).iter().sum::<f32>()) / 4.0 * pair.seconds
            };
            let (south, east) =
                (slope(1.0, 0.0) / grid.cell_height_m as f32, slope(0.0, 1.0) / grid.cell_width_m as f32);
            let wanted = south * velocity[0] * grid.cell_height_m as f32
                + east * velocity[1] * grid.cell_width_m as f32
                - (after - before);
            Some([south * south, south * east, east * east, south * wanted, east * wanted]).filter(|_| !wanted.is_nan())
        });
        let terms: Vec<Vec<f32>> =
            (0..5).map(|term| shared(sums.iter().map(|sum| sum[term]).collect(), &tiles)).collect();
        let velocities: Vec<[f32; 2]> = (0..sums.len())
            .map(|tile| {
                let old = [self.south_m_per_s.values()[tile], self.east_m_per_s.values()[tile]];
                let [ss, se, ee, s, e] = std::array::from_fn(|term| f64::from(terms[term][tile]));
                // Along a straight band of rain the motion cannot be seen, so there the old value holds.
                let hold = 0.02 * (ss + ee) + 1e-9;
                let (ss, ee, s, e) = (ss + hold, ee + hold, s + hold * f64::from(old[0]), e + hold * f64::from(old[1]));
                [ee * s - se * e, ss * e - se * s]
                    .map(|top| (top / (ss * ee - se * se)).clamp(-FASTEST_M_PER_S, FASTEST_M_PER_S) as f32)
            })
            .collect();
        Self::from_tiles(tiles, &velocities)
    }
}

/// Successive pictures at about `cell_m`, on a scale that keeps one downpour from deciding everything.
fn pairs(frames: &[&Frame], cell_m: f64) -> Vec<Pair> {
    let factor = (cell_m / frames[0].mm_per_h.grid.cell_width_m).round().max(1.0) as usize;
    let pictures: Vec<Raster> = frames.iter().map(|frame| frame.mm_per_h.coarsened(factor).map(f32::sqrt)).collect();
    (frames.windows(2).zip(pictures.windows(2)))
        .map(|(frames, pictures)| ((frames[1].time - frames[0].time).num_seconds(), pictures))
        .filter(|(seconds, _)| (1..=LONGEST_GAP_S).contains(seconds))
        .map(|(seconds, pictures)| Pair {
            before: pictures[0].clone(),
            after: pictures[1].clone(),
            seconds: seconds as f32,
        })
        .collect()
}

fn sum_by_tile<const N: usize>(
    pairs: &[Pair],
    tiles: &Grid,
    terms: impl Fn(&Pair, usize, usize) -> Option<[f32; N]> + Sync,
) -> Vec<[f32; N]> {
    let mut sums = vec![[0.0; N]; tiles.rows * tiles.cols];
    sums.par_iter_mut().enumerate().for_each(|(tile, sum)| {
        for pair in pairs {
            let (rows, cols) = cells_of_tile(&pair.before.grid, tile / tiles.cols, tile % tiles.cols);
            for found in rows
                .flat_map(|row| cols.clone().map(move |col| (row, col)))
                .filter_map(|(row, col)| terms(pair, row, col))
            {
                *sum = std::array::from_fn(|term| sum[term] + found[term]);
            }
        }
    });
    sums
}

fn cells_of_tile(grid: &Grid, row: usize, col: usize) -> (std::ops::Range<usize>, std::ops::Range<usize>) {
    let span = |tile: usize, cell_m: f64, count: usize| {
        let edge = |tile: usize| ((tile as f64 * TILE_M / cell_m).round() as usize).min(count);
        edge(tile)..edge(tile + 1)
    };
    (span(row, grid.cell_height_m, grid.rows), span(col, grid.cell_width_m, grid.cols))
}

/// For each tile, the velocity that best lays each picture on the next.
fn matched(pairs: &[Pair], tiles: &Grid) -> Vec<[f32; 2]> {
    let Some(shortest) = pairs.iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)) else {
        return vec![[0.0; 2]; tiles.rows * tiles.cols];
    };
    let grid = shortest.before.grid;
    let step_m_per_s = (grid.cell_width_m as f32 / shortest.seconds).max(FASTEST_M_PER_S as f32 / 10.0);
    let reach = (FASTEST_M_PER_S as f32 / step_m_per_s).ceil() as i32;
    let mut candidates: Vec<[i32; 2]> =
        (-reach..=reach).flat_map(|south| (-reach..=reach).map(move |east| [south, east])).collect();
    candidates.retain(|[south, east]| south * south + east * east <= reach * reach);
    // The slowest comes first, and so wins a tie.
    candidates.sort_by_key(|[south, east]| south * south + east * east);
    let velocities: Vec<[f32; 2]> =
        candidates.iter().map(|steps| steps.map(|count| count as f32 * step_m_per_s)).collect();
    let costs: Vec<Vec<f32>> = velocities.par_iter().map(|&velocity| mismatch(pairs, tiles, velocity)).collect();
    let best =
        |tile: usize| (0..velocities.len()).min_by(|&a, &b| costs[a][tile].total_cmp(&costs[b][tile])).unwrap_or(0);
    (0..tiles.rows * tiles.cols).map(|tile| velocities[best(tile)]).collect()
}

/// The mean squared difference round each tile, over the cells that both pictures cover.
fn mismatch(pairs: &[Pair], tiles: &Grid, [south, east]: [f32; 2]) -> Vec<f32> {
    let (mut squares, mut counts) = (vec![0.0; tiles.rows * tiles.cols], vec![0.0; tiles.rows * tiles.cols]);
    for Pair { before, after, seconds } in pairs {
        let grid = &before.grid;
        let down = (south * seconds / grid.cell_height_m as f32).round() as isize;
        let across = (east * seconds / grid.cell_width_m as f32).round() as isize;
        let tile_cols: Vec<usize> = (0..grid.cols)
            .map(|col| ((col as f64 * grid.cell_width_m / TILE_M) as usize).min(tiles.cols - 1))
            .collect();
        for row in 0..grid.rows {
            let first_tile = ((row as f64 * grid.cell_height_m / TILE_M) as usize).min(tiles.rows - 1) * tiles.cols;
            for (col, (was, tile_col)) in before.row(row).iter().zip(&tile_cols).enumerate() {
                let change = after.get(row as isize + down, col as isize + across) - was;
                if !change.is_nan() {
                    squares[first_tile + tile_col] += change * change;
                    counts[first_tile + tile_col] += 1.0;
                }
            }
        }
    }
    let widely = |values| shared(blurred(blurred(values, tiles), tiles), tiles);
    (widely(squares).iter().zip(widely(counts)))
        .map(|(squares, count)| if count > 0.0 { squares / count } else { f32::MAX })
        .collect()
}

/// Each tile's value with its neighbours', and a little of the whole picture's.
fn shared(values: Vec<f32>, tiles: &Grid) -> Vec<f32> {
    let everywhere = 0.01 * values.iter().sum::<f32>() / values.len() as f32;
    blurred(blurred(values, tiles), tiles).into_iter().map(|value| value + everywhere).collect()
}

/// A three-by-three mean, with nothing beyond the edge.
fn blurred(values: Vec<f32>, tiles: &Grid) -> Vec<f32> {
    let (count, cols) = (values.len(), tiles.cols);
    let mut across = values.clone();
    for (sums, row) in across.chunks_mut(cols).zip(values.chunks(cols)) {
        for col in 1..cols {
            sums[col] += row[col - 1];
            sums[col - 1] += row[col];
        }
    }
    let at = |tile: usize| across.get(tile).copied().unwrap_or(0.0);
    (0..count).map(|tile| (at(tile.wrapping_sub(cols)) + at(tile) + at(tile + cols)) / 9.0).collect()
}
