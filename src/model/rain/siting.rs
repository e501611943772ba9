//! Where a new gauge would do most good.
//!
//! Kriging variance depends on where gauges stand and not on what they read. So each candidate can be tried
//! on the covariance of `merged` without radar, and the best taken, again and again.

use faer::{Accum, Mat, Par, linalg::matmul::matmul};

use super::{
    merged::{LONG_M, NUGGET, covariance},
    solver::{Sites, Solver},
};
use crate::base::geo::Point;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Proposal {
    /// Which of the road points it is.
    pub point: usize,
    /// The share of today's variance along the roads that it removes, given the proposals before it.
    pub variance_cut: f64,
}

/// The `count` best of the `points` along the roads, which stand for `weights` of road. There is at least one gauge.
pub(crate) fn propose(gauges: &[Point], points: &[Point], weights: &[f64], count: usize) -> Option<Vec<Proposal>> {
    let prior = |a: Point, b: Point| covariance((-a.distance_m(b) / LONG_M).exp(), 0.0);
    let between_gauges = |gauge: usize, column: &mut [f64]| {
        column.iter_mut().zip(&gauges[gauge..]).for_each(|(out, other)| *out = prior(gauges[gauge], *other));
        column[0] += NUGGET;
    };
    let solver = Solver::new(between_gauges, &[], &vec![0.0; gauges.len()])?;
    let whitened = solver.in_blocks(points, |block, points, results: &mut [Vec<f64>]| {
        for (number, &point) in points.iter().enumerate() {
            block
                .cross
                .col_as_slice_mut(number)
                .iter_mut()
                .zip(gauges)
                .for_each(|(out, &gauge)| *out = prior(point, gauge));
        }
        solver.whiten_block(block);
        results.iter_mut().enumerate().for_each(|(number, result)| *result = block.whitened(number).to_vec());
    });
    let whitened = Mat::from_fn(gauges.len(), points.len(), |gauge, point| whitened[point][gauge]);
    let closeness = Sites::new(points.iter().copied()).closeness_matrix(LONG_M);
    let mut remaining = Mat::from_fn(points.len(), points.len(), |a, b| covariance(closeness[(a, b)], 0.0));
    matmul(remaining.as_mut(), Accum::Add, whitened.transpose(), &whitened, -1.0, Par::Seq);

    let today: f64 = weights.iter().enumerate().map(|(point, weight)| weight * remaining[(point, point)]).sum();
    let mut proposals = Vec::new();
    for _ in 0..count.min(points.len()) {
        let gain = |point: usize| {
            let shared: f64 =
                remaining.col_as_slice(point).iter().zip(weights).map(|(with, weight)| weight * with * with).sum();
            shared / (remaining[(point, point)] + NUGGET)
        };
        let (point, gain) = (0..points.len()).map(|point| (point, gain(point))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        proposals.push(Proposal { point, variance_cut: gain / today });
        let column = remaining.subcols(point, 1).to_owned();
        matmul(
            remaining.as_mut(),
            Accum::Add,
            &column,
            column.transpose(),
            -1.0 / (column[(point, 0)] + NUGGET),
            Par::Seq,
        );
    }
    Some(proposals)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_gap_is_filled_first_and_then_the_next() {
        let at = |km: f64| Point::new(km * 1000.0, 0.0);
        let road: Vec<Point> = (0..=200).map(|km| at(km.into())).collect();
        let proposals =
            propose(&[0.0, 10.0, 20.0, 100.0, 110.0, 120.0, 130.0, 190.0, 200.0].map(at), &road, &[1.0; 201], 2)
                .unwrap();
        assert!(proposals[0].point.abs_diff(60) <= 2 && proposals[1].point.abs_diff(160) <= 2, "{proposals:?}");
        assert!(proposals[0].variance_cut > proposals[1].variance_cut && proposals[0].variance_cut < 1.0);
    }
}
