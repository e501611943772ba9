//! The hours with the most disruptions going on at once.

use statrs::distribution::{DiscreteCDF, Poisson};

use super::rates::Load;
use crate::{
    base::{
        numeric::{bisect, normal_quantile},
        time::Hour,
    },
    model::hazards::Expected,
};

/// Peaks closer together than this are one storm.
const APART_H: i64 = 72;
/// The doubt about an expected count is taken at this many even quantiles.
const CASES: u32 = 200;

/// The network at the end of one hour, in one climate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moment {
    /// The disruptions that are going on.
    pub lasting: Load,
    /// The link with most of them.
    pub worst_link: usize,
}

impl Moment {
    /// Within one storm the errors of the rain go together, as they do in the live assessment.
    fn expected(&self) -> Expected {
        let Load { count, curve_error, rain_error, .. } = self.lasting;
        let square = (count * count + rain_error * rain_error) * self.lasting.share(curve_error).powi(2).exp();
        Expected { count, sd: (square - count * count).max(0.0).sqrt() }
    }

    /// The 2.5% and 97.5% points of the number itself, which is Poisson about an uncertain mean.
    pub(crate) fn range(&self) -> [u64; 2] {
        let means =
            (0..CASES).map(|case| self.expected().at_z(normal_quantile((f64::from(case) + 0.5) / f64::from(CASES))));
        let means: Vec<f64> = means.collect();
        let at_most = |number: u64| {
            let chances = means.iter().map(|&mean| Poisson::new(mean).map_or(1.0, |poisson| poisson.cdf(number)));
            chances.sum::<f64>() / f64::from(CASES)
        };
        let beyond = 2.0 * means[means.len() - 1] + 20.0;
        [0.025, 0.975].map(|p| bisect(0.0, beyond, |number| at_most(number as u64) - p).round() as u64)
    }
}

/// The positions in `hours` of up to `most` separate peaks, the highest first.
pub(crate) fn peaks(hours: &[Hour], moments: &[Moment], most: usize) -> Vec<usize> {
    let count = |at: usize| moments[at].lasting.count;
    let mut order: Vec<usize> = (0..hours.len()).filter(|&at| count(at) > 0.0).collect();
    order.sort_by(|&a, &b| count(b).total_cmp(&count(a)));
    let mut peaks: Vec<usize> = Vec::new();
    for at in order {
        if peaks.len() < most && peaks.iter().all(|&peak| (hours[peak].0 - hours[at].0).abs() >= APART_H) {
            peaks.push(at);
        }
    }
    peaks
}
