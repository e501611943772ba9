//! Raising, escalating, easing and clearing alerts.
//!
//! A step depends only on the hour, the alerts and the signals, and repeating it changes nothing.
//! Ids are made from those too, so a cycle that is run again after a crash gives the same ones.

use std::{cmp::Ordering, collections::HashSet};

use super::{
    Alert, Change, Event, rank,
    signals::{Grounds, Signal},
    standing::{self, Standing},
    wording,
};
use crate::{
    base::time::{Hour, Time},
    model::{
        levels::{Level, Rules},
        network::{Link, Network},
    },
};

/// More new alerts than this in an hour are summed up in a digest.
const DIGEST_ABOVE: usize = 10;
/// An unchanged alert is issued again after this long, so that its CAP message does not lapse.
pub(crate) const RENEW_AFTER_H: i64 = 12;
/// An id holds at most this many letters and digits of its road or subject.
const ID_NAME_CHARS: usize = 24;

/// The subjects that make up one alert. It is never empty.
type Group<'a> = [&'a Standing<'a>];

pub(crate) struct Step<'a> {
    pub hour: Hour,
    pub now: Time,
    pub network: &'a Network,
    pub rules: &'a Rules,
    pub exercise: bool,
}

impl Step<'_> {
    /// `alerts` are those that are active or were raised in this hour. New ones are added, and ended ones stay.
    pub(crate) fn apply(&self, alerts: &mut Vec<Alert>, signals: &[Signal<'_>]) -> Vec<Event> {
        // Oldest first, since it is the oldest that carries on when alerts meet.
        alerts.sort_by(|a, b| (a.raised, &a.id).cmp(&(b.raised, &b.id)));
        let standing = standing::judge(signals, alerts, self.hour, self.rules);
        let unwatched = unwatched(alerts, &standing);
        let mut taken_ids: HashSet<String> = alerts.iter().map(|alert| alert.id.clone()).collect();

        let mut events = Vec::new();
        let mut new_alerts = Vec::new();
        for group in standing::groups(&standing, self.network) {
            match standing::owners(&group)[..] {
                [] => new_alerts.push(self.new_alert(&group, &mut taken_ids)),
                [only] => events.extend(self.carry_on(&mut alerts[only], &group)),
                [oldest, ref younger @ ..] => events.extend(self.merge(alerts, oldest, younger, &group)),
            }
        }
        for number in unwatched {
            let text = wording::withdrawn(&alerts[number]);
            events.push(self.end(&mut alerts[number], Change::Withdrawn, text));
        }
        events.extend(self.raise(alerts, new_alerts));
        events
    }

    fn new_alert(&self, group: &Group<'_>, taken_ids: &mut HashSet<String>) -> Alert {
        let first = group[0].signal;
        let id = self.free_id(first, taken_ids);
        taken_ids.insert(id.clone());
        let mut alert = Alert {
            id,
            kind: first.kind.clone(),
            exercise: self.exercise,
            level: Level::None,
            road: first.link.map(|link| link.road.clone()),
            links: Vec::new(),
            place: String::new(),
            text: String::new(),
            probability: None,
            stretch_probability: None,
            cause: None,
            worst_place: None,
            held_without_data: false,
            in_doubt: false,
            partly_withdrawn: false,
            raised: self.hour,
            hour: self.hour,
            issued: self.hour,
            acknowledged: None,
            silenced_until: None,
            changes: 0,
            members: Vec::new(),
        };
        self.describe(&mut alert, group);
        alert
    }

    /// Such as `rain-A9-20260110T03`, and then `rain-A9-20260110T03-2` for a second on that road in that hour.
    fn free_id(&self, signal: &Signal<'_>, taken_ids: &HashSet<String>) -> String {
        let name = signal.link.map_or(signal.subject, |link| &link.road);
        let name: String = name.chars().filter(char::is_ascii_alphanumeric).take(ID_NAME_CHARS).collect();
        let stem = format!("{}-{name}-{}", signal.kind, self.hour_in_ids());
        let mut id = stem.clone();
        let mut number = 1;
        while taken_ids.contains(&id) {
            number += 1;
            id = format!("{stem}-{number}");
        }
        id
    }

    fn hour_in_ids(&self) -> String {
        self.hour.end().format("%Y%m%dT%H").to_string()
    }

    /// Brings an alert's level, extent and words up to date. One that clears keeps the extent that it last had.
    fn describe(&self, alert: &mut Alert, group: &Group<'_>) {
        let raised: Vec<&Standing<'_>> = group.iter().copied().filter(|one| one.is_raised()).collect();
        let shown = if raised.is_empty() { group } else { &raised };
        let worst = shown.iter().max_by(|a, b| by_gravity(a, b)).expect("a group has members");
        let verdict = worst.signal.verdict.as_ref();
        let links: Vec<&Link> = shown.iter().filter_map(|one| one.signal.link).collect();

        alert.hour = self.hour;
        alert.level = worst.member.level;
        alert.members = raised.iter().map(|one| one.member.clone()).collect();
        alert.links = links.iter().map(|link| link.id.clone()).collect();
        alert.place = if links.is_empty() {
            wording::single_place(&alert.kind, worst.signal.subject)
        } else {
            wording::stretch(&links, self.network)
        };
        alert.probability = verdict.and_then(|verdict| verdict.probability);
        alert.held_without_data = worst.held_for.is_some();
        alert.partly_withdrawn |= group.iter().any(|one| one.given_up);

        let grounds = verdict.map(|verdict| &verdict.grounds);
        alert.stretch_probability = grounds.and_then(Grounds::stretch_probability);
        alert.in_doubt = grounds.is_some_and(Grounds::is_in_doubt);
        // An alert that is held keeps its cause and its place.
        if let Some(grounds) = grounds.filter(|_| !alert.held_without_data) {
            alert.cause = grounds.cause();
            alert.worst_place = grounds.worst_place().cloned();
        }

        let names_its_own_place = grounds.and_then(Grounds::worst_place).is_some();
        let worst_of_several = worst.signal.link.filter(|_| links.len() > 1 && !names_its_own_place);
        let detail = wording::detail(worst.held_for, grounds.map(Grounds::words));
        alert.text = wording::sentence(alert, worst_of_several.map(|link| link.name.as_str()), &detail);
    }

    /// Takes an active alert through the hour. `None` if there is nothing to tell.
    fn carry_on(&self, alert: &mut Alert, group: &Group<'_>) -> Option<Event> {
        let level_before = alert.level;
        let links_before = alert.links.clone();
        let has_ended = !group.iter().any(|one| one.is_raised());
        if has_ended && (alert.partly_withdrawn || group.iter().any(|one| one.given_up)) {
            let text = wording::given_up(alert);
            return Some(self.end(alert, Change::Withdrawn, text));
        }
        self.describe(alert, group);

        let another_reached_its_level = group.iter().any(|one| one.rose && one.member.level == alert.level);
        let danger_spread = alert.level >= Level::Amber && another_reached_its_level;
        let has_new_links = alert.links.iter().any(|link| !links_before.contains(link));
        let is_due_for_renewal = self.hour - alert.issued >= RENEW_AFTER_H;
        let change = match alert.level {
            Level::None => Change::Cleared,
            level if level > level_before => Change::Escalated,
            level if level < level_before => Change::Eased,
            _ if danger_spread || has_new_links || is_due_for_renewal => Change::Updated,
            _ => return None,
        };

        if change == Change::Escalated || (danger_spread && alert.level == Level::Red) {
            // Whoever acknowledged or silenced it did so for a lesser danger.
            alert.acknowledged = None;
            alert.silenced_until = None;
        }
        alert.issued = self.hour;
        let mut event = alert.event(change, level_before, self.now, alert.text.clone());
        // An update is routine, unless it is the danger that has spread.
        event.notify |= danger_spread && !alert.is_silenced(self.now);
        Some(event)
    }

    /// Of alerts that have grown into one another, the oldest carries on with the whole group, and the others end.
    fn merge(&self, alerts: &mut [Alert], oldest: usize, younger: &[usize], group: &Group<'_>) -> Vec<Event> {
        // What nobody has seen must not hide under an alert that somebody has.
        let would_hide = |other: &Alert| other.acknowledged.is_none() && other.level >= alerts[oldest].level;
        if younger.iter().any(|&other| would_hide(&alerts[other])) {
            alerts[oldest].acknowledged = None;
        }
        alerts[oldest].partly_withdrawn |= younger.iter().any(|&other| alerts[other].partly_withdrawn);
        let mut events = Vec::from_iter(self.carry_on(&mut alerts[oldest], group));
        for &other in younger {
            let text = wording::merged(&alerts[other], &alerts[oldest]);
            events.push(self.end(&mut alerts[other], Change::Merged, text));
        }
        events
    }

    /// Ends an alert that has not cleared.
    fn end(&self, alert: &mut Alert, change: Change, text: String) -> Event {
        let level_before = alert.level;
        alert.level = Level::None;
        alert.hour = self.hour;
        alert.issued = self.hour;
        alert.text = text.clone();
        alert.members.clear();
        alert.event(change, level_before, self.now, text)
    }

    /// Adds the new alerts, gravest first. If there is a digest, it alone wakes anyone.
    fn raise(&self, alerts: &mut Vec<Alert>, mut new_alerts: Vec<Alert>) -> Vec<Event> {
        if new_alerts.is_empty() {
            return Vec::new();
        }
        rank(&mut new_alerts);
        let digest = self.digest(alerts, &new_alerts);
        let notify = digest.is_none();
        let mut events = Vec::from_iter(digest);
        for mut alert in new_alerts {
            let event = alert.event(Change::Raised, Level::None, self.now, alert.text.clone());
            events.push(Event { notify, ..event });
            alerts.push(alert);
        }
        events
    }

    /// `None` unless this hour has raised many alerts, counting those of its earlier revisions.
    fn digest(&self, alerts: &[Alert], new_alerts: &[Alert]) -> Option<Event> {
        let raised_earlier = alerts.iter().filter(|alert| alert.raised == self.hour);
        let mut this_hour: Vec<Alert> = raised_earlier.chain(new_alerts).cloned().collect();
        if this_hour.len() <= DIGEST_ABOVE {
            return None;
        }
        rank(&mut this_hour);
        Some(Event {
            id: format!("digest-{}.{}", self.hour_in_ids(), this_hour.len()),
            hour: self.hour,
            at: self.now,
            change: Change::Digest,
            level: this_hour[0].level,
            previous_level: Level::None,
            text: wording::digest(&this_hour),
            notify: true,
            alert: None,
        })
    }
}

