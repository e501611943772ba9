//! The empirical fragility study of Macdonald et al. (2024), over the places that have had a disruption.
//!
//! It describes places already known to fail, so it is for reading and not for the live probability.

mod draws;

use rand::RngExt;
use rand_distr::Beta;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::draws::{BIN_MM, BINS, Count, Draw, Sample, hours_round_each};
use super::evidence::{Evidence, Located};
use crate::{
    base::numeric::{BELOW_HIGH, BELOW_LOW, Random, Z_95, mean, quantile, random, significant, standard_deviation},
    model::{
        fragility::{
            UK_RECORDS_MM,
            conventions::JEFFREYS_CASES,
            families::{Family, FamilyFit},
        },
        rain::{WINDOWS, WINDOWS_H},
    },
};

/// A bin with fewer instances than this says too little to steer a fitted distribution.
const FEWEST_INSTANCES: f64 = 3.0;
/// At least this many possible probabilities are drawn to find a bin's interval.
const INTERVAL_SAMPLES: usize = 4000;
const BOX_POINTS: usize = 50;
const BIN_DIGITS: i32 = 6;
const BOX_DIGITS: i32 = 4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bin {
    pub from_mm: f64,
    pub to_mm: f64,
    /// Means over the draws. Instances are divided by the window's hours.
    pub failures: f64,
    pub instances: f64,
    /// The 95% range of the failures over the draws.
    pub failures_range: [f64; 2],
    pub probability: f64,
    /// The report's interval: the standard error of the mean of the draws. It ignores how few incidents there are.
    pub report_interval: [f64; 2],
    /// With the counting error too. This is the one that is used.
    pub interval: [f64; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WindowStudy {
    pub window_h: usize,
    pub record_mm: f64,
    pub bins: Vec<Bin>,
    /// Each family, fitted to the lower and to the upper limits.
    pub fits: Vec<[FamilyFit; 2]>,
    /// Rain, then the least and the greatest of all the fits there.
    pub probability_box: Vec<[f64; 3]>,
}

pub(super) fn all_windows(
    evidence: &Evidence,
    incidents: &[&Located<'_>],
    draws: usize,
    seed: u64,
) -> Vec<WindowStudy> {
    let hours_round_each = hours_round_each(evidence, incidents);
    let study = |window: usize| {
        let sample = Sample::new(evidence, &hours_round_each, window);
        // The draws take their random streams from zero upwards, and the summaries from the top downwards.
        let draw = |number: usize| sample.draw(&mut random(seed, (window * draws + number) as u64));
        let drawn: Vec<Draw> = (0..draws).into_par_iter().map(draw).collect();
        WindowStudy::new(window, &drawn, &mut random(seed, u64::MAX - window as u64))
    };
    (0..WINDOWS).map(study).collect()
}

impl WindowStudy {
    fn new(window: usize, draws: &[Draw], random: &mut Random) -> Self {
        let record_mm = UK_RECORDS_MM[window];
        let bins: Vec<Bin> = (0..BINS).filter_map(|bin| Bin::new(window, bin, draws, random)).collect();
        let fits = fit_families(&bins, record_mm);
        let probability_box = probability_box(&fits, record_mm);
        Self { window_h: WINDOWS_H[window], record_mm, bins, fits, probability_box }
    }
}

impl Bin {
    /// `None` if no draw has an instance in it.
    fn new(window: usize, bin: usize, draws: &[Draw], random: &mut Random) -> Option<Self> {
        let counts = || draws.iter().map(|draw| draw[bin]);
        let filled: Vec<Count> = counts().filter(|count| count.instances > 0.0).collect();
        if filled.is_empty() {
            return None;
        }
        let chances: Vec<f64> = filled.iter().map(|count| (count.failures / count.instances).min(1.0)).collect();
        let probability = mean(&chances);
        let error = Z_95 * standard_deviation(&chances) / (chances.len() as f64).sqrt();
        let [low, high] = limits_of(&mut possible_probabilities(&filled, random));
        let mut failures: Vec<f64> = counts().map(|count| count.failures).collect();
        let instances: Vec<f64> = counts().map(|count| count.instances).collect();
        let tidy = |value: f64| significant(value, BIN_DIGITS);
        Some(Self {
            from_mm: bin as f64 * BIN_MM[window],
            to_mm: (bin + 1) as f64 * BIN_MM[window],
            failures: tidy(mean(&failures)),
            instances: tidy(mean(&instances)),
            failures_range: limits_of(&mut failures).map(tidy),
            probability: tidy(probability),
            report_interval: [(probability - error).max(0.0), (probability + error).min(1.0)].map(tidy),
            interval: [low.min(probability), high.max(probability)].map(tidy),
        })
    }
}

fn limits_of(values: &mut [f64]) -> [f64; 2] {
    [BELOW_LOW, BELOW_HIGH].map(|share| quantile(values, share))
}

/// Samples of the probabilities that could have given each count, as many for each.
fn possible_probabilities(counts: &[Count], random: &mut Random) -> Vec<f64> {
    let samples_each = INTERVAL_SAMPLES.div_ceil(counts.len());
    let mut possible = Vec::new();
    for Count { failures, instances } in counts {
        let survivals = (instances - failures).max(0.0);
        if let Ok(posterior) = Beta::new(failures + JEFFREYS_CASES, survivals + JEFFREYS_CASES) {
            possible.extend((0..samples_each).map(|_| random.sample(posterior)));
        }
    }
    possible
}

/// Each family through the corners of the lower limit and of the upper, and through certainty at the record.
fn fit_families(bins: &[Bin], record_mm: f64) -> Vec<[FamilyFit; 2]> {
    let mut lower = Vec::new();
    let mut upper = Vec::new();
    for bin in bins.iter().filter(|bin| bin.instances >= FEWEST_INSTANCES && bin.to_mm < record_mm) {
        // The lower limit holds to a bin's top, and the upper one from its bottom.
        let [low, high] = bin.interval;
        lower.push((bin.to_mm, low));
        upper.push((bin.from_mm, high));
    }
    lower.push((record_mm, 1.0));
    upper.push((record_mm, 1.0));
    Family::ALL.map(|family| [family.fit(&lower, record_mm), family.fit(&upper, record_mm)]).to_vec()
}

fn probability_box(fits: &[[FamilyFit; 2]], record_mm: f64) -> Vec<[f64; 3]> {
    let envelope = |step: usize| {
        let mm = record_mm * step as f64 / BOX_POINTS as f64;
        let chances = fits.iter().flatten().map(|fit| fit.probability(mm));
        let least = chances.clone().fold(1.0, f64::min);
        let greatest = chances.fold(0.0, f64::max);
        [mm, least, greatest].map(|value| significant(value, BOX_DIGITS))
    };
    (0..=BOX_POINTS).map(envelope).collect()
}
