//! A Gaussian field with exponential correlation, drawn at scattered points in time that grows near linearly.
//!
//! This is Vecchia's approximation. Points are drawn from coarse to fine, each given only the nearest of those
//! already drawn. Nearness is in a straight line, so roads that run side by side are correlated.

use std::collections::HashSet;

use rayon::prelude::*;
use serde::Serialize;

use super::cholesky;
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
pub(crate) const LANES: usize = 16;
/// Added to the variance, so that two points at one place leave the equations solvable.
const JITTER: f64 = 1e-10;
/// Points closer than this are left to the last level.
const FINEST_CELL_M: f64 = 0.5;

/// One term of the correlation: `weight` x exp(-d / `length_m`). The weights of a field add up to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Kernel {
    pub length_m: f64,
    pub weight: f64,
}

struct Step {
    point: u32,
    count: u32,
    parents: [u32; PARENTS],
}

/// The order of drawing and each point's parents, which serve every correlation length.
pub(crate) struct Plan<'a> {
    points: &'a [Point],
    steps: Vec<Step>,
}

impl<'a> Plan<'a> {
    pub(crate) fn new(points: &'a [Point]) -> Self {
        let bounds = Bounds::around(points.iter().copied(), 0.0);
        let mut cell_m = bounds.width_m().max(bounds.height_m());
        let (mut waiting, mut steps): (Vec<usize>, Vec<Step>) = ((0..points.len()).collect(), Vec::new());
        let mut order: Vec<usize> = Vec::new();
        // Each level halves the cells, and adds one point to every cell that has none.
        while !waiting.is_empty() {
            let cell = |point: usize| points[point].array().map(|metres| (metres / cell_m).floor() as i64);
            let mut taken: HashSet<[i64; 2]> = order.iter().map(|&point| cell(point)).collect();
            order.extend(waiting.extract_if(.., |point| cell_m < FINEST_CELL_M || taken.insert(cell(*point))));
            cell_m /= 2.0;
            if order.len() == steps.len() {
                continue;
            }
            let index = PointIndex::new(order.iter().map(|&point| points[point]));
            steps.par_extend((steps.len()..order.len()).into_par_iter().map(|rank| {
                let mut step = Step { point: order[rank] as u32, count: 0, parents: [0; PARENTS] };
                let earlier = index.by_distance(points[order[rank]]).filter(|&(other, _)| other < rank);
                for (parent, (other, _)) in step.parents.iter_mut().zip(earlier) {
                    *parent = order[other] as u32;
                    step.count += 1;
                }
                step
            }));
        }
        Self { points, steps }
    }

    fn conditional(&self, step: &Step, length_m: f64) -> Conditional {
        let count = step.count as usize;
        let places = step.parents.map(|parent| self.points[parent as usize]);
        let correlations = |from: Point, row: &mut [f64]| {
            row.iter_mut().zip(places).for_each(|(value, place)| *value = decay(from.distance_m(place) / length_m));
        };
        let (mut among, mut with_own) = ([[0.0; PARENTS]; PARENTS], [0.0; PARENTS]);
        for (parent, row) in among.iter_mut().enumerate().take(count) {
            correlations(places[parent], &mut row[..parent]);
            row[parent] = 1.0 + JITTER;
        }
        correlations(self.points[step.point as usize], &mut with_own[..count]);
        // Should rounding defeat the jitter, the nearest parent alone is all but exact.
        let weights = cholesky::solve(among, with_own, count, 0.0)
            .unwrap_or_else(|| std::array::from_fn(|parent| if parent == 0 { with_own[0] } else { 0.0 }));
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
pub(crate) struct Field<'a> {
    plan: &'a Plan<'a>,
    /// Each kernel's standard deviation, and its conditionals in the order of the plan.
    parts: Vec<(f32, Vec<Conditional>)>,
}

impl<'a> Field<'a> {
    pub(crate) fn new(plan: &'a Plan<'a>, kernels: &[Kernel]) -> Self {
        let part = |kernel: &Kernel| {
            let conditionals = plan.steps.par_iter().map(|step| plan.conditional(step, kernel.length_m));
            (kernel.weight.sqrt() as f32, conditionals.collect())
        };
        Self { plan, parts: kernels.iter().map(part).collect() }
    }

    /// [`LANES`] independent samples at each point.
    pub(crate) fn draw(&self, random: &mut Random) -> Vec<[f32; LANES]> {
        let mut parts = self.parts.iter().map(|(sd, conditionals)| self.draw_part(*sd, conditionals, random));
        let mut sum = parts.next().unwrap_or_default();
        for part in parts {
            sum.as_flattened_mut().iter_mut().zip(part.as_flattened()).for_each(|(sum, value)| *sum += value);
        }
        sum
    }

    fn draw_part(&self, sd: f32, conditionals: &[Conditional], random: &mut Random) -> Vec<[f32; LANES]> {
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
