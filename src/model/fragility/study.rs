//! The empirical fragility study of Macdonald et al. (2024), over the places that have had a disruption.
//!
//! It describes places already known to fail, so it is for reading and not for the live probability.

use std::collections::BTreeMap;

use rand::RngExt;
use rand_distr::{Beta, Binomial};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    UK_RECORDS_MM,
    families::{Family, FamilyFit},
    history::ByCode,
    refit::evidence::{Evidence, Located, study_hours},
};
use crate::{
    base::numeric::{
        Random, Z_95, mean, normal_cdf, quantile, random, significant, standard_deviation, standard_normal,
    },
    model::rain::{WINDOWS, WINDOWS_H, distribution::Rain},
};

const BIN_MM: [f64; WINDOWS] = [2.0, 4.0, 6.0, 8.0, 10.0];
/// The last bin takes everything above it.
const BINS: usize = 50;
/// A bin with fewer instances than this says too little to steer a fitted distribution.
const FEWEST_INSTANCES: f64 = 3.0;
const BOX_POINTS: usize = 50;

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
    let places: BTreeMap<_, usize> = evidence.near.keys().copied().zip(0..).collect();
    let near_each: Vec<Vec<usize>> = (incidents.iter())
        .map(|one| {
            let (first, last) = study_hours(one.incident);
            places.range((one.site, first)..=(one.site, last)).map(|(_, &number)| number).collect()
        })
        .collect();
    let window = |window: usize| {
        // The hours round incidents are drawn one by one, so that a failure's rain is also among the instances.
        let mut elsewhere = evidence.at_sites[window].clone();
        evidence.near.values().for_each(|codes| *elsewhere.at_mut(codes[window]) -= 1.0);
        let near: Vec<Rain> = evidence.near.values().map(|codes| codes[window].rain().unwrap_or_default()).collect();
        let sample = Sample {
            near: near.iter().map(|rain| (rain.centre(), rain.spread)).collect(),
            near_each: &near_each,
            elsewhere: shares(&elsewhere, window),
        };
        let counts: Vec<_> = (0..draws)
            .into_par_iter()
            .map(|draw| sample.draw(window, &mut random(seed, (window * draws + draw) as u64)))
            .collect();
        summarised(window, &counts, &mut random(seed, u64::MAX - window as u64))
    };
    (0..WINDOWS).map(window).collect()
}

fn bin_of(mm: f64, window: usize) -> usize {
    ((mm / BIN_MM[window]) as usize).min(BINS - 1)
}

/// Hours with one rain code: how many, the first bin that they can fall in, and for that bin and each after it the
/// chance of stopping there.
type Shares = (u64, usize, Vec<f64>);

fn shares(hours: &ByCode<f64>, window: usize) -> Vec<Shares> {
    let of_code = |(code, hours): (crate::model::rain::field::CodedRain, f64)| {
        let rain = code.rain().unwrap_or_default();
        let [first, last] = [-4.5, 4.5].map(|z| bin_of(rain.at_z_mm(z), window));
        let above = |bin: usize| {
            if bin == first {
                1.0
            } else {
                normal_cdf((rain.centre() - (bin as f64 * BIN_MM[window]).sqrt()) / rain.spread)
            }
        };
        (hours as u64, first, (first..last).map(|bin| (1.0 - above(bin + 1) / above(bin)).clamp(0.0, 1.0)).collect())
    };
    hours.filled().map(of_code).collect()
}

struct Sample<'a> {
    /// The centre and spread of each hour that is round an incident, and which of those each incident has.
    near: Vec<(f64, f64)>,
    near_each: &'a [Vec<usize>],
    elsewhere: Vec<Shares>,
}

