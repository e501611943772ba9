//! The greedy search for independent pathways: take the shortest, remove its links, repeat.

use super::graph::{Roads, Routes};

/// What every search on one network shares.
pub(super) struct Searcher<'a> {
    roads: &'a Roads,
    /// Whether the loss of each link alone splits the network.
    sole: Vec<bool>,
    /// Nodes with different labels are joined by one pathway at most.
    mesh: Vec<usize>,
}

/// Searches from one node.
pub(super) struct FromNode<'a> {
    searcher: &'a Searcher<'a>,
    source: usize,
    /// The shortest routes with every link open.
    intact: Routes,
    routes: Routes,
    /// The links that a further pathway cannot use.
    barred: Vec<bool>,
}

impl<'a> Searcher<'a> {
    pub(super) fn new(roads: &'a Roads) -> Self {
        let sole = roads.sole_links();
        Self { roads, mesh: roads.pieces(|link| !sole[link]), sole }
    }

    pub(super) fn from(&'a self, source: usize) -> FromNode<'a> {
        let intact = self.roads.routes_from(&[source]);
        FromNode { searcher: self, source, intact, routes: Routes::default(), barred: self.sole.clone() }
    }
}

impl FromNode<'_> {
    /// The pathways to `target`, each as its links in order from the source.
    pub(super) fn to(&mut self, target: usize) -> Vec<Vec<usize>> {
        let Searcher { roads, mesh, .. } = self.searcher;
        let mut first: Vec<usize> = self.intact.back_from(target).collect();
        if first.is_empty() {
            return Vec::new();
        }
        first.reverse();
        let mut found = vec![first];
        if mesh[self.source] != mesh[target] {
            return found;
        }
        loop {
            for &link in &found[found.len() - 1] {
                self.barred[link] = true;
            }
            let is_shut_in = |node: usize| roads.links_at(node).all(|link| self.barred[link]);
            if is_shut_in(self.source) || is_shut_in(target) {
                break;
            }
            // Searching backwards lets the intact distances from the source steer it.
            let to_go_km = |node: usize| self.intact.distance_km[node];
            let open = |link: usize| !self.barred[link];
            roads.search(&mut self.routes, &[target], Some(self.source), open, to_go_km);
            let next: Vec<usize> = self.routes.back_from(self.source).collect();
            if next.is_empty() {
                break;
            }
            found.push(next);
        }
        for &link in found.iter().flatten() {
            self.barred[link] = false;
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn a_node_with_one_link_has_one_pathway() {
        let roads = Roads::new(4, [[0, 1], [0, 2], [0, 3], [1, 3]].map(|ends| (ends, 1.0)));
        assert_eq!(Searcher::new(&roads).from(2).to(3), [[1, 2]]);
    }

    /// The definition, with none of the short cuts.
    fn plain_greedy(roads: &Roads, from: usize, to: usize) -> Vec<Vec<usize>> {
        let mut found: Vec<Vec<usize>> = Vec::new();
        let mut routes = Routes::default();
        loop {
            roads.search(&mut routes, &[to], None, |link| !found.iter().flatten().any(|&used| used == link), |_| 0.0);
            let path: Vec<usize> = routes.back_from(from).collect();
            if path.is_empty() {
                return found;
            }
            found.push(path);
        }
    }

    #[test]
    fn pathways_follow_the_definition_and_share_no_link_on_random_multigraphs() {
        for seed in 0..200 {
            let mut random = crate::base::numeric::random(seed, 0);
            let nodes = random.random_range(2..12);
            let mut links = Vec::new();
            for _ in 0..random.random_range(1..24) {
                let ends = [random.random_range(0..nodes), random.random_range(0..nodes)];
                links.push((ends, random.random_range(0.1..9.0)));
            }
            let roads = Roads::new(nodes, links);
            let searcher = Searcher::new(&roads);
            for source in 0..nodes {
                let mut from = searcher.from(source);
                for target in source + 1..nodes {
                    let found = from.to(target);
                    assert_eq!(found, plain_greedy(&roads, source, target), "seed {seed}");
                    let distinct: std::collections::BTreeSet<_> = found.iter().flatten().collect();
                    assert_eq!(distinct.len(), found.iter().flatten().count(), "seed {seed}");
                }
            }
        }
    }
}
