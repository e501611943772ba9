//! Merging the two carriageways of a road into one line, like a zip.
//!
//! Left apart they would count the road's length twice, and pass for two independent routes. Each node of one
//! carriageway is fused with the place abreast of it on the other. That leaves pairs of edges with the same two ends.

use std::collections::HashMap;

use super::{
    Report,
    graph::{Edge, Graph, Plan},
    heading::Heading,
};
use crate::{
    base::geo::{Point, line_length_m, midpoints},
    model::network::{
        drawn::{Drawn, Form},
        index::{LinkIndex, OnLink},
    },
};

/// Carriageways run within about 35 degrees of each other.
const PARALLEL: f64 = 0.82;
/// Places that are less than this apart along the road are abreast.
const ABREAST_M: f64 = 15.0;
/// Between two fused nodes, carriageways may part to this many times the reach.
const PARTING: f64 = 3.0;
/// A line that fusing makes into a loop shorter than this many times the reach is part of the junction.
const SHORTEST_LOOP: f64 = 2.0;
/// Bounds the work in a crowded place.
const MOST_CANDIDATES: usize = 200;

fn is_carriageway(edge: &Edge) -> bool {
    matches!(edge.drawn.form, Form::OneWay | Form::Carriageway)
        && edge.drawn.id.is_none()
        && edge.ends[0] != edge.ends[1]
}

/// By number or, where neither has one, by name.
fn same_road(one: &Drawn, other: &Drawn) -> bool {
    one.form == other.form
        && one.trunk == other.trunk
        && one.road == other.road
        && (one.road.is_some() || one.name == other.name)
}

pub(super) fn merge(graph: &mut Graph, reach_m: f64, report: &mut Report) {
    fuse_abreast(graph, reach_m, report);
    // The kept carriageways that have no partner yet, by their two ends.
    let mut unpaired: HashMap<[usize; 2], Vec<usize>> = HashMap::new();
    let mut kept: Vec<Edge> = Vec::new();
    for edge in std::mem::take(&mut graph.edges) {
        if is_carriageway(&edge) {
            let [from, to] = edge.ends;
            let same_ends = unpaired.entry([from.min(to), from.max(to)]).or_default();
            let partner = same_ends.iter().take(MOST_CANDIDATES).enumerate().find_map(|(position, &other)| {
                let line = centre_line(&kept[other], &edge, PARTING * reach_m)?;
                Some((position, line))
            });
            if let Some((position, line)) = partner {
                let first = &mut kept[same_ends.remove(position)];
                make_whole_road(first, &edge, line);
                report.carriageway_pairs += 1;
                report.paired_km += first.length_km;
                continue;
            }
            same_ends.push(kept.len());
        }
        kept.push(edge);
    }
    graph.edges = kept;
}

/// Makes `first` stand for both carriageways.
fn make_whole_road(first: &mut Edge, second: &Edge, centre_line: Vec<Point>) {
    first.length_km = (first.length_km + second.length_km) / 2.0;
    first.drawn.aadf = first.drawn.aadf.into_iter().chain(second.drawn.aadf).reduce(f64::max);
    first.drawn.bridge |= second.drawn.bridge;
    first.drawn.form = Form::WholeRoad;
    first.drawn.line = centre_line;
}

fn fuse_abreast(graph: &mut Graph, reach_m: f64, report: &mut Report) {
    let at = graph.edges_at(is_carriageway);
    let index = graph.index(is_carriageway);
    let mut plan = Plan::default();
    for (node, edges) in at.iter().enumerate().filter(|(_, edges)| !edges.is_empty()) {
        let mut near = index.within(graph.places[node], reach_m).take(MOST_CANDIDATES);
        if let Some(found) = near.find(|found| is_opposite(graph, node, edges, found)) {
            let other = graph.node_at(found, ABREAST_M, &mut plan);
            plan.fusions.push([node, other]);
        }
    }
    graph.apply(plan, SHORTEST_LOOP * reach_m, report);
}

/// Whether `found` is abreast of `node`, on the other carriageway of one of that node's edges.
fn is_opposite(graph: &Graph, node: usize, own_edges: &[usize], found: &OnLink) -> bool {
    let other = &graph.edges[found.link];
    let its_way = Heading::of_leg(&other.drawn.line, found.leg);
    let ahead = Heading::between(graph.places[node], found.place).alignment(its_way).abs();
    let is_abreast = ahead < PARALLEL && ahead * found.distance_m <= ABREAST_M;
    let pairs_with_it = |own: &Edge| {
        let line = &own.drawn.line;
        let leg_at_node = if own.ends[0] == node { 0 } else { line.len() - 2 };
        let along = Heading::of_leg(line, leg_at_node).alignment(its_way);
        let drawn_either_way = own.drawn.form == Form::Carriageway;
        same_road(&own.drawn, &other.drawn) && (along < -PARALLEL || (drawn_either_way && along > PARALLEL))
    };
    is_abreast && !other.ends.contains(&node) && own_edges.iter().any(|&own| pairs_with_it(&graph.edges[own]))
}

/// The line midway between two edges that have the same ends, if they are one road's two carriageways.
fn centre_line(one: &Edge, other: &Edge, reach_m: f64) -> Option<Vec<Point>> {
    let opposed = one.ends != other.ends || one.drawn.form == Form::Carriageway;
    if !opposed || !same_road(&one.drawn, &other.drawn) {
        return None;
    }
    let line = &one.drawn.line[..];
    let beside = &other.drawn.line[..];
    let [on_line, on_beside] = [line, beside].map(|line| LinkIndex::of_lines([(0, line)].into_iter()));
    let sample_count = ((line_length_m(beside) / reach_m) as usize).clamp(1, MOST_CANDIDATES);
    let samples = midpoints(beside, sample_count);
    let stays_near = samples.iter().chain(beside).all(|&place| on_line.within(place, reach_m).next().is_some());
    if !stays_near {
        return None;
    }
    let midway = |&place: &Point| {
        let across = on_beside.within(place, reach_m).next()?;
        Some(place.towards(across.place, 0.5))
    };
    line.iter().map(midway).collect()
}
