//! How the rain moves from frame to frame.
//!
//! Tiles of a coarse picture are first matched over every likely shift, which copes with fast storms.
//! Lucas-Kanade steps on a finer picture then settle the fraction of a cell. Each tile borrows from its
//! neighbours, so that a dry tile moves with the rain around it.

mod matching;
mod refining;
mod tiles;

use ndarray::Array2;

use self::tiles::TILE_M;
use super::{
    frame::Frame,
    raster::{Grid, Raster},
};
use crate::base::units::SECONDS_PER_MINUTE;

const MATCHING_CELL_M: f64 = 4000.0;
const REFINING_CELL_M: f64 = 2000.0;
const REFINING_STEPS: usize = 2;
/// Faster than rain moves over Britain.
const FASTEST_M_PER_S: f64 = 40.0;
/// Pictures further apart than this have too little in common.
const LONGEST_GAP_S: i64 = 35 * SECONDS_PER_MINUTE;
/// Positions stay just short of the last tile's centre, so that there is always a next tile to interpolate towards.
const SHORT_OF_END_TILES: f32 = 1.001;

/// A smooth field of velocities, with a cell for each tile.
pub(crate) struct Motion {
    east_m_per_s: Raster,
    south_m_per_s: Raster,
}

#[derive(Clone, Copy, Default)]
struct Velocity {
    south_m_per_s: f32,
    east_m_per_s: f32,
}

/// Two successive pictures, and the time between them.
struct Pair {
    before: Raster,
    after: Raster,
    seconds: f32,
}

impl Motion {
    /// The mean motion over `frames`, which are in order and on one grid. Still if there is nothing to follow.
    pub(crate) fn between(frames: &[&Frame]) -> Self {
        let tiles = tiles::covering(&frames[0].mm_per_h.grid);
        let matched = matching::velocities(&pairs(frames, MATCHING_CELL_M), &tiles);
        let mut motion = Self::from_tiles(tiles, &matched);
        let fine = pairs(frames, REFINING_CELL_M);
        for _ in 0..REFINING_STEPS {
            motion = Self::from_tiles(tiles, &refining::velocities(&motion, &fine, &tiles));
        }
        motion
    }

    fn from_tiles(tiles: Grid, velocities: &Array2<Velocity>) -> Self {
        Self {
            south_m_per_s: Raster::from_fn(tiles, |row, col| velocities[(row, col)].south_m_per_s),
            east_m_per_s: Raster::from_fn(tiles, |row, col| velocities[(row, col)].east_m_per_s),
        }
    }

    fn of_tile(&self, row: usize, col: usize) -> Velocity {
        Velocity { south_m_per_s: self.south_m_per_s.row(row)[col], east_m_per_s: self.east_m_per_s.row(row)[col] }
    }

    /// Rows and columns of `grid` moved in a second, at a position on it. The grid must share the frames' corner.
    #[inline]
    pub(crate) fn cells_per_s(&self, grid: &Grid, row: f32, col: f32) -> [f32; 2] {
        let tiles = &self.east_m_per_s.grid;
        let (height_m, width_m) = (grid.cell_height_m as f32, grid.cell_width_m as f32);
        let on_tiles = |cell: f32, cell_m: f32, count: usize| {
            let tile = (cell + 0.5) * cell_m / TILE_M as f32 - 0.5;
            tile.min(count as f32 - SHORT_OF_END_TILES).max(0.0)
        };
        let row = on_tiles(row, height_m, tiles.rows);
        let col = on_tiles(col, width_m, tiles.cols);
        [self.south_m_per_s.between(row, col) / height_m, self.east_m_per_s.between(row, col) / width_m]
    }
}

/// Successive pictures at about `cell_m`, on a scale that keeps one downpour from deciding everything.
fn pairs(frames: &[&Frame], cell_m: f64) -> Vec<Pair> {
    let factor = (cell_m / frames[0].mm_per_h.grid.cell_width_m).round().max(1.0) as usize;
    let pictures: Vec<Raster> = frames.iter().map(|frame| frame.mm_per_h.coarsened(factor).map(f32::sqrt)).collect();
    let mut pairs = Vec::new();
    for later in 1..frames.len() {
        let seconds = (frames[later].time - frames[later - 1].time).num_seconds();
        if (1..=LONGEST_GAP_S).contains(&seconds) {
            pairs.push(Pair {
                before: pictures[later - 1].clone(),
                after: pictures[later].clone(),
                seconds: seconds as f32,
            });
        }
    }
    pairs
}
