//! Closing the gaps where lines were meant to meet and do not quite.

use std::collections::{HashMap, VecDeque};

use petgraph::unionfind::UnionFind;

use super::{
    Report,
    graph::{Edge, Graph, Plan},
};
use crate::model::network::{
    drawn::Drawn,
    index::{OnLink, PointIndex},
};

/// Nodes that are within this many times the reach of each other by road are already joined.
const BY_ROAD: f64 = 3.0;
/// A road passing near a dead end is weaker evidence than another end, and must be within this share of the reach.
const SIDE_SHARE: f64 = 0.2;
/// Bounds the work in a crowded place.
const MOST_CANDIDATES: usize = 32;
const MOST_NODES_REACHED: usize = MOST_CANDIDATES * MOST_CANDIDATES;
const GROUND_LEVEL: i32 = 0;

/// In the order in which they are closed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum GapKind {
    AtLooseEnd,
    BetweenNetworks,
}

/// Two nodes that might be joined.
struct Gap {
    kind: GapKind,
    width_m: f64,
    node: usize,
    other: usize,
}

/// Trunk roads go first and by themselves, since a side road can hide a gap in one by joining both its ends.
pub(super) fn close(graph: &mut Graph, reach_m: f64, report: &mut Report) {
    let is_trunk = |edge: &Edge| edge.drawn.trunk != Some(false);
    join_ends(graph, reach_m, is_trunk, report);
    if !graph.edges.iter().all(is_trunk) {
        join_ends(graph, reach_m, |_| true, report);
    }
    join_sides(graph, reach_m, report);
}

/// A loose end joins the nearest node. Other nodes join only to mend a network that is otherwise in two.
fn join_ends(graph: &mut Graph, reach_m: f64, chosen: impl Fn(&Edge) -> bool, report: &mut Report) {
    let at = graph.edges_at(&chosen);
    let mut networks = UnionFind::new(at.len());
    for edge in graph.edges.iter().filter(|edge| chosen(edge)) {
        networks.union(edge.ends[0], edge.ends[1]);
    }
    let mut gaps = find_gaps(graph, &at, &networks, reach_m);
    gaps.sort_by(|a, b| a.kind.cmp(&b.kind).then(a.width_m.total_cmp(&b.width_m)));

    let mut plan = Plan::default();
    let mut settled = vec![false; at.len()];
    for Gap { kind, width_m, node, other } in gaps {
        let at_loose_end = kind == GapKind::AtLooseEnd;
        // An end that has found a partner is no longer loose, but may still be all that links two networks.
        let links_networks = networks.union(node, other);
        if links_networks || (at_loose_end && !settled[node]) {
            settled[node] = true;
            settled[other] = true;
            if at_loose_end && at[other].len() > 1 {
                graph.places[node] = graph.places[other];
            }
            plan.fusions.push([node, other]);
            note_closed(width_m, report);
        }
    }
    graph.apply(plan, BY_ROAD * reach_m, report);
}

/// `at` has the edges at each node, and `networks` the nodes that those join.
fn find_gaps(graph: &Graph, at: &[Vec<usize>], networks: &UnionFind<usize>, reach_m: f64) -> Vec<Gap> {
    let used: Vec<usize> = (0..at.len()).filter(|&node| !at[node].is_empty()).collect();
    let index = PointIndex::new(used.iter().map(|&node| graph.places[node]));
    let lines_at = |node: usize| at[node].iter().map(|&edge| &graph.edges[edge].drawn);
    let is_open_to_level = |node: usize, level: i32| {
        at[node].len() == 1 || lines_at(node).any(|line| line.level == GROUND_LEVEL || line.level == level)
    };
    let belong_together =
        |node: usize, other: usize| lines_at(node).any(|one| lines_at(other).any(|line| of_one_network(one, line)));

    let mut gaps = Vec::new();
    for &node in &used {
        let nearest = index.by_distance(graph.places[node]).take(MOST_CANDIDATES);
        let in_reach = nearest.take_while(|(_, width_m)| *width_m <= reach_m);
        let gap = |kind, (found, width_m): (usize, f64)| Gap { kind, width_m, node, other: used[found] };
        if let [own] = at[node][..] {
            let joined = near_by_road(graph, at, node, BY_ROAD * reach_m);
            let level = graph.edges[own].drawn.level;
            let near = in_reach.map(|found| gap(GapKind::AtLooseEnd, found));
            gaps.extend(near.filter(|gap| !joined.contains_key(&gap.other) && is_open_to_level(gap.other, level)));
        } else {
            let near = in_reach.map(|found| gap(GapKind::BetweenNetworks, found));
            gaps.extend(near.filter(|gap| !networks.equiv(node, gap.other) && belong_together(node, gap.other)));
        }
    }
    gaps
}

/// A numbered road is continuous, and so are the trunk roads and the counted major roads as a whole.
fn of_one_network(one: &Drawn, other: &Drawn) -> bool {
    let both_trunk = [one.trunk, other.trunk] == [Some(true); 2];
    let both_counted = one.count_point.is_some() && other.count_point.is_some();
    let same_number = one.road.is_some() && one.road == other.road;
    one.level == other.level && (both_trunk || both_counted || same_number)
}

/// A loose end that stops just short of a road on its own level, or just past it, makes a junction with it.
fn join_sides(graph: &mut Graph, reach_m: f64, report: &mut Report) {
    let at = graph.edges_at(|_| true);
    let index = graph.index(|_| true);
    let side_reach_m = SIDE_SHARE * reach_m;
    let mut plan = Plan::default();
    for (node, edges) in at.iter().enumerate() {
        let [own] = edges[..] else { continue };
        let own = &graph.edges[own];
        let joined = near_by_road(graph, &at, node, BY_ROAD * SIDE_SHARE * reach_m);
        let can_join = |found: &OnLink| {
            let edge = &graph.edges[found.link];
            let meets_already = edge.ends.iter().any(|end| joined.contains_key(end) || own.ends.contains(end));
            edge.drawn.level == own.drawn.level && !meets_already
        };
        let found = index.within(graph.places[node], side_reach_m).take(MOST_CANDIDATES).find(can_join);
        if let Some(found) = found {
            let other = graph.node_at(found, side_reach_m, &mut plan);
            graph.places[node] = graph.places[other];
            plan.fusions.push([node, other]);
            note_closed(found.distance_m, report);
        }
    }
    graph.apply(plan, BY_ROAD * reach_m, report);
}

fn note_closed(gap_m: f64, report: &mut Report) {
    report.gaps_closed += 1;
    report.widest_gap_m = report.widest_gap_m.max(gap_m);
}

/// The nodes within `reach_m` of `start` along the edges, and how far each is.
fn near_by_road(graph: &Graph, at: &[Vec<usize>], start: usize, reach_m: f64) -> HashMap<usize, f64> {
    let mut reached = HashMap::from([(start, 0.0)]);
    let mut waiting = VecDeque::from([start]);
    while reached.len() < MOST_NODES_REACHED
        && let Some(node) = waiting.pop_front()
    {
        for edge in at[node].iter().take(MOST_CANDIDATES).map(|&edge| &graph.edges[edge]) {
            let next = edge.other_end(node);
            let metres = reached[&node] + edge.length_m();
            if metres <= reach_m && reached.get(&next).is_none_or(|known| metres < *known) {
                reached.insert(next, metres);
                waiting.push_back(next);
            }
        }
    }
    reached
}
