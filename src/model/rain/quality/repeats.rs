//! Readings that are copies of earlier ones. Real rain never gives several different amounts twice over.

use std::collections::BTreeSet;

use super::{Check, Fault, memory::Memory};
use crate::base::units::HOURS_PER_DAY;

const DAY_H: usize = HOURS_PER_DAY as usize;
/// A run of readings is too particular to recur by chance with this many different amounts, and this much rain.
const FEWEST_AMOUNTS: usize = 4;
const LEAST_MM: f64 = 5.0;
/// A few gauges may go on reporting truly in an hour that is otherwise a copy.
const LEAST_COPIED_SHARE: f64 = 0.9;
/// One gauge alone is judged over this many hours.
const RUN_H: usize = 6;

/// Which earlier hour the gauges as a whole repeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Repeat {
    HourBefore,
    DayBefore,
}

pub(super) fn of_all(memory: &Memory, stations: usize) -> Option<Repeat> {
    let repeats = |back_h: usize, lag_h: usize| {
        let mm = |hours_ago, station| Some(memory.hours_ago(hours_ago, station)?.mm);
        is_a_copy((0..stations).filter_map(|station| mm(back_h, station).zip(mm(back_h + lag_h, station))))
    };
    if repeats(0, 1) {
        // Two hours are often alike in an archive whose gaps have been filled.
        return repeats(1, 1).then_some(Repeat::HourBefore);
    }
    repeats(0, DAY_H).then_some(Repeat::DayBefore)
}

/// `of_all` is what [`of_all`] found. Readings that stand still are kept, as the last that are known.
pub(super) fn fault(memory: &Memory, station: usize, of_all: Option<Repeat>) -> Option<Fault> {
    let pair = |back_h| Some((memory.hours_ago(back_h, station)?.mm, memory.hours_ago(back_h + DAY_H, station)?.mm));
    let (now_mm, then_mm) = pair(0)?;
    let repeats_by_itself = || now_mm > 0.0 && is_a_copy((0..RUN_H).filter_map(pair));
    (now_mm == then_mm && (of_all == Some(Repeat::DayBefore) || repeats_by_itself()))
        .then(|| Fault { check: Check::Repeated, reason: "a copy of its reading of a day before".into() })
}

/// Each pair is a reading and the one that it may be a copy of.
fn is_a_copy(pairs: impl Iterator<Item = (f64, f64)> + Clone) -> bool {
    let wet = pairs.filter(|&(now_mm, then_mm)| now_mm + then_mm > 0.0);
    let copied_mm = wet.clone().filter(|(now_mm, then_mm)| now_mm == then_mm).map(|(mm, _)| mm);
    copied_mm.clone().sum::<f64>() >= LEAST_MM
        && copied_mm.clone().count() as f64 >= LEAST_COPIED_SHARE * wet.count() as f64
        && BTreeSet::from_iter(copied_mm.map(f64::to_bits)).len() >= FEWEST_AMOUNTS
}
