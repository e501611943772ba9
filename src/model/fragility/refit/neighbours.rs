//! What the incidents round a kilometre say of it, its own aside.

use rayon::prelude::*;

use crate::{base::geo::Point, model::network::index::PointIndex};

/// A neighbour's weight falls by a factor of e over each of these distances in turn.
const RANGES_M: [f64; 3] = [1000.0, 3000.0, 9000.0];
/// Beyond this none is counted.
const REACH_M: f64 = 30_000.0;
/// The network's average counts for as much as this many incidents among the neighbours.
const PRIOR_INCIDENTS: [f64; 4] = [0.5, 2.0, 8.0, 32.0];

/// Of one kilometre or one day, or summed over several.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub incidents: f64,
    /// By the curves, on average road.
    pub expected: f64,
}

/// For each range and prior, the susceptibility of each place by its neighbours alone.
pub(super) fn guesses(places: &[Point], records: &[Record]) -> Vec<Vec<f64>> {
    let index = PointIndex::new(places.iter().copied());
    let round = |(own, &place): (usize, &Point)| {
        let mut sums = [Record::default(); RANGES_M.len()];
        let near = index.by_distance(place).take_while(|&(_, apart_m)| apart_m <= REACH_M);
        for (other, apart_m) in near.filter(|&(other, _)| other != own) {
            for (sum, range_m) in sums.iter_mut().zip(RANGES_M) {
                let weight = (-apart_m / range_m).exp();
                sum.incidents += weight * records[other].incidents;
                sum.expected += weight * records[other].expected;
            }
        }
        sums
    };
    let sums: Vec<_> = places.par_iter().enumerate().map(round).collect();
    let guess = |range: usize, prior: f64| {
        sums.iter().map(|sums| (prior + sums[range].incidents) / (prior + sums[range].expected)).collect()
    };
    (0..RANGES_M.len()).flat_map(|range| PRIOR_INCIDENTS.map(|prior| guess(range, prior))).collect()
}
