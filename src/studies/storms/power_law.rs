//! Two ways to fit a power law to storms that are binned by their peak gust.

use std::collections::BTreeMap;

use serde::Serialize;

use super::tally::Storm;
use crate::base::numeric::{bisect, mean, standard_deviation};

/// A law has two coefficients, so it needs this many bins with a fault.
const LEAST_BINS: usize = 2;
/// The exponent is sought within this of zero.
const GREATEST_EXPONENT: f64 = 100.0;

/// The storms of one peak gust.
#[derive(Serialize)]
pub(super) struct Bin {
    pub gust_ms: f64,
    pub storms: usize,
    pub faults: usize,
    /// Summed over its storms.
    pub exposed_km: f64,
    pub mean_faults_per_km: f64,
    pub sd_faults_per_km: Option<f64>,
    pub share_with_a_fault: f64,
}

impl Bin {
    /// The weakest gust is first.
    pub(super) fn by_peak(storms: &[Storm]) -> Vec<Self> {
        let mut by_peak = BTreeMap::<i64, Vec<&Storm>>::new();
        for storm in storms {
            by_peak.entry(storm.peak_ms as i64).or_default().push(storm);
        }
        by_peak.values().map(|storms| Self::new(storms)).collect()
    }

    fn new(storms: &[&Storm]) -> Self {
        let rates: Vec<f64> = storms.iter().map(|storm| storm.faults_per_km()).collect();
        let with_a_fault = storms.iter().filter(|storm| storm.faults > 0).count();
        Self {
            gust_ms: storms[0].peak_ms,
            storms: storms.len(),
            faults: storms.iter().map(|storm| storm.faults).sum(),
            exposed_km: storms.iter().map(|storm| storm.length_km).sum(),
            mean_faults_per_km: mean(&rates),
            sd_faults_per_km: (rates.len() > 1).then(|| standard_deviation(&rates)),
            share_with_a_fault: with_a_fault as f64 / storms.len() as f64,
        }
    }
}

/// a x gust^b faults per km in a storm.
#[derive(Clone, Copy, Serialize)]
pub(super) struct PowerLaw {
    pub a: f64,
    pub b: f64,
    pub r2: f64,
}

/// By Poisson likelihood, which heeds the bins without a fault, and weighs each by its exposure.
pub(super) fn most_likely(bins: &[Bin]) -> Option<PowerLaw> {
    if bins.iter().filter(|bin| bin.faults > 0).count() < LEAST_BINS {
        return None;
    }
    let seen = |bin: &Bin| bin.faults as f64;
    // The faults that an exponent of `b` expects, but for the factor a.
    let expected = |b: f64| move |bin: &Bin| bin.exposed_km * bin.gust_ms.powf(b);

    // The likelihood is greatest where the expected faults have the same mean log gust as those that were seen.
    let wanted = mean_log_gust(bins, seen);
    let b = bisect(-GREATEST_EXPONENT, GREATEST_EXPONENT, |b| mean_log_gust(bins, expected(b)) - wanted);
    let a = bins.iter().map(seen).sum::<f64>() / bins.iter().map(expected(b)).sum::<f64>();

    let compared = |bin: &Bin| Compared {
        weight: bin.exposed_km,
        seen: seen(bin) / bin.exposed_km,
        fitted: a * bin.gust_ms.powf(b),
    };
    let points: Vec<Compared> = bins.iter().map(compared).collect();
    Some(PowerLaw { a, b, r2: r_squared(&points) })
}

fn mean_log_gust(bins: &[Bin], weight: impl Fn(&Bin) -> f64) -> f64 {
    let weighted: f64 = bins.iter().map(|bin| weight(bin) * bin.gust_ms.ln()).sum();
    weighted / bins.iter().map(weight).sum::<f64>()
}

/// The paper's: a straight line through the logarithms of the means, which cannot use a mean of zero.
pub(super) fn trend_line(bins: &[Bin]) -> Option<PowerLaw> {
    let with_faults = bins.iter().filter(|bin| bin.faults > 0);
    let x: Vec<f64> = with_faults.clone().map(|bin| bin.gust_ms.ln()).collect();
    let y: Vec<f64> = with_faults.map(|bin| bin.mean_faults_per_km.ln()).collect();
    if x.len() < LEAST_BINS {
        return None;
    }
    let mean_x = mean(&x);
    let mean_y = mean(&y);
    let products: f64 = x.iter().zip(&y).map(|(x, y)| (x - mean_x) * (y - mean_y)).sum();
    let squares: f64 = x.iter().map(|x| (x - mean_x).powi(2)).sum();
    let b = products / squares;

    let compared = |(x, &seen): (&f64, &f64)| Compared { weight: 1.0, seen, fitted: mean_y + b * (x - mean_x) };
    let points: Vec<Compared> = x.iter().zip(&y).map(compared).collect();
    Some(PowerLaw { a: (mean_y - b * mean_x).exp(), b, r2: r_squared(&points) })
}

/// One bin against a fitted law.
struct Compared {
    weight: f64,
    seen: f64,
    fitted: f64,
}

fn r_squared(points: &[Compared]) -> f64 {
    let all_weight: f64 = points.iter().map(|point| point.weight).sum();
    let centre = points.iter().map(|point| point.weight * point.seen).sum::<f64>() / all_weight;
    let spread: f64 = points.iter().map(|point| point.weight * (point.seen - centre).powi(2)).sum();
    let unexplained: f64 = points.iter().map(|point| point.weight * (point.seen - point.fitted).powi(2)).sum();
    if spread > 0.0 { 1.0 - unexplained / spread } else { 1.0 }
}
