//! Splits a window's hours into groups that are estimated apart and added, so that the loss of the radar or of most of
//! the gauges in some hours takes nothing from what they measured in the rest.

use std::collections::{BTreeMap, VecDeque};

use super::screened::Screened;
use crate::model::rain::{DAY_WINDOW, WINDOWS_H};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Group {
    /// Among the hours that are kept, oldest first.
    pub positions: Vec<usize>,
    /// Its hours have under half as many as the best hour of the day.
    pub lacks_gauges: bool,
}

/// How much an hour has of a source, beside the best hour of its window.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Share {
    None,
    Part,
    Whole,
}

/// The groups of the `window_h` hours up to the position `last`. None is empty, and an hour with neither gauges nor
/// radar is in none.
pub(super) fn of_window(hours: &VecDeque<Screened>, last: usize, window_h: usize) -> Vec<Group> {
    let hours_up_to_last = |count: usize| (last + 1).saturating_sub(count)..last + 1;
    let most_gauges_in = |count| hours.range(hours_up_to_last(count)).map(|hour| hour.gauges_used).max().unwrap_or(0);
    let (window, most_gauges) = (hours_up_to_last(window_h), most_gauges_in(window_h));

    let cover = |hour: &Screened| hour.radar.as_ref().map(|radar| radar.targets_covered);
    let widest_cover = hours.range(window.clone()).filter_map(cover).max();

    let mut by_sources: BTreeMap<(Share, Share), Vec<usize>> = BTreeMap::new();
    for position in window {
        let hour = &hours[position];
        let gauges = match hour.gauges_used {
            0 => Share::None,
            used if used * 2 < most_gauges => Share::Part,
            _ => Share::Whole,
        };
        let radar = match cover(hour) {
            None => Share::None,
            covered if covered < widest_cover => Share::Part,
            _ => Share::Whole,
        };
        by_sources.entry((gauges, radar)).or_default().push(position);
    }
    by_sources.remove(&(Share::None, Share::None));
    let most_in_day = most_gauges_in(WINDOWS_H[DAY_WINDOW]);
    let group = |positions: Vec<usize>| Group {
        lacks_gauges: positions.iter().all(|&position| hours[position].gauges_used * 2 < most_in_day),
        positions,
    };
    by_sources.into_values().map(group).collect()
}
