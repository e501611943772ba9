//! Shortest routes on a road graph.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, HashMap},
};

use petgraph::{
    algo::bridges,
    graph::{EdgeIndex, EdgeReference, NodeIndex, UnGraph},
    unionfind::UnionFind,
    visit::EdgeRef,
};

/// Nodes and links numbered from zero, with lengths in kilometres.
pub(super) struct Roads(UnGraph<(), f64>);

/// The outcome of a search, kept between searches to save allocation.
#[derive(Default)]
pub(super) struct Routes {
    /// Infinite for a node that was not reached.
    pub distance_km: Vec<f64>,
    came_by: Vec<Option<Arrival>>,
    /// Nodes, each after the rank that orders it.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
}

/// How a node was reached. They sort by link.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Arrival {
    link: u32,
    from_node: u32,
}

impl Routes {
    /// The links from `node` back to where the search began.
    pub(super) fn back_from(&self, node: usize) -> impl Iterator<Item = usize> {
        let arrivals = std::iter::successors(self.came_by[node], |arrival| self.came_by[arrival.from_node as usize]);
        arrivals.map(|arrival| arrival.link as usize)
    }
}

impl Roads {
    pub(super) fn new(nodes: usize, links: impl IntoIterator<Item = ([usize; 2], f64)>) -> Self {
        let mut graph = UnGraph::default();
        for _ in 0..nodes {
            graph.add_node(());
        }
        for ([from, to], length_km) in links {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), length_km);
        }
        Self(graph)
    }

    pub(super) fn nodes(&self) -> usize {
        self.0.node_count()
    }

    pub(super) fn links(&self) -> usize {
        self.0.edge_count()
    }

    pub(super) fn length_km(&self, link: usize) -> f64 {
        self.0[EdgeIndex::new(link)]
    }

    pub(super) fn links_at(&self, node: usize) -> impl Iterator<Item = usize> {
        self.0.edges(NodeIndex::new(node)).map(|edge| edge.id().index())
    }

    /// Searches outwards from `starts` over the links that are `open`, stopping at `goal` if there is one.
    /// `to_go_km` guides the search, and must never overstate a node's distance from the goal.
    /// Of two equally short ways into a node, the link with the lower number wins.
    pub(super) fn search(
        &self,
        routes: &mut Routes,
        starts: &[usize],
        goal: Option<usize>,
        open: impl Fn(usize) -> bool,
        to_go_km: impl Fn(usize) -> f64,
    ) {
        let Routes { distance_km, came_by, queue } = routes;
        distance_km.clear();
        distance_km.resize(self.nodes(), f64::INFINITY);
        came_by.clear();
        came_by.resize(self.nodes(), None);
        queue.clear();
        // The bits of non-negative floats sort as the floats do.
        let rank = |node: usize, so_far_km: f64| (so_far_km + to_go_km(node)).to_bits();
        for &start in starts {
            distance_km[start] = 0.0;
            queue.push(Reverse((rank(start, 0.0), start as u32)));
        }
        while let Some(Reverse((queued_rank, node))) = queue.pop() {
            let here = node as usize;
            if Some(here) == goal {
                return;
            }
            // A shorter way to it has been found since it was queued.
            if queued_rank > rank(here, distance_km[here]) {
                continue;
            }
            for edge in self.0.edges(NodeIndex::new(here)).filter(|edge| open(edge.id().index())) {
                let next = edge.target().index();
                let arrival = Some(Arrival { link: edge.id().index() as u32, from_node: node });
                let km = distance_km[here] + edge.weight();
                if km < distance_km[next] {
                    distance_km[next] = km;
                    came_by[next] = arrival;
                    queue.push(Reverse((rank(next, km), next as u32)));
                } else if km == distance_km[next] && km > distance_km[here] && arrival < came_by[next] {
                    came_by[next] = arrival;
                }
            }
        }
    }

    /// The shortest routes from the nearest of `starts` to every node.
    pub(super) fn routes_from(&self, starts: &[usize]) -> Routes {
        let mut routes = Routes::default();
        self.search(&mut routes, starts, None, |_| true, |_| 0.0);
        routes
    }

    /// Whether the loss of each link alone splits the network.
    pub(super) fn sole_links(&self) -> Vec<bool> {
        let pair = |edge: &EdgeReference<'_, f64>| (edge.source().min(edge.target()), edge.source().max(edge.target()));
        let mut parallel: HashMap<_, usize> = HashMap::new();
        for edge in self.0.edge_references() {
            *parallel.entry(pair(&edge)).or_default() += 1;
        }
        // petgraph takes a graph to be simple, and so would count one of two parallel links.
        let mut sole = vec![false; self.links()];
        for edge in bridges(&self.0).filter(|edge| parallel[&pair(edge)] == 1) {
            sole[edge.id().index()] = true;
        }
        sole
    }

    /// A label for each node, equal for nodes that the `open` links join.
    pub(super) fn pieces(&self, open: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut sets = UnionFind::new(self.nodes());
        for edge in self.0.edge_references().filter(|edge| open(edge.id().index())) {
            sets.union(edge.source().index(), edge.target().index());
        }
        sets.into_labeling()
    }
}
