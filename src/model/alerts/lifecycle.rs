//! Raising, escalating, easing and clearing alerts.
//!
//! A step depends only on the hour, the alerts and the signals, and repeating it changes nothing.
//! Ids are made from those too, so a cycle that is run again after a crash gives the same ones.

use std::collections::{BTreeMap, HashSet};

use petgraph::unionfind::UnionFind;

use super::{Acknowledgement, Alert, Change, Event, Kind, Member, rank, signals::Signal, wording};
use crate::{
    base::time::{Hour, Time, rfc3339},
    model::{
        levels::{Level, Rules},
        network::{Link, Network},
    },
};

/// Links of one road whose ends are this close share an alert. The short links between junctions
/// have small probabilities of their own, and would otherwise cut one storm into many alerts.
const NEIGHBOUR_M: f64 = 10_000.0;
/// More new alerts than this in an hour are summed up in a digest.
const DIGEST_ABOVE: usize = 10;
/// An unchanged alert is issued again after this long, so that its CAP message does not lapse.
pub(crate) const RENEW_AFTER_H: i64 = 12;

pub(crate) struct Step<'a> {
    pub hour: Hour,
    pub now: Time,
    pub network: &'a Network,
    pub rules: &'a Rules,
    pub exercise: bool,
}

/// A subject that is in an alert, or is about to be.
struct Standing<'a> {
    signal: &'a Signal<'a>,
    member: Member,
    /// The alert that it was in.
    owner: Option<usize>,
    /// Its level has just risen.
    rose: bool,
}

