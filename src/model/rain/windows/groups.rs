//! Splits a window's hours into groups that are estimated apart and added, so that an outage of most
//! of the gauges in one hour does not take those gauges out of every total for a day.

use std::collections::VecDeque;

use super::screened::Screened;
use crate::model::rain::{DAY_WINDOW, WINDOWS_H};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Group {
    /// Among the hours that are kept, oldest first.
    pub positions: Vec<usize>,
    /// Its hours have under half as many as the best hour of the day.
    pub lacks_gauges: bool,
}

/// The groups of the `window_h` hours up to the position `last`. None is empty, and an hour with neither gauges nor
/// radar is in none.
pub(super) fn of_window(hours: &VecDeque<Screened>, last: usize, window_h: usize) -> Vec<Group> {
    let hours_up_to_last = |count: usize| (last + 1).saturating_sub(count)..last + 1;
    let most_gauges_in = |count| hours.range(hours_up_to_last(count)).map(|hour| hour.gauges_used).max().unwrap_or(0);
    let (window, most_gauges) = (hours_up_to_last(window_h), most_gauges_in(window_h));

    let mut radar_only = Vec::new();
    let mut few_gauges = Vec::new();
    let mut many_gauges = Vec::new();
    for position in window {
        let hour = &hours[position];
        match hour.gauges_used {
            0 if hour.radar.is_none() => {}
            0 => radar_only.push(position),
            used if used * 2 < most_gauges => few_gauges.push(position),
            _ => many_gauges.push(position),
        }
    }
    let most_in_day = most_gauges_in(WINDOWS_H[DAY_WINDOW]);
    let group = |positions: Vec<usize>| Group {
        lacks_gauges: positions.iter().all(|&position| hours[position].gauges_used * 2 < most_in_day),
        positions,
    };
    [radar_only, few_gauges, many_gauges].into_iter().filter(|positions| !positions.is_empty()).map(group).collect()
}
