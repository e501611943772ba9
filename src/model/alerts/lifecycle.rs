//! Raising, escalating, easing and clearing alerts.
//!
//! A step depends only on the hour, the alerts and the signals, and repeating it changes nothing.
//! Ids are made from those too, so a cycle that is run again after a crash gives the same ones.

use std::{collections::HashSet, fmt::Display};

use super::{
    Alert, Change, Event, Kind, rank,
    signals::Signal,
    standing::{self, Standing},
    watches, wording,
};
use crate::{
    base::time::{Hour, Time},
    model::{
        levels::{Level, Rules},
        network::Network,
    },
};

/// More new alerts than this in an hour are summed up in a digest.
const DIGEST_ABOVE: usize = 10;
/// An unchanged alert is issued again after this long, so that its CAP message does not lapse.
pub(crate) const RENEW_AFTER_H: i64 = 12;
/// An id holds at most this many letters and digits of its road or subject.
const ID_NAME_CHARS: usize = 24;

/// The subjects that make up one alert. It is never empty.
pub(super) type Group<'a> = [&'a Standing<'a>];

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
        let mut standing = standing::judge(signals, alerts, self.hour, self.rules);
        let folded = watches::fold(&mut standing, signals);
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
            let (change, text) = if folded.contains(&number) {
                (Change::Merged, wording::folded(&alerts[number]))
            } else {
                (Change::Withdrawn, wording::withdrawn(&alerts[number]))
            };
            events.push(self.end(&mut alerts[number], change, text));
        }
        events.extend(self.raise(alerts, new_alerts));
        events
    }

    fn new_alert(&self, group: &Group<'_>, taken_ids: &mut HashSet<String>) -> Alert {
        let first = group[0].signal;
        let road = first.link.map(|link| link.road.as_str());
        let kind = match &first.hazard {
            Some(hazard @ Kind::Hazard(_)) => format!("{}-{hazard}", first.kind),
            _ => first.kind.to_string(),
        };
        let id = self.free_id(&kind, road.unwrap_or(first.subject), |id| taken_ids.contains(id));
        taken_ids.insert(id.clone());
        let mut alert = self.blank_alert(id, first.kind.clone(), road);
        self.describe(&mut alert, group);
        alert
    }

    pub(super) fn blank_alert(&self, id: String, kind: Kind, road: Option<&str>) -> Alert {
        Alert {
            id,
            kind,
            hazard: None,
            exercise: self.exercise,
            level: Level::None,
            road: road.map(str::to_owned),
            links: Vec::new(),
            place: String::new(),
            text: String::new(),
            probability: None,
            stretch_probability: None,
            cause: None,
            worst_place: None,
            worst_link: None,
            trend: None,
            worse_ahead: false,
            level_ahead: None,
            report: None,
            held_without_data: false,
            in_doubt: false,
            partly_withdrawn: false,
            raised: self.hour,
            hour: self.hour,
            issued: self.hour,
            level_since: None,
            acknowledged: None,
            unacknowledged_since: None,
            overdue: false,
            notes: Vec::new(),
            silenced_until: None,
            changes: 0,
            members: Vec::new(),
        }
    }

    /// Such as `rain-A9-20260110T03`, and then `rain-A9-20260110T03-2` for a second on that road in that hour.
    pub(super) fn free_id(&self, kind: &impl Display, name: &str, is_taken: impl Fn(&str) -> bool) -> String {
        let name: String = name.chars().filter(char::is_ascii_alphanumeric).take(ID_NAME_CHARS).collect();
        let stem = format!("{kind}-{name}-{}", self.hour_in_ids());
        let mut id = stem.clone();
        let mut number = 1;
        while is_taken(&id) {
            number += 1;
            id = format!("{stem}-{number}");
        }
        id
    }

    fn hour_in_ids(&self) -> String {
        self.hour.end().format("%Y%m%dT%H").to_string()
    }

    /// Takes an active alert through the hour. `None` if there is nothing to tell.
    fn carry_on(&self, alert: &mut Alert, group: &Group<'_>) -> Option<Event> {
        let level_before = alert.level;
        let links_before = alert.links.clone();
        let (was_foretold, level_foretold) = (alert.worse_ahead, alert.level_ahead);
        let has_ended = !group.iter().any(|one| one.is_raised());
        if has_ended && (alert.partly_withdrawn || group.iter().any(|one| one.given_up)) {
            let text = wording::given_up(alert);
            return Some(self.end(alert, Change::Withdrawn, text));
        }
        self.describe(alert, group);

        let another_reached_its_level = group.iter().any(|one| one.rose && one.member.level == alert.level);
        let danger_spread = alert.level >= Level::Amber && another_reached_its_level;
        let is_newly_foretold = (alert.worse_ahead && !was_foretold) || alert.level_ahead > level_foretold;
        let has_new_links = alert.links.iter().any(|link| !links_before.contains(link));
        let is_due_for_renewal = self.hour - alert.issued >= RENEW_AFTER_H;
        let change = match alert.level {
            Level::None => Change::Cleared,
            level if level > level_before => Change::Escalated,
            level if level < level_before => Change::Eased,
            _ if danger_spread || is_newly_foretold || has_new_links || is_due_for_renewal => Change::Updated,
            _ => return None,
        };

        if change == Change::Escalated || (danger_spread && alert.level == Level::Red) {
            alert.forget_being_seen();
        }
        alert.issued = self.hour;
        let mut event = alert.event(change, level_before, self.now, alert.text.clone());
        // An update is routine, unless it is the danger that has spread, or it foretells more than it did.
        event.notify |= (danger_spread || is_newly_foretold) && !alert.is_silenced(self.now);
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
        let notes: Vec<_> = younger.iter().flat_map(|&other| alerts[other].notes.clone()).collect();
        alerts[oldest].notes.extend(notes);
        alerts[oldest].notes.sort_by_key(|note| note.at);
        let mut events = Vec::from_iter(self.carry_on(&mut alerts[oldest], group));
        for &other in younger {
            let text = wording::merged(&alerts[other], &alerts[oldest]);
            events.push(self.end(&mut alerts[other], Change::Merged, text));
        }
        events
    }

    /// Ends an alert that has not cleared.
    pub(super) fn end(&self, alert: &mut Alert, change: Change, text: String) -> Event {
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
        let raised_earlier = alerts.iter().filter(|alert| alert.raised == self.hour && alert.kind != Kind::Reported);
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

/// The active alerts none of whose members has a signal, by their places in the list. A report's needs none.
fn unwatched(alerts: &[Alert], standing: &[Standing<'_>]) -> Vec<usize> {
    let is_watched = |number: usize| standing.iter().any(|one| one.owner == Some(number));
    let needs_signals = |alert: &Alert| alert.is_active() && alert.kind != Kind::Reported;
    (0..alerts.len()).filter(|&number| needs_signals(&alerts[number]) && !is_watched(number)).collect()
}

#[cfg(test)]
mod tests;
