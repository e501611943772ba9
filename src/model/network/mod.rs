//! The road network: links between nodes, cut into segments at which rain is estimated.

pub(crate) mod build;
pub(crate) mod coast;
mod drawn;
pub(crate) mod ground;
pub(crate) mod index;
mod localities;
mod nodes;
pub(crate) mod places;
pub(crate) mod schematic;
pub(crate) mod stretches;
pub(crate) mod topology;
pub(crate) mod traffic;

use std::{collections::BTreeSet, ops::Range};

use petgraph::unionfind::UnionFind;
use serde::{Deserialize, Serialize};

use self::ground::Ground;
use crate::base::{
    geo::{Point, line_length_m, midpoints},
    units::M_PER_KM,
};

/// The longest a segment may be unless the import asks for shorter ones.
pub(crate) const SEGMENT_M: f64 = 1000.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Network {
    /// Where it came from, for people to read.
    pub source: String,
    /// Drawn from place names, not surveyed.
    pub schematic: bool,
    pub segment_m: f64,
    /// The links that are assessed.
    pub links: Vec<Link>,
    /// Non-trunk roads, which serve only as detours.
    pub other_links: Vec<Link>,
    pub nodes: Vec<Node>,
    pub facilities: Vec<Facility>,
    #[serde(default, skip_serializing_if = "Ground::is_built_in")]
    pub ground: Ground,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Link {
    pub id: String,
    pub road: String,
    pub name: String,
    /// Indices into [`Network::nodes`].
    pub ends: [usize; 2],
    pub length_km: f64,
    /// Vehicles a day, both directions.
    pub aadf: Option<f64>,
    pub class: Option<String>,
    pub region: Option<String>,
    pub bridge: bool,
    pub line: Vec<Point>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Node {
    pub id: String,
    pub name: String,
    pub place: Point,
}

/// An emergency department.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Facility {
    pub name: String,
    pub place: Point,
    /// The node that serves it; none if it is far from every road, as on an island.
    pub node: Option<usize>,
}

/// Every assessed link cut into equal pieces, in link order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Segments {
    pub middles: Vec<Point>,
    pub length_km: Vec<f64>,
    /// The segments of each link.
    pub of_link: Vec<Range<usize>>,
}

impl Segments {
    pub(crate) fn link_of(&self, segment: usize) -> usize {
        self.of_link.partition_point(|range| range.end <= segment)
    }
}

impl Network {
    pub(crate) fn length_km(&self) -> f64 {
        self.links.iter().map(|link| link.length_km).sum()
    }

    /// The assessed links, then the others.
    pub(crate) fn all_links(&self) -> impl Iterator<Item = &Link> + Clone {
        self.links.iter().chain(&self.other_links)
    }

    /// By its place in [`Self::all_links`].
    pub(crate) fn link(&self, number: usize) -> &Link {
        self.links.get(number).unwrap_or_else(|| &self.other_links[number - self.links.len()])
    }

    /// Without them, nothing can be said of whether a place is cut off: only of its trunk routes.
    pub(crate) fn has_other_roads(&self) -> bool {
        !self.other_links.is_empty()
    }

    /// The node of each emergency department that the roads reach.
    pub(crate) fn emergency_nodes(&self) -> impl Iterator<Item = usize> {
        self.facilities.iter().filter_map(|facility| facility.node)
    }

    /// The number of separate pieces that `links` form.
    pub(crate) fn components<'a>(&self, links: impl Iterator<Item = &'a Link> + Clone) -> usize {
        let mut sets = UnionFind::new(self.nodes.len());
        for link in links.clone() {
            sets.union(link.ends[0], link.ends[1]);
        }
        links.map(|link| sets.find(link.ends[0])).collect::<BTreeSet<_>>().len()
    }

    pub(crate) fn segments(&self) -> Segments {
        self.cut(self.segment_m)
    }

    pub(crate) fn cut(&self, longest_m: f64) -> Segments {
        let mut segments = Segments::default();
        for link in &self.links {
            let length_m = line_length_m(&link.line).max(link.length_km * M_PER_KM);
            let count = ((length_m / longest_m).ceil() as usize).max(1);
            let first = segments.middles.len();
            segments.middles.extend(midpoints(&link.line, count));
            segments.length_km.extend(std::iter::repeat_n(link.length_km / count as f64, count));
            segments.of_link.push(first..first + count);
        }
        segments
    }
}

/// "A74(M)", "a74 m" and "A74M (southbound)" are one road.
pub(crate) fn road_key(road: &str) -> String {
    let lower = road.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let first = words.next().unwrap_or_default();
    let numbered = first.contains(|c: char| c.is_ascii_digit());
    // After a number, only the M of a motorway is part of the road's name.
    let rest = words.take_while(|word| !numbered || *word == "m");
    std::iter::once(first).chain(rest).collect()
}
