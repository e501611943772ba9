//! Drawing series of rain from the kriging error, and counting each into bins.

use std::collections::BTreeMap;

use rand::RngExt;
use rand_distr::Binomial;

use crate::{
    base::numeric::{Random, normal_cdf, standard_normal},
    model::{
        fragility::refit::evidence::{Evidence, Located, study_hours},
        rain::{WINDOWS, WINDOWS_H, distribution::Rain},
    },
};

/// The width of a bin, for each window.
pub(super) const BIN_MM: [f64; WINDOWS] = [2.0, 4.0, 6.0, 8.0, 10.0];
/// The last bin takes everything above it.
pub(super) const BINS: usize = 50;
/// Rain is taken never to lie more than this many standard deviations from its centre.
const FURTHEST_Z: f64 = 4.5;

/// One bin of one draw.
#[derive(Clone, Copy, Default)]
pub(super) struct Count {
    pub failures: f64,
    /// The hours with this rain, divided by the window's hours.
    pub instances: f64,
}

pub(super) type Draw = [Count; BINS];

fn bin_of(mm: f64, window: usize) -> usize {
    ((mm / BIN_MM[window]) as usize).min(BINS - 1)
}

/// For each incident, which entries of [`Evidence::near`] are the hours round it.
pub(super) fn hours_round_each(evidence: &Evidence, incidents: &[&Located<'_>]) -> Vec<Vec<usize>> {
    let numbers: BTreeMap<_, usize> = evidence.near.keys().copied().zip(0..).collect();
    let hours_round = |one: &&Located<'_>| {
        let (first, last) = study_hours(one.incident);
        numbers.range((one.site, first)..=(one.site, last)).map(|(_, &number)| number).collect()
    };
    incidents.iter().map(hours_round).collect()
}

/// One hour's rain, on the square-root scale.
struct RootRain {
    centre: f64,
    spread: f64,
}

impl RootRain {
    fn new(rain: Rain) -> Self {
        Self { centre: rain.centre(), spread: rain.spread }
    }

    fn draw_mm(&self, random: &mut Random) -> f64 {
        (self.centre + self.spread * standard_normal(random)).max(0.0).powi(2)
    }
}

/// The hours that have one rain code.
struct AlikeHours {
    hours: u64,
    /// The first bin that they can fall in.
    first_bin: usize,
    /// For that bin and each after it, the chance that an hour which gets so far stops there.
    stop_chances: Vec<f64>,
}

impl AlikeHours {
    fn new(rain: Rain, hours: u64, window: usize) -> Self {
        let first_bin = bin_of(rain.at_z_mm(-FURTHEST_Z), window);
        let last_bin = bin_of(rain.at_z_mm(FURTHEST_Z), window);
        let chance_of_reaching = |bin: usize| {
            let from_mm = bin as f64 * BIN_MM[window];
            if bin == first_bin { 1.0 } else { normal_cdf((rain.centre() - from_mm.sqrt()) / rain.spread) }
        };
        let stop_chance = |bin: usize| (1.0 - chance_of_reaching(bin + 1) / chance_of_reaching(bin)).clamp(0.0, 1.0);
        Self { hours, first_bin, stop_chances: (first_bin..last_bin).map(stop_chance).collect() }
    }

    /// Dealing them out by binomial draws is the same as drawing every one of them.
    fn deal(&self, hours_in_bin: &mut [f64; BINS], random: &mut Random) {
        let mut left = self.hours;
        let mut bin = self.first_bin;
        for &chance in &self.stop_chances {
            let stopped = match left {
                0 => break,
                1 => random.random_bool(chance).into(),
                _ => Binomial::new(left, chance).map_or(left, |binomial| random.sample(binomial)),
            };
            hours_in_bin[bin] += stopped as f64;
            left -= stopped;
            bin += 1;
        }
        hours_in_bin[bin] += left as f64;
    }
}

/// One window's rain at the places that have failed.
pub(super) struct Sample<'a> {
    window: usize,
    /// The hours round incidents are drawn one by one, so that a failure's rain is also among the instances.
    near: Vec<RootRain>,
    /// Which of those each incident has.
    hours_round_each: &'a [Vec<usize>],
    elsewhere: Vec<AlikeHours>,
}

impl<'a> Sample<'a> {
    pub(super) fn new(evidence: &Evidence, hours_round_each: &'a [Vec<usize>], window: usize) -> Self {
        let mut hours_elsewhere = evidence.at_sites[window].clone();
        let mut near = Vec::with_capacity(evidence.near.len());
        for codes in evidence.near.values() {
            *hours_elsewhere.at_mut(codes[window]) -= 1.0;
            near.push(RootRain::new(codes[window].rain().unwrap_or_default()));
        }
        let elsewhere = hours_elsewhere
            .filled()
            .map(|(code, hours)| AlikeHours::new(code.rain().unwrap_or_default(), hours as u64, window))
            .collect();
        Self { window, near, hours_round_each, elsewhere }
    }

    /// One series from the kriging error. An incident fails at the heaviest rain of the hours round it.
    pub(super) fn draw(&self, random: &mut Random) -> Draw {
        let near_bins: Vec<usize> = self.near.iter().map(|rain| bin_of(rain.draw_mm(random), self.window)).collect();
        let mut failures = [0.0; BINS];
        for hours in self.hours_round_each {
            if let Some(heaviest) = hours.iter().map(|&hour| near_bins[hour]).max() {
                failures[heaviest] += 1.0;
            }
        }
        let mut hours = [0.0; BINS];
        for bin in near_bins {
            hours[bin] += 1.0;
        }
        for alike in &self.elsewhere {
            alike.deal(&mut hours, random);
        }
        let window_h = WINDOWS_H[self.window] as f64;
        std::array::from_fn(|bin| Count { failures: failures[bin], instances: hours[bin] / window_h })
    }
}
