//! Fitting the damage function by least squares on the log odds, to observed damage or to draws from a table.

use std::ops::Range;

use anyhow::{Result, ensure};
use rand::RngExt;
use serde::Serialize;

use super::{
    cholesky,
    function::{DamageFunction, TERMS, Water},
    three_point::ThreePoint,
};
use crate::base::numeric::random;

const LEAST_OBSERVATIONS: usize = 10;
const TABLE_DRAWS: usize = 20_000;
/// Apart from the streams of the field and the costs.
const STREAM: u64 = 2 << 40;
const MOST_STEPS: usize = 200;
/// A step that does not lower the loss is tried at half the length, up to this many lengths in all.
const STEP_LENGTHS: i32 = 30;
/// A step must lower the loss by this share of it.
const LEAST_GAIN: f64 = 1e-13;
/// With a pivot under this share of its diagonal entry, the data cannot tell the terms apart.
const LEAST_PIVOT: f64 = 1e-10;

/// One number for each of [`Water::terms`].
type ByTerm = [f64; TERMS];

#[derive(Clone, Copy, Debug)]
pub(super) struct Observation {
    pub water: Water,
    /// The share of the road that was lost.
    pub share: f64,
}

/// One row of a table of damage.
#[derive(Clone, Debug)]
pub(super) struct Class {
    pub depth_m: Range<f64>,
    pub velocity_ms: Range<f64>,
    pub share: ThreePoint,
}

impl Class {
    fn holds(&self, water: Water) -> bool {
        self.depth_m.contains(&water.depth_m) && self.velocity_ms.contains(&water.velocity_ms)
    }
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Fit {
    #[serde(skip)]
    pub function: DamageFunction,
    pub observations: usize,
    /// Observations without finite log odds, or flooded points that no class of a table holds.
    pub left_out: usize,
    #[serde(skip)]
    pub residuals: Vec<f64>,
}

/// Draws water from what the roads have `met`, and its damage from the PERT distribution of its class.
pub(super) fn to_table<'a>(classes: &[Class], met: impl IntoIterator<Item = &'a Water>, seed: u64) -> Result<Fit> {
    let mut classed: Vec<(Water, &Class)> = Vec::new();
    let mut left_out = 0;
    for &water in met.into_iter().filter(|water| !water.is_dry()) {
        match classes.iter().find(|class| class.holds(water)) {
            Some(class) => classed.push((water, class)),
            None => left_out += 1,
        }
    }
    ensure!(!classed.is_empty(), "no flooded road has a depth and velocity within any of its classes");

    let mut random = random(seed, STREAM);
    let mut draws = Vec::with_capacity(TABLE_DRAWS);
    for _ in 0..TABLE_DRAWS {
        let (water, class) = classed[random.random_range(0..classed.len())];
        draws.push(Observation { water, share: class.share.draw_pert(&mut random) });
    }
    Ok(Fit { left_out, ..to_observations(&draws)? })
}

pub(super) fn to_observations(all: &[Observation]) -> Result<Fit> {
    let cases: Vec<Case> = all.iter().filter_map(Case::of).collect();
    ensure!(
        cases.len() >= LEAST_OBSERVATIONS,
        "a fit needs {LEAST_OBSERVATIONS} cases with some water and damage above 0 and below 1, but there are {}",
        cases.len()
    );
    let best = least_squares(&cases);
    // A term that the data never exercise has not been fitted, whatever it started at.
    let is_exercised = |term: usize| cases.iter().any(|case| case.terms[term] > 0.0);
    let coefficients: ByTerm = std::array::from_fn(|term| if is_exercised(term) { best[term] } else { 0.0 });

    let fitted_terms = coefficients.iter().filter(|coefficient| **coefficient > 0.0).count();
    let degrees_of_freedom = cases.len() - fitted_terms;
    let noise_sd = (loss(&cases, coefficients) / degrees_of_freedom as f64).sqrt();
    ensure!(noise_sd.is_finite(), "the fit does not settle; are some depths or velocities all but zero?");
    Ok(Fit {
        function: DamageFunction { coefficients, noise_sd },
        observations: cases.len(),
        left_out: all.len() - cases.len(),
        residuals: cases.iter().map(|case| case.residual(coefficients)).collect(),
    })
}

