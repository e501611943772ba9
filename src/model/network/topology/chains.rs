//! Merging lines that follow on from each other with no junction between them and nothing changed.

use super::{
    Report,
    graph::{Edge, Graph},
};
use crate::model::network::drawn::{Drawn, Form};

/// A numbered road stays one link when its street name changes.
fn alike(one: &Drawn, other: &Drawn) -> bool {
    one.id.is_none()
        && other.id.is_none()
        && one.road == other.road
        && one.class == other.class
        && one.region == other.region
        && one.trunk == other.trunk
        && one.bridge == other.bridge
        && one.aadf == other.aadf
        && one.count_point == other.count_point
        && (one.form == Form::Junction) == (other.form == Form::Junction)
        && (one.road.is_some() || one.name == other.name)
}

/// A chain takes the name of its longest line. One that would close on itself is left as two links.
pub(super) fn merge(graph: &mut Graph, report: &mut Report) {
    let at = graph.edges_at(|_| true);
    let mut unused: Vec<Option<Edge>> = std::mem::take(&mut graph.edges).into_iter().map(Some).collect();
    for first in 0..unused.len() {
        let Some(mut chain) = unused[first].take() else { continue };
        let mut longest_km = chain.length_km;
        for _ in ["forwards", "backwards"] {
            while let Some(next) = take_next(&chain, &at, &mut unused) {
                if next.length_km > longest_km && next.drawn.name.is_some() {
                    longest_km = next.length_km;
                    chain.drawn.name = next.drawn.name;
                }
                chain.drawn.line.extend(&next.drawn.line[1..]);
                chain.length_km += next.length_km;
                chain.ends[1] = next.ends[1];
                report.chain_joins += 1;
            }
            chain.reverse();
        }
        graph.edges.push(chain);
    }
}

/// Takes the edge that follows on from the chain's far end, turned to run the same way.
fn take_next(chain: &Edge, edges_at: &[Vec<usize>], unused: &mut [Option<Edge>]) -> Option<Edge> {
    let [start, end] = chain.ends;
    let [one, other] = edges_at[end][..] else { return None };
    let follows = |next: &mut Edge| alike(&chain.drawn, &next.drawn) && next.other_end(end) != start;
    let mut next = unused[one].take_if(follows).or_else(|| unused[other].take_if(follows))?;
    if next.ends[0] != end {
        next.reverse();
    }
    Some(next)
}
