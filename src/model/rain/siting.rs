//! Where a new gauge would do most good.
//!
//! Kriging variance depends on where gauges stand and not on what they read. So each candidate can be tried
//! on the covariance of `merged` without radar, and the best taken, again and again.

use faer::{Accum, Mat, Par, linalg::matmul::matmul};

use super::kriging::{
    merged::{LONG_M, NUGGET, covariance},
    positions::Positions,
    solver::Solver,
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
    let mut remaining = covariance_given(gauges, points)?;
    let today: f64 = weights.iter().enumerate().map(|(point, weight)| weight * remaining[(point, point)]).sum();
    let mut proposals = Vec::new();
    for _ in 0..count.min(points.len()) {
        let gains = (0..points.len()).map(|point| (point, gain(&remaining, weights, point)));
        let (point, gain) = gains.max_by(|(_, one), (_, other)| one.total_cmp(other))?;
        proposals.push(Proposal { point, variance_cut: gain / today });
        add_gauge(&mut remaining, point);
    }
    Some(proposals)
}

/// The covariance between the points that the gauges leave unexplained.
fn covariance_given(gauges: &[Point], points: &[Point]) -> Option<Mat<f64>> {
    let between_gauges = |gauge: usize, column: &mut [f64]| {
        fill_covariances(column, gauges[gauge], &gauges[gauge..]);
        column[0] += NUGGET;
    };
    let solver = Solver::new(between_gauges, &[], &vec![0.0; gauges.len()])?;
    let mut whitened = Mat::zeros(gauges.len(), points.len());
    for (number, &point) in points.iter().enumerate() {
        fill_covariances(whitened.col_as_slice_mut(number), point, gauges);
    }
    solver.whiten_columns(whitened.as_mut());

    let closeness = Positions::new(points.iter().copied()).closeness_matrix(LONG_M);
    let mut remaining = Mat::from_fn(points.len(), points.len(), |a, b| covariance(closeness[(a, b)], 0.0));
    matmul(remaining.as_mut(), Accum::Add, whitened.transpose(), &whitened, -1.0, Par::Seq);
    Some(remaining)
}

fn fill_covariances(out: &mut [f64], place: Point, others: &[Point]) {
    for (out, &other) in out.iter_mut().zip(others) {
        *out = covariance((-place.distance_m(other) / LONG_M).exp(), 0.0);
    }
}

/// The weighted variance that a gauge at `point` would remove.
fn gain(remaining: &Mat<f64>, weights: &[f64], point: usize) -> f64 {
    let covariances = remaining.col_as_slice(point).iter().zip(weights);
    let shared: f64 = covariances.map(|(covariance, weight)| weight * covariance * covariance).sum();
    shared / (remaining[(point, point)] + NUGGET)
}

/// Takes from the covariance what a gauge at `point` explains.
fn add_gauge(remaining: &mut Mat<f64>, point: usize) {
    let column = remaining.subcols(point, 1).to_owned();
    let variance = column[(point, 0)] + NUGGET;
    matmul(remaining.as_mut(), Accum::Add, &column, column.transpose(), -1.0 / variance, Par::Seq);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_widest_gap_is_filled_first_and_then_the_next() {
        let at = |km: f64| Point::new(km * 1000.0, 0.0);
        let road: Vec<Point> = (0..=200).map(|km| at(km.into())).collect();
        let gauges = [0.0, 10.0, 20.0, 100.0, 110.0, 120.0, 130.0, 190.0, 200.0].map(at);
        let proposals = propose(&gauges, &road, &[1.0; 201], 2).unwrap();
        assert!(proposals[0].point.abs_diff(60) <= 2 && proposals[1].point.abs_diff(160) <= 2, "{proposals:?}");
        assert!(proposals[0].variance_cut > proposals[1].variance_cut && proposals[0].variance_cut < 1.0);
    }
}
