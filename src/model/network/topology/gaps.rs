//! Closing the gaps where lines were meant to meet and do not quite.

use std::collections::HashMap;

use petgraph::unionfind::UnionFind;

use super::{
    Report,
    graph::{Edge, Graph, Plan},
};
use crate::model::network::{build::Drawn, index::PointIndex};

/// Nodes that are within this many times the reach of each other by road are already joined.
const BY_ROAD: f64 = 3.0;
/// A road passing near a dead end is weaker evidence than another end, and must be within this share of the reach.
const SIDE_SHARE: f64 = 0.2;
/// Bounds the work in a crowded place.
const MOST_CANDIDATES: usize = 32;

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
    let used: Vec<usize> = (0..at.len()).filter(|&node| !at[node].is_empty()).collect();
    let index = PointIndex::new(used.iter().map(|&node| graph.places[node]));
    let mut networks = UnionFind::new(at.len());
    for edge in graph.edges.iter().filter(|edge| chosen(edge)) {
        networks.union(edge.ends[0], edge.ends[1]);
    }
    let lines_at = |node: usize| at[node].iter().map(|&edge| &graph.edges[edge].drawn);
    let mut gaps = Vec::new();
    for &node in &used {
        let near = index.by_distance(graph.places[node]).take(MOST_CANDIDATES);
        let near = near.take_while(|(_, gap_m)| *gap_m <= reach_m).map(|(other, gap_m)| (used[other], gap_m));
        if let [own] = at[node][..] {
            let (joined, level) = (near_by_road(graph, &at, node, BY_ROAD * reach_m), graph.edges[own].drawn.level);
            let reachable =
                |other: usize| at[other].len() == 1 || lines_at(other).any(|line| [0, level].contains(&line.level));
            let open = near.filter(|(other, _)| !joined.contains_key(other) && reachable(*other));
            gaps.extend(open.map(|(other, gap_m)| (false, gap_m, node, other)));
        } else {
            let belongs =
                |other: usize| lines_at(node).any(|one| lines_at(other).any(|line| of_one_network(one, line)));
            let open = near.filter(|&(other, _)| !networks.equiv(node, other) && belongs(other));
            gaps.extend(open.map(|(other, gap_m)| (true, gap_m, node, other)));
        }
    }
    gaps.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let (mut plan, mut settled) = (Plan::default(), vec![false; at.len()]);
    for (mending, gap_m, node, other) in gaps {
        // An end that has found a partner is no longer loose, but may still be all that links two networks.
        let links_networks = networks.union(node, other);
        if links_networks || !mending && !settled[node] {
            (settled[node], settled[other]) = (true, true);
            if !mending && at[other].len() > 1 {
                graph.places[node] = graph.places[other];
            }
            plan.fusions.push([node, other]);
            note(gap_m, report);
        }
    }
    graph.apply(plan, BY_ROAD * reach_m, report);
}

/// A numbered road is continuous, and so are the trunk roads and the counted major roads as a whole.
fn of_one_network(one: &Drawn, other: &Drawn) -> bool {
    let both_trunk = [one.trunk, other.trunk] == [Some(true); 2];
    let both_counted = one.count_point.is_some() && other.count_point.is_some();
    one.level == other.level && (both_trunk || both_counted || one.road.is_some() && one.road == other.road)
}

/// A loose end that stops just short of a road on its own level, or just past it, makes a junction with it.
fn join_sides(graph: &mut Graph, reach_m: f64, report: &mut Report) {
    let (at, index, mut plan) = (graph.edges_at(|_| true), graph.index(|_| true), Plan::default());
    for (node, edges) in at.iter().enumerate() {
        let [own] = edges[..] else { continue };
        let joined = near_by_road(graph, &at, node, BY_ROAD * SIDE_SHARE * reach_m);
        let found = index.within(graph.places[node], SIDE_SHARE * reach_m).take(MOST_CANDIDATES).find(|found| {
            let (edge, own) = (&graph.edges[found.link], &graph.edges[own]);
            let meets_it = edge.ends.iter().any(|end| joined.contains_key(end) || own.ends.contains(end));
            edge.drawn.level == own.drawn.level && !meets_it
        });
        if let Some(found) = found {
            let other = graph.node_at(found, SIDE_SHARE * reach_m, &mut plan);
            graph.places[node] = graph.places[other];
            plan.fusions.push([node, other]);
            note(found.distance_m, report);
        }
    }
    graph.apply(plan, BY_ROAD * reach_m, report);
}

fn note(gap_m: f64, report: &mut Report) {
    report.gaps_closed += 1;
    report.widest_gap_m = report.widest_gap_m.max(gap_m);
}

/// The nodes within `reach_m` of `start` along the edges, and how far each is.
fn near_by_road(graph: &Graph, at: &[Vec<usize>], start: usize, reach_m: f64) -> HashMap<usize, f64> {
    let (mut reached, mut waiting) = (HashMap::from([(start, 0.0)]), std::collections::VecDeque::from([start]));
    while let Some(node) = waiting.pop_front().filter(|_| reached.len() < MOST_CANDIDATES * MOST_CANDIDATES) {
        for edge in at[node].iter().take(MOST_CANDIDATES).map(|&edge| &graph.edges[edge]) {
            let (next, metres) = (edge.other_end(node), reached[&node] + edge.length_km * 1000.0);
            if metres <= reach_m && reached.get(&next).is_none_or(|known| metres < *known) {
                reached.insert(next, metres);
                waiting.push_back(next);
            }
        }
    }
    reached
}
