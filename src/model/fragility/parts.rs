//! Dealing the hours out, so that curves can be scored on time that they were not fitted to.

use crate::{
    base::{time::Hour, units::HOURS_PER_DAY},
    model::incidents::periods::Periods,
};

/// Time is dealt out in blocks to this many folds, each of which is in turn held back.
pub(super) const FOLDS: usize = 5;
/// A part is a fold, and whether the active curves were fitted on its hours. Those that they were not come first.
pub(super) const PARTS: usize = 2 * FOLDS;
const BLOCKS_PER_FOLD: i64 = 4;
const LONGEST_BLOCK_DAYS: i64 = 14;

pub(super) const ALL_IN_ONE_FOLD: &str =
    "the incidents all fall in a few days, so curves cannot be tried on time that they were not fitted to";

pub(super) fn fold_of(part: usize) -> usize {
    part % FOLDS
}

/// Whether the active curves have not seen its hours.
pub(super) fn is_fresh(part: usize) -> bool {
    part < FOLDS
}

/// Which part each hour belongs to.
pub(super) struct Parts {
    block_h: i64,
    fitted_before: Periods,
}

impl Parts {
    /// Blocks are long enough to keep most storms whole, and short enough that every fold has every season.
    pub(super) fn new(hours: usize, fitted_before: &Periods) -> Self {
        let days = hours as i64 / HOURS_PER_DAY;
        let block_days = (days / (BLOCKS_PER_FOLD * FOLDS as i64)).clamp(1, LONGEST_BLOCK_DAYS);
        Self { block_h: block_days * HOURS_PER_DAY, fitted_before: fitted_before.clone() }
    }

    pub(super) fn fold(&self, hour: Hour) -> usize {
        (hour.0 - 1).div_euclid(self.block_h).rem_euclid(FOLDS as i64) as usize
    }

    pub(super) fn of(&self, hour: Hour) -> usize {
        self.fold(hour) + if self.fitted_before.contains(hour) { FOLDS } else { 0 }
    }
}
