//! A Gaussian field with exponential correlation, drawn at scattered points in time that grows near linearly.
//!
//! This is Vecchia's approximation. Points are drawn from coarse to fine, each given only the nearest of those
//! already drawn. Nearness is in a straight line, so roads that run side by side are correlated.

use std::collections::HashSet;

use rayon::prelude::*;

use super::{cholesky, correlation::Kernel};
use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::{Random, decay, standard_normal, vectorised},
    },
    model::network::index::PointIndex,
};

/// Each point is drawn given this many others.
const PARENTS: usize = 20;
/// Samples that are drawn together, which lets the processor work on several at once.
pub(super) const LANES: usize = 16;
/// Added to the variance, so that two points at one place leave the equations solvable.
const JITTER: f64 = 1e-10;
/// Points closer than this are left to the last level.
const FINEST_CELL_M: f64 = 0.5;

/// The drawing of one point.
struct Step {
    point: u32,
    /// How many of `parents` it has. The first points have few to choose from.
    count: u32,
    /// The nearest is first.
    parents: [u32; PARENTS],
}

impl Step {
    /// For the point at `rank` in `order`. `index` holds the points of `order`, by their ranks.
    fn new(points: &[Point], order: &[usize], index: &PointIndex, rank: usize) -> Self {
        let point = order[rank];
        let mut step = Self { point: point as u32, count: 0, parents: [0; PARENTS] };
        let earlier = index.by_distance(points[point]).filter(|&(other, _)| other < rank);
        for (parent, (other, _)) in step.parents.iter_mut().zip(earlier) {
            *parent = order[other] as u32;
            step.count += 1;
        }
        step
    }
}

/// Moves one point from `waiting` to `order` for each cell of this size that has none there yet.
fn fill_cells(points: &[Point], cell_m: f64, waiting: &mut Vec<usize>, order: &mut Vec<usize>) {
    if cell_m < FINEST_CELL_M {
        order.append(waiting);
        return;
    }
    let cell_of = |point: usize| points[point].array().map(|metres| (metres / cell_m).floor() as i64);
    let mut filled: HashSet<[i64; 2]> = order.iter().map(|&point| cell_of(point)).collect();
    waiting.retain(|&point| {
        let was_empty = filled.insert(cell_of(point));
        if was_empty {
            order.push(point);
        }
        !was_empty
    });
}

/// The order of drawing and each point's parents, which serve every correlation length.
pub(super) struct Plan<'a> {
    points: &'a [Point],
    steps: Vec<Step>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(points: &'a [Point]) -> Self {
        let bounds = Bounds::around(points.iter().copied(), 0.0);
        let mut cell_m = bounds.width_m().max(bounds.height_m());
        let mut waiting: Vec<usize> = (0..points.len()).collect();
        let mut order: Vec<usize> = Vec::new();
        let mut steps: Vec<Step> = Vec::new();
        // Each level halves the cells, and adds one point to every cell that has none.
        while !waiting.is_empty() {
            fill_cells(points, cell_m, &mut waiting, &mut order);
            cell_m /= 2.0;
            let new_ranks = steps.len()..order.len();
            if !new_ranks.is_empty() {
                let index = PointIndex::new(order.iter().map(|&point| points[point]));
                steps.par_extend(new_ranks.into_par_iter().map(|rank| Step::new(points, &order, &index, rank)));
            }
        }
        Self { points, steps }
    }

    fn conditional(&self, step: &Step, length_m: f64) -> Conditional {
        let count = step.count as usize;
        let places = step.parents.map(|parent| self.points[parent as usize]);
        let correlations = |from: Point, row: &mut [f64]| {
            for (value, place) in row.iter_mut().zip(places) {
                *value = decay(from.distance_m(place) / length_m);
            }
        };
        let mut among = [[0.0; PARENTS]; PARENTS];
        for (parent, row) in among.iter_mut().enumerate().take(count) {
            correlations(places[parent], &mut row[..parent]);
            row[parent] = 1.0 + JITTER;
        }
        let mut with_own = [0.0; PARENTS];
        correlations(self.points[step.point as usize], &mut with_own[..count]);
        // Should rounding defeat the jitter, the nearest parent alone is all but exact.
        let nearest_alone = || std::array::from_fn(|parent| if parent == 0 { with_own[0] } else { 0.0 });
        let weights = cholesky::solve(among, with_own, count, 0.0).unwrap_or_else(nearest_alone);
        let explained: f64 = weights.iter().zip(with_own).map(|(weight, correlation)| weight * correlation).sum();
        Conditional { weights: weights.map(|weight| weight as f32), sd: (1.0 - explained).max(0.0).sqrt() as f32 }
    }
}

/// A point's distribution given its parents.
struct Conditional {
    weights: [f32; PARENTS],
    sd: f32,
}

/// A field of mean 0 and variance 1. A sum of kernels is drawn as a sum of independent fields, since a short kernel
/// mixed into a long one would stop the nearest points from standing in for the rest.
pub(super) struct Field<'a> {
    plan: &'a Plan<'a>,
    parts: Vec<Part>,
}

/// The field of one kernel.
struct Part {
    sd: f32,
    /// In the order of the plan.
    conditionals: Vec<Conditional>,
}

impl<'a> Field<'a> {
    /// The weights of `kernels` add up to 1.
    pub(super) fn new(plan: &'a Plan<'a>, kernels: &[Kernel]) -> Self {
        let part = |kernel: &Kernel| {
            let conditionals = plan.steps.par_iter().map(|step| plan.conditional(step, kernel.length_m));
            Part { sd: kernel.weight.sqrt() as f32, conditionals: conditionals.collect() }
        };
        Self { plan, parts: kernels.iter().map(part).collect() }
    }

    /// [`LANES`] independent samples at each point.
    pub(super) fn draw(&self, random: &mut Random) -> Vec<[f32; LANES]> {
        let Some((first, others)) = self.parts.split_first() else { return Vec::new() };
        let mut sum = self.draw_part(first, random);
        for part in others {
            let values = self.draw_part(part, random);
            for (sum, value) in sum.as_flattened_mut().iter_mut().zip(values.as_flattened()) {
                *sum += value;
            }
        }
        sum
    }

    fn draw_part(&self, &Part { sd, ref conditionals }: &Part, random: &mut Random) -> Vec<[f32; LANES]> {
        let mut values = vec![[0.0; LANES]; conditionals.len()];
        values.as_flattened_mut().fill_with(|| standard_normal(random) as f32);
        vectorised(
            #[inline(always)]
            || {
                for (step, given) in self.plan.steps.iter().zip(conditionals) {
                    let mut sum = values[step.point as usize];
                    for value in &mut sum {
                        *value *= sd * given.sd;
                    }
                    for (&parent, weight) in step.parents.iter().zip(&given.weights) {
                        let parent = &values[parent as usize];
                        for lane in 0..LANES {
                            sum[lane] += weight * parent[lane];
                        }
                    }
                    values[step.point as usize] = sum;
                }
            },
        );
        values
    }
}
