//! Lines between numbered nodes, which can be cut and whose nodes can be fused.

use std::collections::{BTreeMap, HashMap, HashSet};

use petgraph::unionfind::UnionFind;

use super::Report;
use crate::{
    base::geo::{Point, line_length_m},
    model::network::{
        build::{Drawn, find_nodes},
        index::{LinkIndex, OnLink},
    },
};

#[derive(Clone)]
pub(super) struct Edge {
    pub drawn: Drawn,
    pub ends: [usize; 2],
    pub length_km: f64,
}

impl Edge {
    pub(super) fn new(mut drawn: Drawn, ends: [usize; 2]) -> Self {
        let length_km = drawn.length_or_drawn_km();
        drawn.line.dedup();
        if let [only] = drawn.line[..] {
            drawn.line.push(only);
        }
        Self { drawn, ends, length_km }
    }

    pub(super) fn reverse(&mut self) {
        self.ends.reverse();
        self.drawn.line.reverse();
    }

    /// The end that is not `node`, unless both are.
    pub(super) fn other_end(&self, node: usize) -> usize {
        self.ends[usize::from(self.ends[0] == node)]
    }

    /// The pieces between `cuts`, which are in order along it. They share out its length.
    pub(super) fn pieces(mut self, cuts: &[Cut]) -> Vec<Self> {
        if cuts.is_empty() {
            return vec![self];
        }
        let line = std::mem::take(&mut self.drawn.line);
        let total_m = line_length_m(&line).max(f64::MIN_POSITIVE);
        let mut from = Cut { leg: 0, place: line[0], node: self.ends[0] };
        let last = Cut { leg: line.len() - 2, place: line[line.len() - 1], node: self.ends[1] };
        let piece = |to: &Cut| {
            let line = [&[from.place], &line[from.leg + 1..to.leg + 1], &[to.place]].concat();
            let length_km = Some(self.length_km * (line_length_m(&line) / total_m));
            let ends = [std::mem::replace(&mut from, *to).node, to.node];
            Self::new(Drawn { line, length_km, ..self.drawn.clone() }, ends)
        };
        cuts.iter().chain([&last]).map(piece).collect()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub leg: usize,
    pub place: Point,
    pub node: usize,
}

/// Changes that are worked out on a graph that stands still, and then made together.
#[derive(Default)]
pub(super) struct Plan {
    cuts: BTreeMap<usize, Vec<Cut>>,
    pub fusions: Vec<[usize; 2]>,
}

#[derive(Default)]
pub(super) struct Graph {
    pub edges: Vec<Edge>,
    pub places: Vec<Point>,
    /// The ids of the first nodes, if the file gave any.
    given_ids: Vec<String>,
}

impl Graph {
    pub(super) fn of_given_nodes(lines: Vec<Drawn>) -> Self {
        let (nodes, ends) = find_nodes(&lines);
        let (given_ids, places) = nodes.into_iter().map(|node| (node.id, node.place)).unzip();
        Self {
            edges: lines.into_iter().zip(ends).map(|(line, ends)| Edge::new(line, ends)).collect(),
            places,
            given_ids,
        }
    }

    pub(super) fn add_node(&mut self, place: Point) -> usize {
        self.places.push(place);
        self.places.len() - 1
    }

    /// The chosen edges at each node. A loop is there twice.
    pub(super) fn edges_at(&self, chosen: impl Fn(&Edge) -> bool) -> Vec<Vec<usize>> {
        let mut at = vec![Vec::new(); self.places.len()];
        for (number, edge) in self.edges.iter().enumerate().filter(|(_, edge)| chosen(edge)) {
            edge.ends.iter().for_each(|&node| at[node].push(number));
        }
        at
    }

    pub(super) fn index(&self, chosen: impl Fn(&Edge) -> bool) -> LinkIndex {
        let edges = self.edges.iter().enumerate().filter(|(_, edge)| chosen(edge));
        LinkIndex::of_lines(edges.map(|(number, edge)| (number, &edge.drawn.line[..])))
    }

