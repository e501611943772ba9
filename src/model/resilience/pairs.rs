//! The pairs of nodes that the index averages over, and the weight of each.

use super::graph::Roads;

/// Distances to an emergency node are floored here, so that no node outranks the facility itself.
const NEAREST_KM: f64 = 1.0;
/// Up to this many nodes every pair is searched. Beyond it, a fixed sample of pairs stands for them all.
const EXACT_NODES: usize = 1200;
const SAMPLED_SOURCES: usize = 400;
const SAMPLED_TARGETS: usize = 100;
/// The golden ratio's fraction, whose multiples spread evenly between zero and one.
const GOLDEN_FRACTION: f64 = 0.618_033_988_75;

/// The pairs that start at one node.
pub(super) struct PairsFrom {
    pub source: usize,
    pub targets: Vec<Target>,
}

pub(super) struct Target {
    pub node: usize,
    /// The pair's weight in the index.
    pub weight: f64,
}

pub(super) fn weighted_pairs(roads: &Roads, emergency: &[usize]) -> Vec<PairsFrom> {
    let weights = node_weights(roads, emergency);
    if weights.len() <= EXACT_NODES { every_pair(&weights) } else { sampled_pairs(&weights) }
}

fn node_weights(roads: &Roads, emergency: &[usize]) -> Vec<f64> {
    let raw: Vec<f64> = match emergency {
        [] => vec![1.0; roads.nodes()],
        _ => roads.routes_from(emergency).distance_km.iter().map(|km| 1.0 / km.max(NEAREST_KM)).collect(),
    };
    let total: f64 = raw.iter().sum();
    raw.iter().map(|weight| weight / total).collect()
}

fn every_pair(weights: &[f64]) -> Vec<PairsFrom> {
    let nodes = weights.len();
    let pairs_from = |source: usize| {
        let target = |node: usize| Target { node, weight: (weights[source] + weights[node]) / (nodes - 1) as f64 };
        PairsFrom { source, targets: (source + 1..nodes).map(target).collect() }
    };
    (0..nodes).map(pairs_from).collect()
}

/// Sources are taken in proportion to their weight, and targets at even steps from a shifting start.
fn sampled_pairs(weights: &[f64]) -> Vec<PairsFrom> {
    let nodes = weights.len();
    let weight = 1.0 / (SAMPLED_SOURCES * SAMPLED_TARGETS) as f64;
    let mut pairs = Vec::with_capacity(SAMPLED_SOURCES);
    let mut source = 0;
    let mut weight_passed = weights[0];
    for pick in 0..SAMPLED_SOURCES {
        let weight_to_pass = (pick as f64 + 0.5) / SAMPLED_SOURCES as f64;
        while weight_passed < weight_to_pass && source + 1 < nodes {
            source += 1;
            weight_passed += weights[source];
        }
        let shift = (pick as f64 * GOLDEN_FRACTION).fract();
        let target = |step: usize| {
            let ahead = ((step as f64 + shift) / SAMPLED_TARGETS as f64 * (nodes - 1) as f64) as usize;
            Target { node: (source + 1 + ahead) % nodes, weight }
        };
        pairs.push(PairsFrom { source, targets: (0..SAMPLED_TARGETS).map(target).collect() });
    }
    pairs
}