/// The active alerts none of whose members has a signal, by their places in the list.
fn unwatched(alerts: &[Alert], standing: &[Standing<'_>]) -> Vec<usize> {
    let is_watched = |number: usize| standing.iter().any(|one| one.owner == Some(number));
    (0..alerts.len()).filter(|&number| alerts[number].is_active() && !is_watched(number)).collect()
}

/// By level and then by chance. At one level, a subject whose danger is seen outranks one that is only held.
fn by_gravity(one: &Standing<'_>, other: &Standing<'_>) -> Ordering {
    let chance = |of: &Standing<'_>| match &of.signal.verdict {
        Some(verdict) => verdict.grounds.stretch_probability().or(verdict.probability).unwrap_or(0.0),
        None => f64::NEG_INFINITY,
    };
    let by_sight = one.held_for.is_none().cmp(&other.held_for.is_none());
    // Neighbours often have the same worst stretch.
    let on_link = |of: &Standing<'_>| of.signal.verdict.as_ref().and_then(|verdict| verdict.probability).unwrap_or(0.0);
    let by_chance = chance(one).total_cmp(&chance(other)).then(on_link(one).total_cmp(&on_link(other)));
    one.member.level.cmp(&other.member.level).then(by_sight).then(by_chance)
}

#[cfg(test)]
mod tests;
