//! The pathways from one node as a tree, so that a shared beginning is multiplied once.

use std::collections::HashMap;

use super::{graph::Roads, pairs::PairsFrom, search::Searcher};

/// The share of a pathway's weight that comes from its length; the rest comes from its traffic.
const LENGTH_SHARE: f64 = 0.5;
/// Steps are counted from 1, and this stands for the source.
const SOURCE: u32 = 0;
/// No step leads to the source, so its number is free to mean this.
const NO_STEP: u32 = 0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// The step before, counted from 1; 0 is the source.
    pub before: u32,
    pub link: u32,
    /// The index's weight on the pathways that end here.
    pub weight: f64,
}

pub(super) fn pathway_tree(searcher: &Searcher<'_>, roads: &Roads, aadf: &[f64], pairs: &PairsFrom) -> Vec<Step> {
    let length_km = |path: &[usize]| path.iter().map(|&link| roads.length_km(link)).sum::<f64>();
    let least_traffic = |path: &[usize]| path.iter().map(|&link| aadf[link]).fold(f64::MAX, f64::min);
    let mut from = searcher.from(pairs.source);
    let mut tree = GrowingTree::new();
    for target in &pairs.targets {
        let paths = from.to(target.node);
        let shortness = shares(paths.iter().map(|path| 1.0 / length_km(path)));
        let traffic = shares(paths.iter().map(|path| least_traffic(path)));
        for (number, path) in paths.iter().enumerate() {
            let share = LENGTH_SHARE * shortness[number] + (1.0 - LENGTH_SHARE) * traffic[number];
            tree.add(path, target.weight * share * paths.len() as f64);
        }
    }
    tree.steps.shrink_to_fit();
    tree.steps
}

struct GrowingTree {
    steps: Vec<Step>,
    /// For the source and each step, the first step that leads on from it. It is nearly always the only one.
    first_onward: Vec<u32>,
    /// The others, by the step before and their link.
    other_onward: HashMap<(u32, u32), u32>,
}

impl GrowingTree {
    fn new() -> Self {
        Self { steps: Vec::new(), first_onward: vec![NO_STEP], other_onward: HashMap::new() }
    }

    fn add(&mut self, path: &[usize], weight: f64) {
        let mut at = SOURCE;
        for &link in path {
            at = self.step_on(at, link as u32);
        }
        self.steps[at as usize - 1].weight += weight;
    }

    /// The step that follows `before` along `link`, which is added if it is new.
    #[inline]
    fn step_on(&mut self, before: u32, link: u32) -> u32 {
        let first = &mut self.first_onward[before as usize];
        let is_first = *first == NO_STEP || self.steps[*first as usize - 1].link == link;
        let slot = if is_first { first } else { self.other_onward.entry((before, link)).or_insert(NO_STEP) };
        if *slot != NO_STEP {
            return *slot;
        }
        self.steps.push(Step { before, link, weight: 0.0 });
        let added = self.steps.len() as u32;
        *slot = added;
        self.first_onward.push(NO_STEP);
        added
    }
}

/// Each value's share of the total; equal shares if that is zero.
fn shares(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let values: Vec<f64> = values.collect();
    let total: f64 = values.iter().sum();
    values.iter().map(|value| if total > 0.0 { value / total } else { 1.0 / values.len() as f64 }).collect()
}
