//! The index itself. Pathways and weights are found once; each hour only the products change.

use rayon::prelude::*;

use super::{
    Error, Link,
    graph::Roads,
    pairs::weighted_pairs,
    search::Searcher,
    tree::{Step, pathway_tree},
};
use crate::base::numeric::quantile;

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
        if let Some(number) = links.iter().position(|link| !link.is_sound()) {
            return Err(Error::BadLink(number + 1));
        }
        let mut ids: Vec<&str> = links.iter().flat_map(|link| [link.from.as_str(), link.to.as_str()]).collect();
        ids.sort_unstable();
        ids.dedup();
        let number = |id: &str| ids.binary_search(&id).map_err(|_| Error::UnknownNode(id.to_owned()));
        let ends = links.iter().map(|link| Ok(([number(&link.from)?, number(&link.to)?], link.length_km)));
        let roads = Roads::new(ids.len(), ends.collect::<Result<Vec<_>, Error>>()?);
        let emergency = emergency.iter().map(|id| number(id)).collect::<Result<Vec<_>, _>>()?;

        let aadf = traffic_or_median(links);
        let searcher = Searcher::new(&roads);
        let pairs = weighted_pairs(&roads, &emergency);
        let trees = pairs.into_par_iter().map(|pairs| pathway_tree(&searcher, &roads, &aadf, &pairs)).collect();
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
            // The weight of the pathways that go on from the source, and from each step.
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
                let before = products[step.before as usize];
                let link = reliabilities[step.link as usize];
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

fn traffic_or_median(links: &[Link]) -> Vec<f64> {
    let mut counted: Vec<f64> = links.iter().filter_map(|link| link.aadf).collect();
    // With no counts the median is NaN, which this makes zero.
    let median = quantile(&mut counted, 0.5).max(0.0);
    links.iter().map(|link| link.aadf.unwrap_or(median)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::round_to;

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
        assert_eq!([1.8539, 1.5059].map(|wipw| round_to(reduction(wipw, 2.5211), 3)), [0.265, 0.403]);
    }

    #[test]
    fn parallel_links_count_twice_even_without_traffic() {
        let pair = [Link::new("A", "B", 1.0, Some(0.0)), Link::new("B", "A", 1.0, None)];
        assert!((Pathways::find(&pair, &[]).unwrap().wipw(&[0.5, 0.5]).unwrap() - 1.0).abs() < 1e-12);
    }

    #[test]
    fn sampled_pairs_give_the_known_index_of_a_long_chain() {
        let nodes = 2000;
        let q = 0.999_f64;
        let links: Vec<_> = (1..nodes).map(|i| Link::new((i - 1).to_string(), i.to_string(), 1.0, None)).collect();
        let pairs = f64::from(nodes * (nodes - 1)) / 2.0;
        let exact: f64 = (1..nodes).map(|apart| f64::from(nodes - apart) * q.powi(apart) / pairs).sum();
        let sampled = Pathways::find(&links, &[]).unwrap().wipw(&vec![q; links.len()]).unwrap();
        assert!((sampled / exact - 1.0).abs() < 0.01, "{sampled} against {exact}");
    }
}
