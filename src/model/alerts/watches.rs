//! A road that is alerting has no watch. Its rain alert says what is ahead instead.

use std::collections::BTreeSet;

use super::{Kind, signals::Signal, standing::Standing};
use crate::model::levels::Level;

/// Takes out of `standing` the watches of roads that have a rain alert, and those beside a report. Gives the alerts
/// that they were in, by their places in the list.
pub(super) fn fold<'a>(standing: &mut Vec<Standing<'a>>, signals: &'a [Signal<'a>]) -> BTreeSet<usize> {
    let road_of = |signal: &'a Signal<'a>| signal.link.map(|link| link.road.as_str());
    let is_rain = |one: &Standing<'_>| one.signal.kind == Kind::Rain && one.is_raised();
    let alerting: BTreeSet<_> = standing.iter().filter(|one| is_rain(one)).map(|one| road_of(one.signal)).collect();

    if !alerting.is_empty() {
        let holds = |signal: &Signal<'_>| signal.verdict.as_ref().is_some_and(|verdict| verdict.hold > Level::None);
        let ahead: Vec<_> = signals.iter().filter(|signal| signal.kind == Kind::Watch && holds(signal)).collect();
        for one in standing.iter_mut().filter(|one| is_rain(one)) {
            one.ahead = ahead.iter().copied().filter(|&signal| road_of(signal) == road_of(one.signal)).collect();
        }
    }
    let is_folded = |one: &mut Standing<'a>| {
        one.signal.kind == Kind::Watch && (alerting.contains(&road_of(one.signal)) || one.signal.reported.is_some())
    };
    standing.extract_if(.., is_folded).filter_map(|one| one.owner).collect()
}
