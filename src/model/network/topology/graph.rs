//! Lines between numbered nodes, which can be cut and whose nodes can be fused.

use std::collections::{BTreeMap, HashMap, HashSet};

use petgraph::unionfind::UnionFind;

use super::Report;
use crate::{
    base::{
        geo::{Point, line_length_m},
        units::M_PER_KM,
    },
    model::network::{
        drawn::Drawn,
        index::{LinkIndex, OnLink},
        nodes::{find_nodes, unused_node_ids},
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

    pub(super) fn length_m(&self) -> f64 {
        self.length_km * M_PER_KM
    }

    /// The end that is not `node`, unless both are.
    pub(super) fn other_end(&self, node: usize) -> usize {
        let [from, to] = self.ends;
        if from == node { to } else { from }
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
        let mut pieces = Vec::with_capacity(cuts.len() + 1);
        for &to in cuts.iter().chain([&last]) {
            let line = [&[from.place], &line[from.leg + 1..to.leg + 1], &[to.place]].concat();
            let length_km = Some(self.length_km * (line_length_m(&line) / total_m));
            pieces.push(Self::new(Drawn { line, length_km, ..self.drawn.clone() }, [from.node, to.node]));
            from = to;
        }
        pieces
    }

    fn sort_along(&self, cuts: &mut [Cut]) {
        let along_leg_m = |cut: &Cut| self.drawn.line[cut.leg].distance_m(cut.place);
        cuts.sort_by(|a, b| a.leg.cmp(&b.leg).then(along_leg_m(a).total_cmp(&along_leg_m(b))));
    }

    /// Ties it to the nodes that its own have become. An end is moved only if its node was fused with another.
    fn move_ends(&mut self, from: Fused, to: Fused) {
        self.ends = [from.node, to.node];
        let last = self.drawn.line.len() - 1;
        for (point, end) in [(0, from), (last, to)] {
            if end.members > 1 {
                self.drawn.line[point] = end.mean_place;
            }
        }
    }
}

/// A set of nodes that become one.
#[derive(Clone, Copy)]
struct Fused {
    /// The first of them, which is the one that may have an id.
    node: usize,
    mean_place: Point,
    members: u32,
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
            for node in edge.ends {
                at[node].push(number);
            }
        }
        at
    }

    pub(super) fn index(&self, chosen: impl Fn(&Edge) -> bool) -> LinkIndex {
        let edges = self.edges.iter().enumerate().filter(|(_, edge)| chosen(edge));
        LinkIndex::of_lines(edges.map(|(number, edge)| (number, &edge.drawn.line[..])))
    }

    /// The node for a place on an edge: one of its ends if that is within `slack_m`, or else a new one.
    pub(super) fn node_at(&mut self, on: OnLink, slack_m: f64, plan: &mut Plan) -> usize {
        let distance_m = |node: usize| self.places[node].distance_m(on.place);
        let [from, to] = self.edges[on.link].ends;
        let nearer = if distance_m(to) < distance_m(from) { to } else { from };
        if distance_m(nearer) <= slack_m {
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
        let mut fused: HashMap<usize, Fused> = HashMap::new();
        for (node, &place) in self.places.iter().enumerate() {
            let set = fused.entry(sets.find_mut(node)).or_insert(Fused { node, mean_place: place, members: 0 });
            set.members += 1;
            set.mean_place = set.mean_place.towards(place, 1.0 / f64::from(set.members));
        }
        for (number, edge) in std::mem::take(&mut self.edges).into_iter().enumerate() {
            let mut cuts = plan.cuts.remove(&number).unwrap_or_default();
            edge.sort_along(&mut cuts);
            for mut piece in edge.pieces(&cuts) {
                let [from, to] = piece.ends.map(|node| fused[&sets.find_mut(node)]);
                let looped = from.node == to.node && piece.ends[0] != piece.ends[1];
                if looped && piece.drawn.id.is_none() && piece.length_m() < shortest_loop_m {
                    report.collapsed += 1;
                    report.collapsed_km += piece.length_km;
                    continue;
                }
                piece.move_ends(from, to);
                self.edges.push(piece);
            }
        }
        for set in fused.into_values() {
            self.places[set.node] = set.mean_place;
        }
    }

    /// The pieces of a line with an id are numbered after it.
    pub(super) fn into_lines(mut self) -> Vec<Drawn> {
        self.number_pieces();
        let taken: HashSet<&String> = self.given_ids.iter().collect();
        let mut unused_ids = unused_node_ids(|id| taken.contains(id));
        let mut node_ids: HashMap<usize, String> = self.given_ids.iter().cloned().enumerate().collect();
        let mut id_of = |node| node_ids.entry(node).or_insert_with(|| unused_ids.next().unwrap_or_default()).clone();
        let line = |Edge { drawn, ends, length_km }| Drawn {
            end_ids: Some(ends.map(&mut id_of)),
            length_km: Some(length_km),
            ..drawn
        };
        self.edges.into_iter().map(line).collect()
    }

    /// Edges that share the id `x` become `x.1`, `x.2` and so on.
    fn number_pieces(&mut self) {
        let mut by_id: HashMap<String, Vec<&mut Edge>> = HashMap::new();
        for edge in &mut self.edges {
            if let Some(id) = edge.drawn.id.clone() {
                by_id.entry(id).or_default().push(edge);
            }
        }
        for (id, pieces) in by_id.into_iter().filter(|(_, pieces)| pieces.len() > 1) {
            for (number, piece) in (1..).zip(pieces) {
                piece.drawn.id = Some(format!("{id}.{number}"));
            }
        }
    }
}
