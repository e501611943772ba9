//! Merging the two carriageways of a road into one line, like a zip.
//!
//! Left apart they would count the road's length twice, and pass for two independent routes. Each node of one
//! carriageway is fused with the place abreast of it on the other. That leaves pairs of edges with the same two ends.

use std::collections::HashMap;

use super::{
    Report,
    graph::{Edge, Graph, Plan, alignment, heading},
};
use crate::{
    base::geo::{Point, line_length_m, midpoints},
    model::network::{
        build::{Drawn, Form},
        index::LinkIndex,
    },
};

/// Carriageways run within about 35 degrees of each other.
const PARALLEL: f64 = 0.82;
/// Places that are less than this apart along the road are abreast.
const ABREAST_M: f64 = 15.0;
/// Between two fused nodes, carriageways may part to this many times the reach.
const PARTING: f64 = 3.0;
/// Bounds the work in a crowded place.
const MOST_CANDIDATES: usize = 200;

fn is_carriageway(edge: &Edge) -> bool {
    matches!(edge.drawn.form, Form::OneWay | Form::Carriageway)
        && edge.drawn.id.is_none()
        && edge.ends[0] != edge.ends[1]
}

/// By number or, where neither has one, by name.
fn same_road(one: &Drawn, other: &Drawn) -> bool {
    (one.form, one.trunk, &one.road) == (other.form, other.trunk, &other.road)
        && (one.road.is_some() || one.name == other.name)
}

pub(super) fn merge(graph: &mut Graph, reach_m: f64, report: &mut Report) {
    fuse_abreast(graph, reach_m, report);
    let mut waiting: HashMap<[usize; 2], Vec<usize>> = HashMap::new();
    let mut kept: Vec<Edge> = Vec::new();
    for edge in std::mem::take(&mut graph.edges) {
        if is_carriageway(&edge) {
            let [from, to] = edge.ends;
            let alike = waiting.entry([from.min(to), from.max(to)]).or_default();
            let partner =
                alike.iter().take(MOST_CANDIDATES).enumerate().find_map(|(position, &other)| {
                    Some((position, centre_line(&kept[other], &edge, PARTING * reach_m)?))
                });
            if let Some((position, line)) = partner {
                let first = &mut kept[alike.remove(position)];
                first.length_km = (first.length_km + edge.length_km) / 2.0;
                first.drawn.aadf = first.drawn.aadf.into_iter().chain(edge.drawn.aadf).reduce(f64::max);
                first.drawn.bridge |= edge.drawn.bridge;
                (first.drawn.form, first.drawn.line) = (Form::WholeRoad, line);
                report.carriageway_pairs += 1;
                report.paired_km += first.length_km;
                continue;
            }
            alike.push(kept.len());
        }
        kept.push(edge);
    }
    graph.edges = kept;
}

fn fuse_abreast(graph: &mut Graph, reach_m: f64, report: &mut Report) {
    let (at, index, mut plan) = (graph.edges_at(is_carriageway), graph.index(is_carriageway), Plan::default());
    for (node, edges) in at.iter().enumerate().filter(|(_, edges)| !edges.is_empty()) {
        let place = graph.places[node];
        let opposite = index.within(place, reach_m).take(MOST_CANDIDATES).find(|found| {
            let other = &graph.edges[found.link];
            let its_way = heading(other.drawn.line[found.leg], other.drawn.line[found.leg + 1]);
            let ahead = alignment(heading(place, found.place), its_way).abs();
            let faces = |own: &Edge| {
                let line = &own.drawn.line;
                let leg = if own.ends[0] == node { 0 } else { line.len() - 2 };
                let along = alignment(heading(line[leg], line[leg + 1]), its_way);
                same_road(&own.drawn, &other.drawn)
                    && (along < -PARALLEL || own.drawn.form == Form::Carriageway && along > PARALLEL)
            };
            !other.ends.contains(&node)
                && ahead < PARALLEL
                && ahead * found.distance_m <= ABREAST_M
                && edges.iter().any(|&own| faces(&graph.edges[own]))
        });
        if let Some(found) = opposite {
            let other = graph.node_at(found, ABREAST_M, &mut plan);
            plan.fusions.push([node, other]);
        }
    }
    graph.apply(plan, 2.0 * reach_m, report);
}

/// The line midway between two edges that have the same ends, if they are one road's two carriageways.
fn centre_line(one: &Edge, other: &Edge, reach_m: f64) -> Option<Vec<Point>> {
    let opposed = one.ends != other.ends || one.drawn.form == Form::Carriageway;
    if !opposed || !same_road(&one.drawn, &other.drawn) {
        return None;
    }
    let (line, beside) = (&one.drawn.line[..], &other.drawn.line[..]);
    let [first, second] = [line, beside].map(|line| LinkIndex::of_lines([(0, line)].into_iter()));
    let samples = midpoints(beside, ((line_length_m(beside) / reach_m) as usize).clamp(1, MOST_CANDIDATES));
    if !samples.iter().chain(beside).all(|&place| first.within(place, reach_m).next().is_some()) {
        return None;
    }
    line.iter().map(|&place| Some(place.towards(second.within(place, reach_m).next()?.place, 0.5))).collect()
}
