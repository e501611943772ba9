//! How long floods last. In a real log most are over in an hour or two, and a few go on for days.

use serde::{Deserialize, Serialize};

use super::conventions::CLEAR_GAIN;
use crate::base::{
    numeric::{mean, significant},
    words::percent,
};

const FITTING_STEPS: usize = 300;
/// The search starts with this share of floods lasting this many times the mean, and the rest one part in as many.
const FIRST_SHARE: f64 = 0.2;
const FIRST_RATIO: f64 = 2.0;
/// Anything briefer is over within the hour all the same, and a few such entries must not become a kind of their own.
const BRIEFEST_H: f64 = 0.25;
const DIGITS: i32 = 3;

/// Two kinds of flood, each with exponential durations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TwoKinds {
    pub brief_mean_h: f64,
    pub lingering_mean_h: f64,
    pub lingering_share: f64,
}

fn exponential_density(mean_h: f64, duration_h: f64) -> f64 {
    (-duration_h / mean_h).exp() / mean_h
}

impl TwoKinds {
    /// `None` unless two kinds explain the durations clearly better than one.
    pub(super) fn fit(durations_h: &[f64]) -> Option<Self> {
        let mean_h = mean(durations_h);
        let first = Self {
            brief_mean_h: mean_h / FIRST_RATIO,
            lingering_mean_h: mean_h * FIRST_RATIO,
            lingering_share: FIRST_SHARE,
        };
        let best = (0..FITTING_STEPS).fold(first, |kinds, _| kinds.improved(durations_h));
        let gain_on =
            |&hours: &f64| (best.densities(hours).iter().sum::<f64>() / exponential_density(mean_h, hours)).ln();
        (durations_h.iter().map(gain_on).sum::<f64>() >= CLEAR_GAIN).then(|| Self {
            brief_mean_h: significant(best.brief_mean_h, DIGITS),
            lingering_mean_h: significant(best.lingering_mean_h, DIGITS),
            lingering_share: significant(best.lingering_share, DIGITS),
        })
    }

    /// Their share of the floods that are going on, in steady rain.
    pub(crate) fn lingering_at_any_time(self) -> f64 {
        let lingering_h = self.lingering_share * self.lingering_mean_h;
        lingering_h / (lingering_h + (1.0 - self.lingering_share) * self.brief_mean_h)
    }

    /// Of being brief and of lingering, with this duration.
    fn densities(self, duration_h: f64) -> [f64; 2] {
        [
            (1.0 - self.lingering_share) * exponential_density(self.brief_mean_h, duration_h),
            self.lingering_share * exponential_density(self.lingering_mean_h, duration_h),
        ]
    }

    /// One step of expectation-maximisation.
    fn improved(self, durations_h: &[f64]) -> Self {
        let mut lingering = 0.0;
        let mut lingering_h = 0.0;
        for &hours in durations_h {
            let [if_brief, if_lingering] = self.densities(hours);
            let chance = if_lingering / (if_brief + if_lingering);
            lingering += chance;
            lingering_h += chance * hours;
        }
        let all = durations_h.len() as f64;
        let all_h: f64 = durations_h.iter().sum();
        Self {
            brief_mean_h: ((all_h - lingering_h) / (all - lingering)).max(BRIEFEST_H),
            lingering_mean_h: lingering_h / lingering,
            lingering_share: lingering / all,
        }
    }

    pub(crate) fn words(self) -> String {
        let Self { brief_mean_h, lingering_mean_h, lingering_share } = self;
        let share = percent(lingering_share);
        format!("{share} last {lingering_mean_h:.1} h on average, and the rest {brief_mean_h:.1} h")
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::base::numeric::random;

    #[test]
    fn two_kinds_are_found_where_there_are_two_and_not_where_there_is_one() {
        let fit = |lingering_share: f64| {
            let random = &mut random(3, 0);
            let mut draw = |_| {
                let mean_h = if random.random_bool(lingering_share) { 20.0 } else { 2.0 };
                -mean_h * random.random::<f64>().ln()
            };
            TwoKinds::fit(&Vec::from_iter((0..3000).map(&mut draw)))
        };
        let TwoKinds { brief_mean_h, lingering_mean_h, lingering_share } = fit(0.15).unwrap();
        let ratios = [brief_mean_h / 2.0, lingering_mean_h / 20.0, lingering_share / 0.15];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.15), "{ratios:?}");
        assert_eq!((fit(0.0), TwoKinds::fit(&[6.0; 40])), (None, None));
    }
}