/// An observation as the fit uses it.
struct Case {
    terms: ByTerm,
    log_odds: f64,
}

impl Case {
    /// `None` if it has no water, or no finite log odds.
    fn of(&Observation { water, share }: &Observation) -> Option<Self> {
        let is_usable = share > 0.0 && share < 1.0 && !water.is_dry();
        is_usable.then(|| Self { terms: water.terms(), log_odds: (share / (1.0 - share)).ln() })
    }

    fn residual(&self, coefficients: ByTerm) -> f64 {
        self.log_odds - dot(coefficients, self.terms).ln()
    }
}

fn loss(cases: &[Case], coefficients: ByTerm) -> f64 {
    cases.iter().map(|case| case.residual(coefficients)).map(|residual| residual * residual).sum()
}

fn dot(a: ByTerm, b: ByTerm) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Gauss-Newton steps from the published coefficients, until none lowers the loss.
fn least_squares(cases: &[Case]) -> ByTerm {
    let mut best = DamageFunction::PUBLISHED.coefficients;
    for _ in 0..MOST_STEPS {
        let target = NormalEquations::at(cases, best).best_solution().unwrap_or(best);
        let loss_to_beat = loss(cases, best) * (1.0 - LEAST_GAIN);
        let mut steps = (0..STEP_LENGTHS).map(|halvings| towards(best, target, 0.5_f64.powi(halvings)));
        match steps.find(|&tried| loss(cases, tried) < loss_to_beat) {
            Some(better) => best = better,
            None => break,
        }
    }
    best
}

fn towards(from: ByTerm, to: ByTerm, share: f64) -> ByTerm {
    std::array::from_fn(|term| from[term] + (to[term] - from[term]) * share)
}

/// The least-squares problem when the logarithm is made straight at some coefficients.
#[derive(Default)]
struct NormalEquations {
    matrix: [ByTerm; TERMS],
    right: ByTerm,
}

impl NormalEquations {
    fn at(cases: &[Case], coefficients: ByTerm) -> Self {
        let mut equations = Self::default();
        for case in cases {
            let intensity = dot(coefficients, case.terms);
            let slopes = case.terms.map(|term| term / intensity);
            let target = 1.0 + case.log_odds - intensity.ln();
            for (row, slope) in slopes.into_iter().enumerate() {
                equations.right[row] += slope * target;
                for (entry, other_slope) in equations.matrix[row].iter_mut().zip(slopes) {
                    *entry += slope * other_slope;
                }
            }
        }
        equations
    }

    /// The best coefficients of zero or more. With three terms, every choice of which to keep can be tried.
    fn best_solution(&self) -> Option<ByTerm> {
        let solutions = (0..1 << TERMS).filter_map(|kept_bits| self.solve_keeping(kept_bits));
        let allowed = solutions.filter(|solution| solution.iter().all(|coefficient| *coefficient >= 0.0));
        let explained = |solution: &ByTerm| dot(*solution, self.right);
        allowed.max_by(|a, b| explained(a).total_cmp(&explained(b)))
    }

    /// A term whose bit is not set is held at zero.
    fn solve_keeping(&self, kept_bits: usize) -> Option<ByTerm> {
        let Self { mut matrix, mut right } = *self;
        for dropped in (0..TERMS).filter(|term| kept_bits & (1 << term) == 0) {
            for row in &mut matrix {
                row[dropped] = 0.0;
            }
            matrix[dropped] = [0.0; TERMS];
            matrix[dropped][dropped] = 1.0;
            right[dropped] = 0.0;
        }
        cholesky::solve(matrix, right, TERMS, LEAST_PIVOT)
    }
}
