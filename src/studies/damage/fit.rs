//! Fitting the damage function by least squares on the log odds, to observed damage or to draws from a table.

use std::ops::Range;

use anyhow::{Result, ensure};
use rand::RngExt;
use serde::Serialize;

use super::{
    cholesky,
    costs::ThreePoint,
    function::{DamageFunction, Water},
};
use crate::base::numeric::{Random, random};

const LEAST_OBSERVATIONS: usize = 10;
const TABLE_DRAWS: usize = 20_000;
/// Apart from the streams of the field and the costs.
const STREAM: u64 = 2 << 40;
const MOST_STEPS: usize = 200;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Observation {
    pub water: Water,
    /// The share of the road that was lost.
    pub share: f64,
}

/// One row of a table of damage.
#[derive(Clone, Debug)]
pub(crate) struct Class {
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
pub(crate) struct Fit {
    #[serde(skip)]
    pub function: DamageFunction,
    pub observations: usize,
    /// Observations without finite log odds, or flooded points that no class of a table holds.
    pub left_out: usize,
    #[serde(skip)]
    pub residuals: Vec<f64>,
}

pub(super) fn pert(ThreePoint { minimum, mode, maximum }: ThreePoint, random: &mut Random) -> f64 {
    let width = maximum - minimum;
    match rand_distr::Beta::new(1.0 + 4.0 * (mode - minimum) / width, 1.0 + 4.0 * (maximum - mode) / width) {
        Ok(beta) if width > 0.0 => minimum + width * random.sample(beta),
        _ => mode,
    }
}

/// Draws water from what the roads meet, and its damage from the PERT distribution of its class.
pub(crate) fn to_table(classes: &[Class], met: &[Water], seed: u64) -> Result<Fit> {
    let wet = met.iter().filter(|water| !water.is_dry());
    let classed: Vec<(Water, &Class)> =
        wet.clone().filter_map(|&water| Some((water, classes.iter().find(|class| class.holds(water))?))).collect();
    ensure!(!classed.is_empty(), "no flooded road has a depth and velocity within any of its classes");
    let mut random = random(seed, STREAM);
    let draw = |_| {
        let (water, class) = classed[random.random_range(0..classed.len())];
        Observation { water, share: pert(class.share, &mut random) }
    };
    let fit = to_observations(&(0..TABLE_DRAWS).map(draw).collect::<Vec<_>>())?;
    Ok(Fit { left_out: wet.count() - classed.len(), ..fit })
}

pub(crate) fn to_observations(all: &[Observation]) -> Result<Fit> {
    let usable = all.iter().filter(|one| one.share > 0.0 && one.share < 1.0 && !one.water.is_dry());
    let data: Vec<([f64; 3], f64)> =
        usable.map(|one| (one.water.terms(), (one.share / (1.0 - one.share)).ln())).collect();
    ensure!(
        data.len() >= LEAST_OBSERVATIONS,
        "a fit needs {LEAST_OBSERVATIONS} cases with some water and damage above 0 and below 1, but there are {}",
        data.len()
    );
    let residuals = |at: [f64; 3]| data.iter().map(move |(terms, log_odds)| log_odds - dot(at, *terms).ln());
    let loss = |at: [f64; 3]| residuals(at).map(|residual| residual * residual).sum::<f64>();
    let mut best = DamageFunction::PUBLISHED.coefficients;
    for _ in 0..MOST_STEPS {
        let (target, before) = (gauss_newton(&data, best), loss(best));
        let mut shorter = (0..30).map(|halvings| {
            std::array::from_fn(|term| best[term] + (target[term] - best[term]) * 0.5_f64.powi(halvings))
        });
        match shorter.find(|&tried| loss(tried) < before * (1.0 - 1e-13)) {
            Some(better) => best = better,
            None => break,
        }
    }
    // A term that the data never exercise has not been fitted, whatever it started at.
    let coefficients =
        std::array::from_fn(|term| if data.iter().any(|(terms, _)| terms[term] > 0.0) { best[term] } else { 0.0 });
    let freedom = data.len() - coefficients.iter().filter(|coefficient| **coefficient > 0.0).count();
    let noise_sd = (loss(coefficients) / freedom as f64).sqrt();
    ensure!(noise_sd.is_finite(), "the fit does not settle; are some depths or velocities all but zero?");
    Ok(Fit {
        function: DamageFunction { coefficients, noise_sd },
        observations: data.len(),
        left_out: all.len() - data.len(),
        residuals: residuals(coefficients).collect(),
    })
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The best coefficients of zero or more when the logarithm is made straight at `at`. With three terms, every choice
/// of which to keep can be tried.
fn gauss_newton(data: &[([f64; 3], f64)], at: [f64; 3]) -> [f64; 3] {
    let (mut normal, mut right) = ([[0.0; 3]; 3], [0.0; 3]);
    for (terms, log_odds) in data {
        let intensity = dot(at, *terms);
        let (slopes, target) = (terms.map(|term| term / intensity), 1.0 + log_odds - intensity.ln());
        for row in 0..3 {
            right[row] += slopes[row] * target;
            normal[row] = std::array::from_fn(|column| normal[row][column] + slopes[row] * slopes[column]);
        }
    }
    let keeping = |choice: usize| {
        let kept = |term: usize| choice >> term & 1 == 1;
        let entry =
            |row, column| if kept(row) && kept(column) { normal[row][column] } else { f64::from(row == column) };
        let matrix = std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)));
        cholesky::solve(matrix, std::array::from_fn(|term| if kept(term) { right[term] } else { 0.0 }), 3, 1e-10)
    };
    let allowed = (0..8).filter_map(keeping).filter(|found| found.iter().all(|coefficient| *coefficient >= 0.0));
    allowed.max_by(|a, b| dot(*a, right).total_cmp(&dot(*b, right))).unwrap_or(at)
}
