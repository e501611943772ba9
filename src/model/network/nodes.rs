//! The nodes at the ends of drawn lines.

use std::collections::HashMap;

use super::{Node, drawn::Drawn, places::name_of};
use crate::base::geo::Point;

const CM_PER_M: f64 = 100.0;

/// An easting and a northing, rounded so that places can be compared exactly.
pub(super) type Centimetres = [i64; 2];

pub(super) fn centimetres(place: Point) -> Centimetres {
    place.array().map(|metres| (metres * CM_PER_M).round() as i64)
}

/// `n1`, `n2` and so on, for the nodes that the file gives no id.
pub(super) fn unused_node_ids(is_taken: impl Fn(&String) -> bool) -> impl Iterator<Item = String> {
    (1..).map(|number| format!("n{number}")).filter(move |id| !is_taken(id))
}

/// The nodes, and the two that each line ends at.
///
/// Ends are one node if they share an id or, where they have none, a position to the centimetre.
pub(super) fn find_nodes(drawn: &[Drawn]) -> (Vec<Node>, Vec<[usize; 2]>) {
    let mut nodes: Vec<Node> = Vec::new();
    let mut add_node = |id: String, place: Point| {
        nodes.push(Node { id, name: name_of(place), place });
        nodes.len() - 1
    };
    let mut by_id = HashMap::new();
    let mut by_place = HashMap::new();
    for line in drawn {
        for (id, place) in line.end_ids.iter().flatten().zip(line.end_places()) {
            let node = *by_id.entry(id.clone()).or_insert_with(|| add_node(id.clone(), place));
            by_place.entry(centimetres(place)).or_insert(node);
        }
    }

    let mut unused_ids = unused_node_ids(|id| by_id.contains_key(id));
    let mut node_at = |place: Point| {
        *by_place.entry(centimetres(place)).or_insert_with(|| add_node(unused_ids.next().unwrap_or_default(), place))
    };
    let ends_of = |line: &Drawn| match &line.end_ids {
        Some([from, to]) => [by_id[from], by_id[to]],
        None => line.end_places().map(&mut node_at),
    };
    let ends = drawn.iter().map(ends_of).collect();
    (nodes, ends)
}
