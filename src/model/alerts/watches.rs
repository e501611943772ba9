//! A road that is alerting has no watch. Its alert for that hazard says what is ahead instead.

use std::collections::BTreeSet;

use super::{Kind, signals::Signal, standing::Standing};
use crate::model::levels::Level;

/// Takes out of `standing` the watches of roads that have an alert for their hazard, and those for rain beside a report. Gives the alerts
/// that they were in, by their places in the list.
pub(super) fn fold<'a>(standing: &mut Vec<Standing<'a>>, signals: &'a [Signal<'a>]) -> BTreeSet<usize> {
    let road_of = |signal: &'a Signal<'a>| signal.link.map(|link| link.road.as_str());
    let is_alerting = |one: &Standing<'_>| one.signal.kind.is_on_a_road() && one.is_raised();
    let danger_of = |signal: &'a Signal<'a>| (Some(&signal.kind), road_of(signal));
    let foretold_by = |signal: &'a Signal<'a>| (signal.hazard.as_ref(), road_of(signal));
    let alerting: BTreeSet<_> =
        standing.iter().filter(|one| is_alerting(one)).map(|one| danger_of(one.signal)).collect();

    if !alerting.is_empty() {
        let holds = |signal: &Signal<'_>| signal.verdict.as_ref().is_some_and(|verdict| verdict.hold > Level::None);
        let ahead: Vec<_> = signals.iter().filter(|signal| signal.kind == Kind::Watch && holds(signal)).collect();
        for one in standing.iter_mut().filter(|one| is_alerting(one)) {
            one.ahead = ahead.iter().copied().filter(|&signal| foretold_by(signal) == danger_of(one.signal)).collect();
        }
    }
    let is_folded = |one: &mut Standing<'a>| {
        let is_beside_report = one.signal.hazard == Some(Kind::Rain) && one.signal.reported.is_some();
        is_beside_report || alerting.contains(&foretold_by(one.signal))
    };
    standing.extract_if(.., is_folded).filter_map(|one| one.owner).collect()
}
