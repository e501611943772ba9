//! A place's total for each window, from the groups of hours that make the window up.

use super::estimate::GroupRain;
use crate::model::rain::{
    DAY_WINDOW, WINDOWS, WINDOWS_H,
    distribution::Rain,
    field::{Gaps, PlaceRain},
};

/// `None` if nothing is known there of the latest hour.
pub(super) fn at_target(
    groups_by_window: &[Vec<&GroupRain>; WINDOWS],
    target: usize,
    (day_before, hours_before): (Rain, usize),
) -> Option<PlaceRain> {
    // The first window is the latest hour alone, and so has one group at most.
    let latest = groups_by_window[0].first()?.totals[target]?;
    let mut place = PlaceRain {
        totals: [Rain::default(); WINDOWS],
        two_days: Rain::default(),
        has_day_before: hours_before == WINDOWS_H[DAY_WINDOW],
        complete: [false; WINDOWS],
        basis: latest.basis,
        gaps: Gaps::default(),
        in_doubt: groups_by_window.iter().flatten().any(|group| group.totals[target].is_some_and(|own| own.in_doubt)),
    };
    let mut shorter = Rain::default();
    for (window, groups) in groups_by_window.iter().enumerate() {
        let (mut rain, hours) = sum(groups.iter().copied(), target);
        // Windows are kriged apart and from different gauges, but a longer one cannot hold less.
        if rain.mean_mm < shorter.mean_mm {
            rain = shorter;
        }
        place.totals[window] = rain;
        place.complete[window] = hours == WINDOWS_H[window];
        shorter = rain;
    }
    place.two_days = shorter.plus(day_before);
    Some(place)
}

/// The rain of some groups, and how many hours it is known for.
pub(super) fn sum<'a>(groups: impl Iterator<Item = &'a GroupRain>, target: usize) -> (Rain, usize) {
    let known = groups.filter_map(|group| group.totals[target]);
    known.fold((Rain::default(), 0), |(rain, hours), total| (rain.plus(total.rain), hours + total.hours))
}
