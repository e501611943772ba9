//! The index itself. Pathways and weights are found once; each hour only the products change.

use std::collections::HashMap;

use rayon::prelude::*;

use super::{Error, Link, graph::Roads, search::Searcher};
use crate::base::numeric::quantile;

/// The share of a pathway's weight that comes from its length; the rest comes from its traffic.
const LENGTH_SHARE: f64 = 0.5;
/// Distances to an emergency node are floored here, so that no node outranks the facility itself.
const NEAREST_KM: f64 = 1.0;
/// Up to this many nodes every pair is searched. Beyond it, a fixed sample of pairs stands for them all.
const EXACT_NODES: usize = 1200;
const SAMPLED_SOURCES: usize = 400;
const SAMPLED_TARGETS: usize = 100;

/// The independent pathways between every pair of nodes, with their weights.
///
/// Above 1,200 nodes, 40,000 evenly chosen pairs stand for all of them.
#[derive(Clone, Debug)]
pub struct Pathways {
    /// For each source, its pathways as a tree, so that a shared beginning is multiplied once.
    trees: Vec<Vec<Step>>,
    links: usize,
    baseline: f64,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    /// The step before, counted from 1; 0 is the source.
    before: u32,
    link: u32,
    /// The index's weight on the pathways that end here.
    weight: f64,
}

impl Pathways {
    /// Finds the pathways. Nodes weigh more the nearer they are to one of the `emergency` nodes,
    /// and all the same if there is none.
    ///
    /// # Errors
    /// If there are no links, one has an impossible length or traffic, or an emergency node is unknown.
    pub fn find(links: &[Link], emergency: &[&str]) -> Result<Self, Error> {
        if links.is_empty() {
            return Err(Error::NoLinks);
        }
        let sound = |link: &Link| {
            link.length_km > 0.0
                && link.length_km.is_finite()
                && link.aadf.is_none_or(|aadf| aadf >= 0.0 && aadf.is_finite())
        };
        if let Some(number) = links.iter().position(|link| !sound(link)) {
            return Err(Error::BadLink(number + 1));
        }
        let mut ids: Vec<&str> = links.iter().flat_map(|link| [link.from.as_str(), link.to.as_str()]).collect();
        ids.sort_unstable();
        ids.dedup();
        let number = |id: &str| ids.binary_search(&id).map_err(|_| Error::UnknownNode(id.to_owned()));
        let ends = links.iter().map(|link| Ok(([number(&link.from)?, number(&link.to)?], link.length_km)));
        let roads = Roads::new(ids.len(), ends.collect::<Result<Vec<_>, Error>>()?);
        let emergency = emergency.iter().map(|id| number(id)).collect::<Result<Vec<_>, _>>()?;

        let usual_aadf = quantile(&mut links.iter().filter_map(|link| link.aadf).collect::<Vec<_>>(), 0.5).max(0.0);
        let aadf: Vec<f64> = links.iter().map(|link| link.aadf.unwrap_or(usual_aadf)).collect();
        let searcher = Searcher::new(&roads);
        let trees: Vec<_> = (pairs(&node_weights(&roads, &emergency)).into_par_iter())
            .map(|(source, targets)| tree(&searcher, &roads, &aadf, source, &targets))
            .collect();
        let mut pathways = Self { trees, links: links.len(), baseline: 0.0 };
        pathways.baseline = pathways.wipw(&vec![1.0; links.len()])?;
        Ok(pathways)
    }

    /// The index when every link is certain to be open: 1 for a tree, 2 for a ring.
    pub fn baseline(&self) -> f64 {
        self.baseline
    }

    /// The index when links are open, independently, with these probabilities, in the order that they were given.
    ///
    /// # Errors
    /// Unless there is one probability from 0 to 1 for each link.
    pub fn wipw(&self, reliabilities: &[f64]) -> Result<f64, Error> {
        if reliabilities.len() != self.links || !reliabilities.iter().all(|q| (0.0..=1.0).contains(q)) {
            return Err(Error::BadReliabilities(self.links));
        }
        let cases: Vec<[f64; 1]> = reliabilities.iter().map(|&q| [q]).collect();
        Ok(self.wipw_of_cases(&cases)[0])
    }