impl Sample<'_> {
    /// One series from the kriging error, as the failures and instances in each bin.
    fn draw(&self, window: usize, random: &mut Random) -> [[f64; 2]; BINS] {
        let mut counts = [[0.0; 2]; BINS];
        let drawn: Vec<usize> = self
            .near
            .iter()
            .map(|(centre, spread)| bin_of((centre + spread * standard_normal(random)).max(0.0).powi(2), window))
            .collect();
        drawn.iter().for_each(|&bin| counts[bin][1] += 1.0);
        self.near_each
            .iter()
            .filter_map(|hours| hours.iter().map(|&hour| drawn[hour]).max())
            .for_each(|bin| counts[bin][0] += 1.0);
        // Dealing out each code's hours by binomial draws is the same as drawing every one of them.
        for (hours, first, stops) in &self.elsewhere {
            let (mut left, mut bin) = (*hours, *first);
            while let (1.., Some(&chance)) = (left, stops.get(bin - first)) {
                let stopped = if left == 1 {
                    random.random_bool(chance).into()
                } else {
                    Binomial::new(left, chance).map_or(left, |binomial| random.sample(binomial))
                };
                counts[bin][1] += stopped as f64;
                (left, bin) = (left - stopped, bin + 1);
            }
            counts[bin][1] += left as f64;
        }
        counts.map(|[failures, hours]| [failures, hours / WINDOWS_H[window] as f64])
    }
}

fn summarised(window: usize, draws: &[[[f64; 2]; BINS]], random: &mut Random) -> WindowStudy {
    let tidy = |value: f64| significant(value, 6);
    let mut bin = |bin: usize| {
        let counts: Vec<[f64; 2]> =
            draws.iter().map(|draw| draw[bin]).filter(|[_, instances]| *instances > 0.0).collect();
        let [mut failures, instances] =
            [0, 1].map(|part| draws.iter().map(|draw| draw[bin][part]).collect::<Vec<f64>>());
        let chances: Vec<f64> = counts.iter().map(|[failures, instances]| (failures / instances).min(1.0)).collect();
        let (probability, error) = (
            Some(mean(&chances)).filter(|mean| mean.is_finite())?,
            Z_95 * standard_deviation(&chances) / (chances.len() as f64).sqrt(),
        );
        let jeffreys = counts
            .iter()
            .filter_map(|[failures, instances]| Beta::new(failures + 0.5, (instances - failures).max(0.0) + 0.5).ok());
        let mut possible: Vec<f64> = jeffreys
            .flat_map(|beta| std::iter::repeat_n(beta, 4000_usize.div_ceil(counts.len())))
            .map(|beta| random.sample(beta))
            .collect();
        Some(Bin {
            from_mm: bin as f64 * BIN_MM[window],
            to_mm: (bin + 1) as f64 * BIN_MM[window],
            failures: tidy(mean(&failures)),
            instances: tidy(mean(&instances)),
            failures_range: [0.025, 0.975].map(|p| tidy(quantile(&mut failures, p))),
            probability: tidy(probability),
            report_interval: [(probability - error).max(0.0), (probability + error).min(1.0)].map(tidy),
            interval: [
                quantile(&mut possible, 0.025).min(probability),
                quantile(&mut possible, 0.975).max(probability),
            ]
            .map(tidy),
        })
    };
    let (bins, record_mm): (Vec<Bin>, _) = ((0..BINS).filter_map(&mut bin).collect(), UK_RECORDS_MM[window]);
    // The corners of the steps: the lower limit holds to a bin's top, and the upper one from its bottom.
    let corners = |side: usize| -> Vec<(f64, f64)> {
        let filled = bins.iter().filter(|bin| bin.instances >= FEWEST_INSTANCES && bin.to_mm < record_mm);
        filled.map(|bin| ([bin.to_mm, bin.from_mm][side], bin.interval[side])).chain([(record_mm, 1.0)]).collect()
    };
    let fits: Vec<[FamilyFit; 2]> =
        Family::ALL.map(|family| [0, 1].map(|side| family.fit(&corners(side), record_mm))).to_vec();
    let envelope = |step: usize| {
        let mm = record_mm * step as f64 / BOX_POINTS as f64;
        let chances = || fits.iter().flatten().map(|fit| fit.probability(mm));
        [mm, chances().fold(1.0, f64::min), chances().fold(0.0, f64::max)].map(|value| significant(value, 4))
    };
    WindowStudy {
        window_h: WINDOWS_H[window],
        record_mm,
        probability_box: (0..=BOX_POINTS).map(envelope).collect(),
        bins,
        fits,
    }
}
