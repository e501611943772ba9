//! Junctions where lines share a vertex. Lines that merely cross are never joined.

use std::collections::HashMap;

use super::{
    Report,
    graph::{Cut, Edge, Graph, alignment, heading},
};
use crate::model::network::build::{Drawn, centimetres};

/// Two ends carry one road through a place if they leave it more than 120 degrees apart.
const THROUGH: f64 = -0.5;

/// Bounds the work at a place where an absurd number of lines end.
const MOST_ARMS: usize = 16;

/// A line's visit to a vertex.
struct Visit {
    level: i32,
    /// The way that the line leaves, if it ends here.
    leaving: Option<[f64; 2]>,
}

pub(super) fn join(lines: Vec<Drawn>, report: &mut Report) -> Graph {
    let edges: Vec<Edge> = lines.into_iter().map(|line| Edge::new(line, [0; 2])).collect();
    let mut counts: HashMap<[i64; 2], u32> = HashMap::new();
    for point in edges.iter().flat_map(|edge| &edge.drawn.line) {
        *counts.entry(centimetres(*point)).or_default() += 1;
    }
    let mut shared: HashMap<[i64; 2], Vec<Visit>> = HashMap::new();
    for Drawn { line, level, .. } in edges.iter().map(|edge| &edge.drawn) {
        for (number, &point) in line.iter().enumerate().filter(|(_, point)| counts[&centimetres(**point)] > 1) {
            let next = if number == 0 { Some(1) } else { (number + 1 == line.len()).then(|| number - 1) };
            let leaving = next.map(|next| heading(point, line[next]));
            shared.entry(centimetres(point)).or_default().push(Visit { level: *level, leaving });
        }
    }
    let apart: HashMap<[i64; 2], &[Visit]> =
        shared.iter().filter(|(_, visits)| is_flyover(visits)).map(|(place, visits)| (*place, &visits[..])).collect();
    report.crossings_kept_apart = apart.len();

    let (mut graph, mut nodes) = (Graph::default(), HashMap::new());
    for mut edge in edges {
        let (line, level) = (&edge.drawn.line, edge.drawn.level);
        let mut node_at = |place| {
            let key = centimetres(place);
            *nodes.entry((key, apart.contains_key(&key).then_some(level))).or_insert_with(|| graph.add_node(place))
        };
        let is_junction = |key: [i64; 2]| match apart.get(&key) {
            Some(visits) => visits.iter().filter(|visit| visit.level == level).nth(1).is_some(),
            None => shared.contains_key(&key),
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

/// Roads run on through the place at two levels. A bridge that ends there has come down to the other road.
fn is_flyover(visits: &[Visit]) -> bool {
    let runs_through = |visit: &&Visit| {
        visit.leaving.is_none_or(|one| {
            let level_with_it = visits.iter().take(MOST_ARMS).filter(|other| other.level == visit.level);
            level_with_it.filter_map(|other| other.leaving).any(|other| alignment(one, other) < THROUGH)
        })
    };
    let mut levels = visits.iter().filter(runs_through).map(|visit| visit.level);
    levels.next().is_some_and(|first| levels.any(|level| level != first))
}