    /// The share of the baseline that is lost when the index is `wipw`.
    pub fn performance_reduction(&self, wipw: f64) -> f64 {
        reduction(wipw, self.baseline)
    }

    /// For each link, the share of the baseline that its loss alone would take: that of the pathways through it.
    pub(crate) fn worths(&self) -> Vec<f64> {
        let mut worths = vec![0.0; self.links];
        for tree in &self.trees {
            let mut onward = vec![0.0; tree.len() + 1];
            for (number, step) in tree.iter().enumerate().rev() {
                let through = onward[number + 1] + step.weight;
                onward[step.before as usize] += through;
                worths[step.link as usize] += through / self.baseline;
            }
        }
        worths
    }

    /// The index for `N` sets of reliabilities at once.
    pub(crate) fn wipw_of_cases<const N: usize>(&self, reliabilities: &[[f64; N]]) -> [f64; N] {
        let mut totals = [0.0; N];
        let mut products = Vec::new();
        for tree in &self.trees {
            products.clear();
            products.push([1.0; N]);
            for step in tree {
                let (before, link) = (products[step.before as usize], reliabilities[step.link as usize]);
                let product: [f64; N] = std::array::from_fn(|case| before[case] * link[case]);
                totals = std::array::from_fn(|case| totals[case] + step.weight * product[case]);
                products.push(product);
            }
        }
        totals
    }
}

fn reduction(wipw: f64, baseline: f64) -> f64 {
    if baseline > 0.0 { (1.0 - wipw / baseline).max(0.0) } else { 0.0 }
}

fn node_weights(roads: &Roads, emergency: &[usize]) -> Vec<f64> {
    let raw: Vec<f64> = match emergency {
        [] => vec![1.0; roads.nodes()],
        _ => roads.routes_from(emergency).distance_km.iter().map(|km| 1.0 / km.max(NEAREST_KM)).collect(),
    };
    let total: f64 = raw.iter().sum();
    raw.iter().map(|weight| weight / total).collect()
}

/// Each source with its targets, and the weight of each pair in the index.
fn pairs(weights: &[f64]) -> Vec<(usize, Vec<(usize, f64)>)> {
    let nodes = weights.len();
    if nodes <= EXACT_NODES {
        let targets = |i: usize| (i + 1..nodes).map(|j| (j, (weights[i] + weights[j]) / (nodes - 1) as f64)).collect();
        return (0..nodes).map(|source| (source, targets(source))).collect();
    }
    // Sources are taken in proportion to their weight, and targets at even steps from a shifting start.
    let (mut source, mut passed) = (0, weights[0]);
    (0..SAMPLED_SOURCES)
        .map(|pick| {
            while passed < (pick as f64 + 0.5) / SAMPLED_SOURCES as f64 && source + 1 < nodes {
                source += 1;
                passed += weights[source];
            }
            let shift = (pick as f64 * 0.618_033_988_75).fract();
            let targets = (0..SAMPLED_TARGETS).map(|step| {
                let ahead = ((step as f64 + shift) / SAMPLED_TARGETS as f64 * (nodes - 1) as f64) as usize;
                ((source + 1 + ahead) % nodes, 1.0 / (SAMPLED_SOURCES * SAMPLED_TARGETS) as f64)
            });
            (source, targets.collect())
        })
        .collect()
}