impl Step<'_> {
    /// `alerts` are those that are active or were raised in this hour. New ones are added, and ended ones stay.
    pub(crate) fn apply(&self, alerts: &mut Vec<Alert>, signals: &[Signal<'_>]) -> Vec<Event> {
        alerts.sort_by(|a, b| (a.raised, &a.id).cmp(&(b.raised, &b.id)));
        let active: Vec<usize> = (0..alerts.len()).filter(|&number| alerts[number].is_active()).collect();
        let standing = self.standing(alerts, &active, signals);
        let mut ids: HashSet<String> = alerts.iter().map(|alert| alert.id.clone()).collect();
        let (mut events, mut raised) = (Vec::new(), Vec::new());
        for group in self.groups(&standing) {
            let mut owners: Vec<usize> = group.iter().filter_map(|one| one.owner).collect();
            owners.sort_unstable();
            owners.dedup();
            let Some((&oldest, others)) = owners.split_first() else {
                raised.push(self.new_alert(&group, &mut ids));
                continue;
            };
            // What nobody has seen must not hide under an alert that somebody has.
            let unseen = |other: &Alert| other.acknowledged.is_none() && other.level >= alerts[oldest].level;
            if others.iter().any(|&other| unseen(&alerts[other])) {
                alerts[oldest].acknowledged = None;
            }
            events.extend(self.carry_on(&mut alerts[oldest], &group));
            for &other in others {
                let text = format!(
                    "{} is now part of the alert for {}.",
                    wording::headline(&alerts[other]),
                    alerts[oldest].place
                );
                events.push(self.end(&mut alerts[other], Change::Merged, text));
            }
        }
        for number in active.into_iter().filter(|&number| standing.iter().all(|one| one.owner != Some(number))) {
            let text = format!(
                "{} is withdrawn, as what it covered is no longer watched. This is not an all-clear.",
                wording::headline(&alerts[number])
            );
            events.push(self.end(&mut alerts[number], Change::Withdrawn, text));
        }
        events.extend(self.raise(alerts, raised));
        events
    }

    fn standing<'s>(&self, alerts: &[Alert], active: &[usize], signals: &'s [Signal<'s>]) -> Vec<Standing<'s>> {
        let members = active.iter().flat_map(|&owner| alerts[owner].members.iter().map(move |member| (owner, member)));
        let members: BTreeMap<(&Kind, &str), _> =
            members.map(|(owner, member)| ((&alerts[owner].kind, member.subject.as_str()), (owner, member))).collect();
        (signals.iter())
            .filter_map(|signal| {
                let before = members.get(&(&signal.kind, signal.subject));
                let fresh = Member { subject: signal.subject.to_owned(), level: Level::None, calm_since: None };
                let owner = before.map(|(owner, _)| *owner);
                let mut was = before.map_or(fresh, |(_, member)| (*member).clone());
                // Hours in which the daemon was down are not known to have been calm.
                was.calm_since.take_if(|_| owner.is_some_and(|owner| self.hour - alerts[owner].hour > 1));
                let (level_before, member) = (was.level, self.judged(was, signal));
                let rose = member.level > level_before;
                (owner.is_some() || rose).then_some(Standing { signal, member, owner, rose })
            })
            .collect()
    }

    /// A level rises at once. It falls only after the hold time below its clearing level, with data throughout.
    fn judged(&self, member: Member, signal: &Signal<'_>) -> Member {
        let Some(verdict) = signal.verdict.as_ref().filter(|verdict| verdict.hold < member.level) else {
            let level = signal.verdict.as_ref().map_or(member.level, |verdict| verdict.raise.max(member.level));
            return Member { level, calm_since: None, ..member };
        };
        let since = member.calm_since.unwrap_or(self.hour).min(self.hour);
        if signal.kind.is_technical() || self.hour - since >= self.rules.hold_hours {
            Member { level: verdict.hold, calm_since: None, ..member }
        } else {
            Member { calm_since: Some(since), ..member }
        }
    }

    /// Those that were in one alert stay together, and neighbours on one road join them.
    fn groups<'s>(&self, standing: &'s [Standing<'s>]) -> Vec<Vec<&'s Standing<'s>>> {
        let ends = |link: &Link| link.ends.map(|node| self.network.nodes[node].place);
        let neighbours = |a: &Link, b: &Link| {
            a.road == b.road && ends(a).iter().any(|a| ends(b).iter().any(|b| a.distance_m(*b) <= NEIGHBOUR_M))
        };
        let mut sets = UnionFind::new(standing.len());
        for (i, one) in standing.iter().enumerate() {
            for (j, other) in standing[..i].iter().enumerate().filter(|(_, other)| other.signal.kind == one.signal.kind)
            {
                let both_raised = one.member.level.min(other.member.level) > Level::None;
                let adjoin =
                    both_raised && one.signal.link.zip(other.signal.link).is_some_and(|(a, b)| neighbours(a, b));
                if adjoin || one.owner.is_some() && one.owner == other.owner {
                    sets.union(i, j);
                }
            }
        }
        let mut groups: BTreeMap<usize, Vec<_>> = BTreeMap::new();
        for (label, one) in sets.into_labeling().into_iter().zip(standing) {
            groups.entry(label).or_default().push(one);
        }
        groups.into_values().collect()
    }

    fn new_alert(&self, group: &[&Standing<'_>], ids: &mut HashSet<String>) -> Alert {
        let first = group[0].signal;
        let road = first.link.map(|link| link.road.clone());
        let word: String =
            road.as_deref().unwrap_or(first.subject).chars().filter(char::is_ascii_alphanumeric).take(24).collect();
        let stem = format!("{}-{word}-{}", first.kind, self.hour.end().format("%Y%m%dT%H"));
        let numbered = (1..).map(|number| if number == 1 { stem.clone() } else { format!("{stem}-{number}") });
        let mut alert = Alert {
            id: numbered.into_iter().find(|id| ids.insert(id.clone())).unwrap_or_default(),
            kind: first.kind.clone(),
            exercise: self.exercise,
            level: Level::None,
            road,
            links: Vec::new(),
            place: String::new(),
            text: String::new(),
            probability: None,
            held_without_data: false,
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

    /// Brings an alert's level, extent and words up to date. One that clears keeps the extent that it last had.
    fn describe(&self, alert: &mut Alert, group: &[&Standing<'_>]) {
        let mut shown: Vec<_> = group.iter().filter(|one| one.member.level > Level::None).collect();
        alert.members = shown.iter().map(|one| one.member.clone()).collect();
        if shown.is_empty() {
            shown = group.iter().collect();
        }
        let chance =
            |one: &Standing<'_>| one.signal.verdict.as_ref().map_or(-1.0, |verdict| verdict.probability.unwrap_or(0.0));
        let worst = shown
            .iter()
            .max_by(|a, b| a.member.level.cmp(&b.member.level).then(chance(a).total_cmp(&chance(b))))
            .expect("a group has members");
        let links: Vec<&Link> = shown.iter().filter_map(|one| one.signal.link).collect();
        let verdict = worst.signal.verdict.as_ref();
        alert.hour = self.hour;
        alert.level = worst.member.level;
        alert.links = links.iter().map(|link| link.id.clone()).collect();
        alert.place = if links.is_empty() {
            wording::single_place(&alert.kind, worst.signal.subject)
        } else {
            wording::stretch(&links, self.network)
        };
        alert.probability = verdict.and_then(|verdict| verdict.probability);
        alert.held_without_data = verdict.is_none();
        let worst_name = worst.signal.link.filter(|_| links.len() > 1).map(|link| link.name.as_str());
        alert.text = wording::sentence(alert, worst_name, verdict.map_or(wording::HELD, |verdict| &verdict.detail));
    }

    fn carry_on(&self, alert: &mut Alert, group: &[&Standing<'_>]) -> Option<Event> {
        let (previous, links_before) = (alert.level, alert.links.clone());
        self.describe(alert, group);
        let spread = alert.level >= Level::Amber && group.iter().any(|one| one.rose && one.member.level == alert.level);
        let change = match alert.level {
            Level::None => Change::Cleared,
            level if level > previous => Change::Escalated,
            level if level < previous => Change::Eased,
            _ if spread
                || alert.links.iter().any(|link| !links_before.contains(link))
                || self.hour - alert.issued >= RENEW_AFTER_H =>
            {
                Change::Updated
            }
            _ => return None,
        };
        if change == Change::Escalated || spread && alert.level == Level::Red {
            // Whoever acknowledged or silenced it did so for a lesser danger.
            (alert.acknowledged, alert.silenced_until) = (None, None);
        }
        alert.issued = self.hour;
        let event = alert.event(change, previous, self.now, alert.text.clone());
        Some(Event { notify: event.notify || spread && !alert.is_silenced(self.now), ..event })
    }

    fn end(&self, alert: &mut Alert, change: Change, text: String) -> Event {
        let previous = std::mem::replace(&mut alert.level, Level::None);
        (alert.hour, alert.issued, alert.text) = (self.hour, self.hour, text.clone());
        alert.members.clear();
        alert.event(change, previous, self.now, text)
    }

    fn raise(&self, alerts: &mut Vec<Alert>, mut raised: Vec<Alert>) -> Vec<Event> {
        rank(&mut raised);
        let mut this_hour: Vec<Alert> =
            alerts.iter().filter(|alert| alert.raised == self.hour).chain(&raised).cloned().collect();
        rank(&mut this_hour);
        let digest = (!raised.is_empty() && this_hour.len() > DIGEST_ABOVE).then(|| Event {
            id: format!("digest-{}.{}", self.hour.end().format("%Y%m%dT%H"), this_hour.len()),
            hour: self.hour,
            at: self.now,
            change: Change::Digest,
            level: this_hour[0].level,
            previous_level: Level::None,
            text: wording::digest(&this_hour),
            notify: true,
            alert: None,
        });
        let notify = digest.is_none();
        let each = raised
            .iter_mut()
            .map(|alert| Event { notify, ..alert.event(Change::Raised, Level::None, self.now, alert.text.clone()) });
        let events = digest.into_iter().chain(each).collect();
        alerts.extend(raised);
        events
    }
}

/// What an operator can do to an active alert.
#[derive(Clone, Debug)]
pub(crate) enum Action {
    Acknowledge { by: String },
    Silence { by: String, until: Time },
}

impl Alert {
    /// `None` if it changes nothing.
    pub(crate) fn act(&mut self, action: Action, at: Time) -> Option<Event> {
        let (change, text) = match action {
            Action::Acknowledge { by } if self.acknowledged.is_none() => {
                let text = format!("{}: acknowledged by {by}.", wording::headline(self));
                self.acknowledged = Some(Acknowledgement { by, at });
                (Change::Acknowledged, text)
            }
            Action::Silence { by, until } if self.silenced_until != Some(until) => {
                self.silenced_until = Some(until);
                (Change::Silenced, format!("{}: silenced by {by} until {}.", wording::headline(self), rfc3339(until)))
            }
            _ => return None,
        };
        Some(self.event(change, self.level, at, text))
    }
}

#[cfg(test)]
mod tests;
