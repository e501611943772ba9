//! Carrying alerts over to a new network. An alert belongs to a stretch of road, whatever its links are now called.

use std::collections::{BTreeMap, BTreeSet};

use super::{Alert, Member};
use crate::{
    base::geo::{Point, line_length_m, midpoints},
    model::network::{Link, Network, index::LinkIndex, road_key},
};

/// Two drawings of one road, or its two carriageways, are no further apart than this.
const SAME_ROAD_M: f64 = 250.0;
/// A line is compared at points this far apart.
const STEP_M: f64 = 200.0;
/// A new link takes an old one's place if this share of either lies along the other.
const LEAST_SHARE: f64 = 0.4;
/// With less of its length than this left in the network, a link cannot be called clear.
const WHOLE_SHARE: f64 = 0.9;

/// Puts the links of `new` in the place of those of `old`. An alert that is left with none is withdrawn at the next step.
pub(crate) fn relocate(alerts: &mut [Alert], old: &Network, new: &Network) {
    let index = LinkIndex::new(&new.links);
    let mut claims: Vec<(usize, &Link, Member)> = Vec::new();
    let is_on_links = |alert: &Alert| alert.is_active() && alert.road.is_some();
    for (number, alert) in alerts.iter_mut().enumerate().filter(|(_, alert)| is_on_links(alert)) {
        for member in std::mem::take(&mut alert.members) {
            let before = old.links.iter().find(|link| link.id == member.subject);
            let Successors { links, share_kept } = before.map(|link| successors(link, new, &index)).unwrap_or_default();
            alert.partly_withdrawn |= share_kept < WHOLE_SHARE;
            claims.extend(links.into_iter().map(|link| (number, link, member.clone())));
        }
    }

    // A link can be in only one alert of a kind, and goes to the gravest.
    claims.sort_by_key(|(number, _, member)| (std::cmp::Reverse(member.level), alerts[*number].raised));
    let mut taken = BTreeSet::new();
    for (number, link, member) in claims {
        let alert = &mut alerts[number];
        if taken.insert((alert.kind.clone(), alert.danger().1.cloned(), &link.id)) {
            if alert.members.is_empty() {
                alert.road = Some(link.road.clone());
            }
            alert.members.push(Member { subject: link.id.clone(), ..member });
        }
    }
}

#[derive(Default)]
struct Successors<'a> {
    links: Vec<&'a Link>,
    /// Of the old link's length.
    share_kept: f64,
}

fn successors<'a>(old: &Link, new: &'a Network, index: &LinkIndex) -> Successors<'a> {
    let old_m = line_length_m(&old.line);
    let points = midpoints(&old.line, ((old_m / STEP_M).ceil() as usize).max(1));
    let road = road_key(&old.road);
    // A road that has been renamed is still the same road, but one that crosses it is not.
    let is_renamed = !new.links.iter().any(|link| road_key(&link.road) == road);
    let nearest = |&point: &Point| {
        let mut near = index.within(point, SAME_ROAD_M).map(|found| found.link);
        near.find(|&link| is_renamed || road_key(&new.links[link].road) == road)
    };
    let mut shares: BTreeMap<usize, f64> = BTreeMap::new();
    for link in points.iter().filter_map(nearest) {
        *shares.entry(link).or_default() += 1.0 / points.len() as f64;
    }
    shares.retain(|&link, share| *share * old_m >= LEAST_SHARE * old_m.min(line_length_m(&new.links[link].line)));
    Successors { links: shares.keys().map(|&link| &new.links[link]).collect(), share_kept: shares.values().sum() }
}
