//! Splits a window's hours into groups that are estimated apart and added, so that an outage of most
//! of the gauges in one hour does not take those gauges out of every total for a day.

use std::collections::VecDeque;

use super::screened::Screened;

/// Positions among the hours that are kept, oldest first.
pub(super) type Group = Vec<usize>;

/// The groups of the `window_h` hours up to the position `last`. None is empty, and an hour with neither gauges nor
/// radar is in none.
pub(super) fn of_window(hours: &VecDeque<Screened>, last: usize, window_h: usize) -> Vec<Group> {
    let window = (last + 1).saturating_sub(window_h)..last + 1;
    let most_gauges = hours.range(window.clone()).map(|hour| hour.gauges_used).max().unwrap_or(0);

    let mut radar_only = Group::new();
    let mut few_gauges = Group::new();
    let mut many_gauges = Group::new();
    for position in window {
        let hour = &hours[position];
        match hour.gauges_used {
            0 if hour.radar.is_none() => {}
            0 => radar_only.push(position),
            used if used * 2 < most_gauges => few_gauges.push(position),
            _ => many_gauges.push(position),
        }
    }
    [radar_only, few_gauges, many_gauges].into_iter().filter(|group| !group.is_empty()).collect()
}
