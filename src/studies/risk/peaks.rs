//! The hours with the most disruptions going on at once.

use statrs::distribution::{DiscreteCDF, Poisson};

use super::rates::Load;
use crate::{
    base::{
        numeric::{BELOW_HIGH, BELOW_LOW, bisect, normal_quantile},
        time::Hour,
    },
    model::hazards::Lognormal,
};

/// Peaks closer together than this are one storm.
const APART_H: i64 = 72;
/// The doubt about an expected count is taken at this many even quantiles.
const QUANTILES: u32 = 200;
/// The ends of a range are sought up to twice the greatest mean and this many more.
const SEARCH_MARGIN: f64 = 20.0;

/// The network at the end of one hour, in one climate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moment {
    /// The disruptions that are going on.
    pub lasting: Load,
    /// The link with most of them.
    pub worst_link: usize,
}

impl Moment {
    /// Within one storm the errors of the rain go together, as they do in the live assessment.
    fn expected(&self) -> Lognormal {
        let Load { count, curve_error, rain_error, .. } = self.lasting;
        let curve_log_variance = self.lasting.share(curve_error).powi(2);
        let mean_square = (count * count + rain_error * rain_error) * curve_log_variance.exp();
        Lognormal { count, sd: (mean_square - count * count).max(0.0).sqrt() }
    }

    /// The 2.5% and 97.5% points of the number itself, which is Poisson about an uncertain mean.
    pub(super) fn range(&self) -> [u64; 2] {
        let expected = self.expected();
        let mean_at = |quantile: u32| {
            let p = (f64::from(quantile) + 0.5) / f64::from(QUANTILES);
            expected.at_z(normal_quantile(p))
        };
        let means: Vec<f64> = (0..QUANTILES).map(mean_at).collect();
        let chance_of_at_most = |number: u64| {
            let chances = means.iter().map(|&mean| poisson_cdf(mean, number));
            chances.sum::<f64>() / f64::from(QUANTILES)
        };
        let beyond = 2.0 * means[means.len() - 1] + SEARCH_MARGIN;
        let point = |p: f64| bisect(0.0, beyond, |number| chance_of_at_most(number as u64) - p).round() as u64;
        [point(BELOW_LOW), point(BELOW_HIGH)]
    }
}

/// With a mean of zero, no number is ever exceeded.
fn poisson_cdf(mean: f64, number: u64) -> f64 {
    Poisson::new(mean).map_or(1.0, |poisson| poisson.cdf(number))
}

/// The positions in `hours` of up to `most` separate peaks, the highest first.
pub(super) fn peaks(hours: &[Hour], moments: &[Moment], most: usize) -> Vec<usize> {
    let count = |at: usize| moments[at].lasting.count;
    let mut order: Vec<usize> = (0..hours.len()).filter(|&at| count(at) > 0.0).collect();
    order.sort_by(|&a, &b| count(b).total_cmp(&count(a)));
    let mut peaks: Vec<usize> = Vec::new();
    for at in order {
        let is_apart = |&peak: &usize| (hours[peak] - hours[at]).abs() >= APART_H;
        if peaks.len() < most && peaks.iter().all(is_apart) {
            peaks.push(at);
        }
    }
    peaks
}
