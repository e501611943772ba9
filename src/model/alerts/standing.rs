//! The level at which each link or feed stands after an hour, and which of them belong in one alert.

use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use super::{
    Alert, Danger, Member,
    holding::{Outcome, Want, after_signal},
    signals::Signal,
};
use crate::{
    base::time::Hour,
    model::{
        levels::{Level, Rules},
        network::{Link, Network},
    },
};

/// Links of one road whose ends are this close share an alert. The short links between junctions
/// have small probabilities of their own, and would otherwise cut one storm into many alerts.
const NEIGHBOUR_M: f64 = 10_000.0;

/// A subject that is in an alert, or is about to be.
pub(super) struct Standing<'a> {
    pub signal: &'a Signal<'a>,
    pub member: Member,
    /// The alert that it was in, by its place in the list.
    pub owner: Option<usize>,
    /// Its level has just risen.
    pub rose: bool,
    pub held_for: Option<Want>,
    /// Its level has just fallen, and with no all-clear.
    pub given_up: bool,
    /// The signals of the watches on its road that its alert takes the place of.
    pub ahead: Vec<&'a Signal<'a>>,
}

impl Standing<'_> {
    pub(super) fn is_raised(&self) -> bool {
        self.member.level > Level::None
    }
}

/// Judges each signal against what the active alerts hold. One that was calm and stays calm is left out.
pub(super) fn judge<'a>(signals: &'a [Signal<'a>], alerts: &[Alert], hour: Hour, rules: &Rules) -> Vec<Standing<'a>> {
    let members = members_by_subject(alerts);
    let mut standing = Vec::new();
    for signal in signals {
        let held = members.get(&((&signal.kind, signal.hazard.as_ref()), signal.subject));
        if held.is_none() && signal.verdict.as_ref().is_none_or(|verdict| verdict.raise <= Level::None) {
            continue;
        }
        let owner = held.map(|&(owner, _)| owner);
        let before = match held {
            // Hours in which the daemon was down are not known to have been calm.
            Some(&(owner, member)) if hour - alerts[owner].hour > 1 => Member { calm_since: None, ..member.clone() },
            Some(&(_, member)) => member.clone(),
            None => Member::new(signal.subject),
        };
        let level_before = before.level;
        let Outcome { member, held_for, given_up } = after_signal(before, signal, hour, rules);
        let rose = member.level > level_before;
        standing.push(Standing { signal, member, owner, rose, held_for, given_up, ahead: Vec::new() });
    }
    standing
}

/// Each member of an active alert, with that alert's place in the list.
fn members_by_subject(alerts: &[Alert]) -> BTreeMap<(Danger<'_>, &str), (usize, &Member)> {
    let mut members = BTreeMap::new();
    for (owner, alert) in alerts.iter().enumerate().filter(|(_, alert)| alert.is_active()) {
        for member in &alert.members {
            members.insert((alert.danger(), member.subject.as_str()), (owner, member));
        }
    }
    members
}

/// One group for each alert that there is to be.
pub(super) fn groups<'a>(standing: &'a [Standing<'a>], network: &Network) -> Vec<Vec<&'a Standing<'a>>> {
    let mut sets = UnionFind::new(standing.len());
    for (i, one) in standing.iter().enumerate() {
        for (j, other) in standing[..i].iter().enumerate() {
            if belong_together(one, other, network) {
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

/// Those that were in one alert stay together, and neighbours on one road join them.
fn belong_together(one: &Standing<'_>, other: &Standing<'_>, network: &Network) -> bool {
    if (&one.signal.kind, &one.signal.hazard) != (&other.signal.kind, &other.signal.hazard) {
        return false;
    }
    if one.owner.is_some() && one.owner == other.owner {
        return true;
    }
    let (Some(link), Some(other_link)) = (one.signal.link, other.signal.link) else { return false };
    one.is_raised() && other.is_raised() && are_neighbours(link, other_link, network)
}

pub(super) fn are_neighbours(one: &Link, other: &Link, network: &Network) -> bool {
    let place = |node: usize| network.nodes[node].place;
    let is_near_other = |node: usize| other.ends.iter().any(|&end| place(node).distance_m(place(end)) <= NEIGHBOUR_M);
    one.road == other.road && one.ends.into_iter().any(is_near_other)
}

/// The alerts that a group's subjects were in, in the order of the list.
pub(super) fn owners(group: &[&Standing<'_>]) -> Vec<usize> {
    let mut owners: Vec<usize> = group.iter().filter_map(|one| one.owner).collect();
    owners.sort_unstable();
    owners.dedup();
    owners
}