fn tree(searcher: &Searcher<'_>, roads: &Roads, aadf: &[f64], source: usize, targets: &[(usize, f64)]) -> Vec<Step> {
    let mut from = searcher.from(source);
    let mut steps: Vec<Step> = Vec::new();
    // For each step, the links that lead on from it. The first is nearly always the only one.
    let mut first_onward: Vec<u32> = vec![0];
    let mut other_onward: HashMap<(u32, u32), u32> = HashMap::new();
    for &(target, pair_weight) in targets {
        let paths = from.to(target);
        let shortness =
            shares(paths.iter().map(|path| 1.0 / path.iter().map(|&link| roads.length_km(link)).sum::<f64>()));
        let traffic = shares(paths.iter().map(|path| path.iter().map(|&link| aadf[link]).fold(f64::MAX, f64::min)));
        for (number, path) in paths.iter().enumerate() {
            let mut at = 0;
            for link in path.iter().map(|&link| link as u32) {
                let slot = match first_onward[at as usize] {
                    next if next == 0 || steps[next as usize - 1].link == link => &mut first_onward[at as usize],
                    _ => other_onward.entry((at, link)).or_default(),
                };
                if *slot == 0 {
                    steps.push(Step { before: at, link, weight: 0.0 });
                    *slot = steps.len() as u32;
                }
                at = *slot;
                first_onward.resize(steps.len() + 1, 0);
            }
            let share = LENGTH_SHARE * shortness[number] + (1.0 - LENGTH_SHARE) * traffic[number];
            steps[at as usize - 1].weight += pair_weight * share * paths.len() as f64;
        }
    }
    steps.shrink_to_fit();
    steps
}

/// Each value's share of the total; equal shares if that is zero.
fn shares(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let values: Vec<f64> = values.collect();
    let total: f64 = values.iter().sum();
    values.iter().map(|value| if total > 0.0 { value / total } else { 1.0 / values.len() as f64 }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worked_example_comes_out() {
        let links =
            [("A", "B", 10.0, 1000.0), ("B", "C", 10.0, 3000.0), ("A", "C", 30.0, 2000.0), ("C", "D", 5.0, 500.0)]
                .map(|(from, to, km, aadf)| Link::new(from, to, km, Some(aadf)));
        for (emergency, wipw, baseline) in [(&[][..], 1.125_458, 1.5), (&["A"][..], 1.267_621, 1.644_258)] {
            let pathways = Pathways::find(&links, emergency).unwrap();
            assert!((pathways.wipw(&[0.9, 0.8, 0.95, 0.7]).unwrap() - wipw).abs() < 1e-6);
            assert!((pathways.baseline() - baseline).abs() < 1e-6);
        }
        assert_eq!(Pathways::find(&links, &["Z"]).unwrap_err(), Error::UnknownNode("Z".into()));
    }

    #[test]
    fn the_reductions_of_ashrafi_et_al_come_out() {
        assert_eq!(
            [1.8539, 1.5059].map(|wipw| crate::base::numeric::round_to(reduction(wipw, 2.5211), 3)),
            [0.265, 0.403]
        );
    }

    #[test]
    fn parallel_links_count_twice_even_without_traffic() {
        let pair = [Link::new("A", "B", 1.0, Some(0.0)), Link::new("B", "A", 1.0, None)];
        assert!((Pathways::find(&pair, &[]).unwrap().wipw(&[0.5, 0.5]).unwrap() - 1.0).abs() < 1e-12);
    }

    #[test]
    fn sampled_pairs_give_the_known_index_of_a_long_chain() {
        let (nodes, q) = (2000, 0.999_f64);
        let links: Vec<_> = (1..nodes).map(|i| Link::new((i - 1).to_string(), i.to_string(), 1.0, None)).collect();
        let pairs = f64::from(nodes * (nodes - 1)) / 2.0;
        let exact: f64 = (1..nodes).map(|apart| f64::from(nodes - apart) * q.powi(apart) / pairs).sum();
        let sampled = Pathways::find(&links, &[]).unwrap().wipw(&vec![q; links.len()]).unwrap();
        assert!((sampled / exact - 1.0).abs() < 0.01, "{sampled} against {exact}");
    }
}
