//! What an alert says of the subjects that make it up.

use std::cmp::Ordering;

use super::{
    Alert, Kind, Trend,
    holding::Want,
    lifecycle::{Group, Step},
    signals::{Grounds, Signal, Verdict},
    standing::Standing,
    wording,
};
use crate::model::{levels::Level, network::Link};

impl Step<'_> {
    /// Brings an alert's level, extent and words up to date. One that clears keeps the extent that it last had.
    pub(super) fn describe(&self, alert: &mut Alert, group: &Group<'_>) {
        let raised: Vec<&Standing<'_>> = group.iter().copied().filter(|one| one.is_raised()).collect();
        let shown = if raised.is_empty() { group } else { &raised };
        let worst = shown.iter().max_by(|a, b| by_gravity(a, b)).expect("a group has members");
        let verdict = worst.signal.verdict.as_ref();
        let links: Vec<&Link> = shown.iter().filter_map(|one| one.signal.link).collect();

        alert.trend = verdict.and_then(Verdict::figure).map(|now| self.trend(alert, now));
        alert.hour = self.hour;
        alert.hazard.clone_from(&worst.signal.hazard);
        alert.level = worst.member.level;
        alert.members = raised.iter().map(|one| one.member.clone()).collect();
        alert.links = links.iter().map(|link| link.id.clone()).collect();
        alert.worst_link = worst.signal.link.map(|link| link.id.clone());
        alert.place = if links.is_empty() {
            wording::single_place(&alert.kind, worst.signal.subject)
        } else {
            wording::stretch(&links, self.network)
        };
        alert.probability = verdict.and_then(|verdict| verdict.probability);
        alert.held_without_data = worst.held_for.is_some_and(|want| !matches!(want, Want::Reopening(_)));
        alert.partly_withdrawn |= group.iter().any(|one| one.given_up);

        let grounds = verdict.map(|verdict| &verdict.grounds);
        alert.stretch_probability = grounds.and_then(Grounds::stretch_probability);
        alert.in_doubt = grounds.is_some_and(Grounds::is_in_doubt);
        // An alert that is held keeps its cause and its place.
        if let Some(grounds) = grounds.filter(|_| worst.held_for.is_none()) {
            alert.cause = grounds.cause();
            alert.worst_place = grounds.worst_place().cloned();
        }
        let ahead = worst_ahead(alert, &worst.ahead);
        alert.worse_ahead = ahead.is_some();
        let foretold = ahead.or(verdict).and_then(|verdict| verdict.grounds.level_ahead());
        alert.level_ahead = foretold.and(foretold.max(alert.level_ahead));

        let names_its_own_place = grounds.and_then(Grounds::worst_place).is_some();
        let worst_of_several = worst.signal.link.filter(|_| links.len() > 1 && !names_its_own_place);
        let mut detail = wording::detail(worst.held_for, grounds.map(|grounds| grounds.words(alert.is_active())));
        let others = raised.iter().filter(|one| one.signal.subject != worst.signal.subject);
        for verdict in others.filter_map(|one| one.signal.verdict.as_ref()) {
            detail.extend(verdict.grounds.instructions().iter().map(|instruction| format!(" Also, {instruction}.")));
        }
        detail.extend(ahead.and_then(|verdict| verdict.grounds.as_forecast()));
        // A bridge's coming stage must not hide behind a stronger gust elsewhere on its road.
        let untold = worst.ahead.iter().filter_map(|signal| signal.verdict.as_ref());
        for verdict in untold.filter(|&verdict| !ahead.is_some_and(|told| std::ptr::eq(told, verdict))) {
            detail.extend(verdict.grounds.instructions().iter().map(|instruction| format!(" Later, {instruction}.")));
        }
        alert.text = wording::sentence(alert, worst_of_several.map(|link| link.name.as_str()), &detail);
    }

    /// `alert` is as it was before this step.
    fn trend(&self, alert: &Alert, now: f64) -> Trend {
        let hour_before = alert.trend.and_then(|trend| match self.hour - alert.hour {
            0 => trend.hour_before,
            1 => Some(trend.now),
            _ => None,
        });
        Trend { now, hour_before }
    }
}

/// The gravest of the watches on its road that foretell more than the alert says already.
fn worst_ahead<'a>(alert: &Alert, watches: &[&'a Signal<'a>]) -> Option<&'a Verdict<'a>> {
    // A watch for rain foretells amber. Any other holds only while it foretells more than its link has.
    let is_news = |signal: &Signal<'_>| {
        alert.kind != Kind::Rain || alert.level == Level::Yellow || !alert.links.iter().any(|id| id == signal.subject)
    };
    let verdicts = watches.iter().filter(|signal| is_news(signal)).filter_map(|signal| signal.verdict.as_ref());
    let called_for = verdicts.filter(|verdict| verdict.raise > Level::None || alert.worse_ahead);
    called_for.max_by(|a, b| {
        let by_level = a.grounds.level_ahead().cmp(&b.grounds.level_ahead());
        by_level.then(a.figure().unwrap_or(0.0).total_cmp(&b.figure().unwrap_or(0.0)))
    })
}

/// By level and then by figure. At one level, a subject whose danger is seen outranks one that is only held.
fn by_gravity(one: &Standing<'_>, other: &Standing<'_>) -> Ordering {
    let figure = |of: &Standing<'_>| match &of.signal.verdict {
        Some(verdict) => verdict.figure().unwrap_or(0.0),
        None => f64::NEG_INFINITY,
    };
    let calls_for =
        |of: &Standing<'_>| of.signal.verdict.as_ref().map(|verdict| (verdict.raise, verdict.grounds.level_ahead()));
    let by_sight = one.held_for.is_none().cmp(&other.held_for.is_none());
    // Neighbours often have the same worst stretch.
    let on_link = |of: &Standing<'_>| of.signal.verdict.as_ref().and_then(|verdict| verdict.probability).unwrap_or(0.0);
    let by_figure = figure(one).total_cmp(&figure(other)).then(on_link(one).total_cmp(&on_link(other)));
    one.member.level.cmp(&other.member.level).then(by_sight).then(calls_for(one).cmp(&calls_for(other))).then(by_figure)
}
