//! One radar picture, whichever format it came in.

use chrono::{DateTime, Utc};

use super::raster::Raster;
use crate::base::geo::Point;

/// A faster rate is taken for clutter or a fault, and the cell for missing.
const FASTEST_MM_PER_H: f32 = 1100.0;

/// One picture of the rain rate on the National Grid.
#[derive(Clone, Debug)]
pub struct Frame {
    pub(crate) time: DateTime<Utc>,
    pub(crate) mm_per_h: Raster,
}

impl Frame {
    /// When the picture is valid.
    pub fn time(&self) -> DateTime<Utc> {
        self.time
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.mm_per_h.grid.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.mm_per_h.grid.cols
    }

    /// The centre of a cell. Row 0 is the northmost and column 0 the westmost.
    pub fn cell_centre(&self, row: usize, col: usize) -> Point {
        self.mm_per_h.grid.centre(row, col)
    }

    /// Every cell's rate, row by row from the north-west. A cell without cover is NaN.
    pub fn mm_per_h(&self) -> &[f32] {
        self.mm_per_h.values()
    }

    /// The rate in the cell that holds `place`, if the radar covers it.
    pub fn mm_per_h_at(&self, place: Point) -> Option<f32> {
        Some(self.mm_per_h.cell_at(place)).filter(|rate| !rate.is_nan())
    }
}

/// A decoded rate, or NaN if no rain could have it.
#[inline(always)]
pub(super) fn sound_rate(mm_per_h: f32) -> f32 {
    if (0.0..=FASTEST_MM_PER_H).contains(&mm_per_h) { mm_per_h } else { f32::NAN }
}
