//! Junctions where lines share a vertex. Lines that merely cross are never joined.

use std::collections::{HashMap, HashSet};

use super::{
    Report,
    graph::{Cut, Edge, Graph},
    heading::Heading,
};
use crate::{
    base::geo::Point,
    model::network::{
        drawn::Drawn,
        nodes::{Centimetres, centimetres},
    },
};

/// Two ends carry one road through a place if they leave it more than 120 degrees apart.
const THROUGH: f64 = -0.5;

/// Bounds the work at a place where an absurd number of lines end.
const MOST_ARMS: usize = 16;

/// A line's visit to a vertex.
struct Visit {
    level: i32,
    /// The way that the line leaves, if it ends here.
    leaving: Option<Heading>,
}

pub(super) fn join(lines: Vec<Drawn>, report: &mut Report) -> Graph {
    let edges: Vec<Edge> = lines.into_iter().map(|line| Edge::new(line, [0; 2])).collect();
    let shared = shared_vertices(&edges);
    let flyovers: HashSet<Centimetres> =
        shared.iter().filter(|(_, visits)| is_flyover(visits)).map(|(vertex, _)| *vertex).collect();
    report.crossings_kept_apart = flyovers.len();

    let mut graph = Graph::default();
    let mut nodes = HashMap::new();
    for mut edge in edges {
        let line = &edge.drawn.line;
        let level = edge.drawn.level;
        let mut node_at = |place| {
            let vertex = centimetres(place);
            // A flyover has a node for each level.
            let own_level = flyovers.contains(&vertex).then_some(level);
            *nodes.entry((vertex, own_level)).or_insert_with(|| graph.add_node(place))
        };
        let is_junction = |vertex: Centimetres| {
            let Some(visits) = shared.get(&vertex) else { return false };
            let mut on_this_level = visits.iter().filter(|visit| visit.level == level);
            !flyovers.contains(&vertex) || on_this_level.nth(1).is_some()
        };
        let cuts: Vec<Cut> = (1..line.len() - 1)
            .filter(|&number| is_junction(centimetres(line[number])))
            .map(|number| Cut { leg: number - 1, place: line[number], node: node_at(line[number]) })
            .collect();
        edge.ends = edge.drawn.end_places().map(node_at);
        report.cuts_at_shared_vertices += cuts.len();
        graph.edges.extend(edge.pieces(&cuts));
    }
    graph
}

/// The visits to each vertex that has more than one.
fn shared_vertices(edges: &[Edge]) -> HashMap<Centimetres, Vec<Visit>> {
    let mut counts: HashMap<Centimetres, u32> = HashMap::new();
    for point in edges.iter().flat_map(|edge| &edge.drawn.line) {
        *counts.entry(centimetres(*point)).or_default() += 1;
    }
    let mut shared: HashMap<Centimetres, Vec<Visit>> = HashMap::new();
    for Drawn { line, level, .. } in edges.iter().map(|edge| &edge.drawn) {
        for (number, &point) in line.iter().enumerate() {
            let vertex = centimetres(point);
            if counts[&vertex] > 1 {
                shared.entry(vertex).or_default().push(Visit { level: *level, leaving: leaving(line, number) });
            }
        }
    }
    shared
}

/// The way that a line leaves one of its points, if that is an end.
fn leaving(line: &[Point], point: usize) -> Option<Heading> {
    let next = match point {
        0 => 1,
        last if last + 1 == line.len() => last - 1,
        _ => return None,
    };
    Some(Heading::between(line[point], line[next]))
}

/// Roads run on through the place at two levels. A bridge that ends there has come down to the other road.
fn is_flyover(visits: &[Visit]) -> bool {
    let runs_through = |visit: &&Visit| {
        let Some(one) = visit.leaving else { return true };
        let level_with_it = visits.iter().take(MOST_ARMS).filter(|other| other.level == visit.level);
        level_with_it.filter_map(|other| other.leaving).any(|other| one.alignment(other) < THROUGH)
    };
    let mut levels = visits.iter().filter(runs_through).map(|visit| visit.level);
    let Some(first) = levels.next() else { return false };
    levels.any(|level| level != first)
}