    /// The node for a place on an edge: one of its ends if that is within `slack_m`, or else a new one.
    pub(super) fn node_at(&mut self, on: OnLink, slack_m: f64, plan: &mut Plan) -> usize {
        let ends = self.edges[on.link].ends.map(|node| (self.places[node].distance_m(on.place), node));
        let (distance_m, nearer) = ends[usize::from(ends[1].0 < ends[0].0)];
        if distance_m <= slack_m {
            return nearer;
        }
        let node = self.add_node(on.place);
        plan.cuts.entry(on.link).or_default().push(Cut { leg: on.leg, place: on.place, node });
        node
    }

    /// Fused nodes meet at their mean place. A line without an id that this makes into a loop shorter than
    /// `shortest_loop_m` is dropped.
    pub(super) fn apply(&mut self, mut plan: Plan, shortest_loop_m: f64, report: &mut Report) {
        let mut sets = UnionFind::new(self.places.len());
        for [one, other] in plan.fusions {
            sets.union(one, other);
        }
        // A set goes by its first node, which is the one that may have an id.
        let mut fused: HashMap<usize, (usize, Point, f64)> = HashMap::new();
        for (node, &place) in self.places.iter().enumerate() {
            let (_, mean, members) = fused.entry(sets.find_mut(node)).or_insert((node, place, 0.0));
            *members += 1.0;
            *mean = mean.towards(place, 1.0 / *members);
        }
        for (number, edge) in std::mem::take(&mut self.edges).into_iter().enumerate() {
            let mut cuts = plan.cuts.remove(&number).unwrap_or_default();
            let along_leg_m = |cut: &Cut| edge.drawn.line[cut.leg].distance_m(cut.place);
            cuts.sort_by(|a, b| a.leg.cmp(&b.leg).then(along_leg_m(a).total_cmp(&along_leg_m(b))));
            for mut piece in edge.pieces(&cuts) {
                let [from, to] = piece.ends.map(|node| fused[&sets.find_mut(node)]);
                let looped = from.0 == to.0 && piece.ends[0] != piece.ends[1];
                if looped && piece.drawn.id.is_none() && piece.length_km * 1000.0 < shortest_loop_m {
                    report.collapsed += 1;
                    report.collapsed_km += piece.length_km;
                    continue;
                }
                piece.ends = [from.0, to.0];
                for (point, (_, mean, members)) in [(0, from), (piece.drawn.line.len() - 1, to)] {
                    if members > 1.0 {
                        piece.drawn.line[point] = mean;
                    }
                }
                self.edges.push(piece);
            }
        }
        fused.into_values().for_each(|(node, mean, _)| self.places[node] = mean);
    }

    /// The pieces of a line with an id are numbered after it.
    pub(super) fn into_lines(self) -> Vec<Drawn> {
        let taken: HashSet<&String> = self.given_ids.iter().collect();
        let mut unused_ids = (1..).map(|number| format!("n{number}")).filter(|id| !taken.contains(id));
        let mut node_ids: HashMap<usize, String> = self.given_ids.iter().cloned().enumerate().collect();
        let mut pieces: HashMap<String, (usize, usize)> = HashMap::new();
        for id in self.edges.iter().filter_map(|edge| edge.drawn.id.clone()) {
            pieces.entry(id).or_default().0 += 1;
        }
        let line = |Edge { drawn, ends, length_km }: Edge| {
            let end_ids =
                ends.map(|node| node_ids.entry(node).or_insert_with(|| unused_ids.next().unwrap_or_default()).clone());
            let id = drawn.id.as_ref().map(|id| match pieces.get_mut(id) {
                Some((2.., so_far)) => {
                    *so_far += 1;
                    format!("{id}.{so_far}")
                }
                _ => id.clone(),
            });
            Drawn { id, end_ids: Some(end_ids), length_km: Some(length_km), ..drawn }
        };
        self.edges.into_iter().map(line).collect()
    }
}

/// The direction from one place to another, as a vector of length one, or zero if they are the same.
pub(super) fn heading(from: Point, to: Point) -> [f64; 2] {
    let length_m = from.distance_m(to).max(f64::MIN_POSITIVE);
    [(to.easting - from.easting) / length_m, (to.northing - from.northing) / length_m]
}

/// The cosine of the angle between two headings.
pub(super) fn alignment(one: [f64; 2], other: [f64; 2]) -> f64 {
    one[0] * other[0] + one[1] * other[1]
}
