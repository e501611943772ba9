//! A radar that goes on sending pictures, but not of the weather.

use std::collections::{HashSet, VecDeque};

use super::memory::MEMORY_H;
use crate::{
    base::numeric::peak,
    model::radar::raster::{Grid, Raster},
};

/// A picture is too particular to recur by chance with this many wet cells, of this many different amounts.
const FEWEST_WET_CELLS: usize = 50;
const FEWEST_AMOUNTS: usize = 8;
/// The multiplier of the FNV hash.
const MIXER: u64 = 0x0100_0000_01b3;

/// A picture counts as blank with no more wet cells than clutter gives.
const CLUTTER_CELLS: usize = 10;
/// A blank picture is false if this many gauges have this much rain.
const WET_GAUGES: usize = 2;
const WET_GAUGE_MM: f64 = 1.0;
/// Rain as heavy as this does not vanish from a whole picture within the hour...
const VANISHING_MM: f64 = 2.0;
/// ...if that is wider and taller than this, so that the rain cannot simply have left it...
const WIDE_M: f64 = 90_000.0;
/// ...unless some gauge had this share of it, and has stopped too.
const WITNESS_SHARE: f64 = 1.0 / 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stuck {
    Repeated,
    Blank,
}

/// What is remembered of an hour that had a picture.
struct Glance {
    fingerprint: Fingerprint,
    /// It shows nothing, or only the same few cells as an hour before.
    is_blank: bool,
    is_wide: bool,
    wettest_cell_mm: f64,
    wettest_gauge_mm: f64,
    wet_gauges: usize,
}

#[derive(Clone, Copy, PartialEq)]
struct Fingerprint {
    hash: u64,
    wet_cells: usize,
    /// A plainer picture could come twice.
    is_particular: bool,
}

#[derive(Default)]
pub(super) struct Pictures {
    /// Oldest first.
    hours: VecDeque<Option<Glance>>,
}

impl Pictures {
    /// Takes in the next hour. `gauges_mm` are the believable readings that its picture covers.
    pub(super) fn judge(&mut self, total_mm: Option<&Raster>, gauges_mm: &[f64]) -> Option<Stuck> {
        let before = self.hours.back().and_then(Option::as_ref).map(|before| before.fingerprint);
        let is_blank = |own: Fingerprint| {
            own.wet_cells <= CLUTTER_CELLS || (own.wet_cells < FEWEST_WET_CELLS && Some(own) == before)
        };
        let picture = total_mm.map(|total_mm| (total_mm, fingerprint(total_mm)));
        self.hours.push_back(picture.map(|(total_mm, fingerprint)| Glance {
            fingerprint,
            is_blank: is_blank(fingerprint),
            is_wide: is_wide(total_mm.grid),
            wettest_cell_mm: total_mm.values().iter().copied().fold(0.0, f32::max).into(),
            wettest_gauge_mm: peak(gauges_mm.iter().copied()),
            wet_gauges: gauges_mm.iter().filter(|&&mm| mm >= WET_GAUGE_MM).count(),
        }));
        if self.hours.len() > MEMORY_H {
            self.hours.pop_front();
        }
        let latest = self.hours.back()?.as_ref()?;
        let newest_first = || self.hours.iter().rev().flatten();
        if latest.is_blank {
            return is_falsely_blank(newest_first()).then_some(Stuck::Blank);
        }
        let is_repeated = newest_first().skip(1).any(|earlier| earlier.fingerprint == latest.fingerprint);
        (latest.fingerprint.is_particular && is_repeated).then_some(Stuck::Repeated)
    }
}

/// Once it has been caught out, a radar is not trusted again until it shows an echo.
fn is_falsely_blank<'a>(newest_first: impl Iterator<Item = &'a Glance>) -> bool {
    let mut gauges_have_stopped = true;
    for hour in newest_first {
        if !hour.is_blank {
            let was_witnessed = gauges_have_stopped && hour.wettest_gauge_mm >= WITNESS_SHARE * hour.wettest_cell_mm;
            let was_rain = hour.fingerprint.wet_cells >= FEWEST_WET_CELLS && hour.wettest_cell_mm >= VANISHING_MM;
            return hour.is_wide && was_rain && !was_witnessed;
        }
        if hour.wet_gauges >= WET_GAUGES {
            return true;
        }
        gauges_have_stopped = hour.wet_gauges == 0;
    }
    false
}

fn is_wide(grid: Grid) -> bool {
    (grid.cols as f64 * grid.cell_width_m).min(grid.rows as f64 * grid.cell_height_m) >= WIDE_M
}

fn fingerprint(total_mm: &Raster) -> Fingerprint {
    let mut amounts = HashSet::new();
    let mut wet_cells = 0;
    let mut hash = 0_u64;
    for (cell, mm) in total_mm.values().iter().enumerate().filter(|&(_, &mm)| mm > 0.0) {
        wet_cells += 1;
        hash = (hash ^ u64::from(mm.to_bits())).wrapping_mul(MIXER).wrapping_add(cell as u64);
        if amounts.len() < FEWEST_AMOUNTS {
            amounts.insert(mm.to_bits());
        }
    }
    Fingerprint { hash, wet_cells, is_particular: wet_cells >= FEWEST_WET_CELLS && amounts.len() >= FEWEST_AMOUNTS }
}
