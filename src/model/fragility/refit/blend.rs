//! Five curves and their weights, and how well they explain part of the history.

use rayon::prelude::*;

use super::evidence::{Case, Evidence};
use crate::{
    base::numeric::{dot, round_to},
    model::{
        fragility::{
            Curve,
            by_knot::ByKnot,
            curves::{KNOTS, knot_mm},
            likelihood::{self, Fitted, LEAST_RATE, Occurrence},
            parts::{FOLDS, PARTS, fold_of},
        },
        rain::{WINDOWS, WINDOWS_H},
    },
};

/// How many times each curve is fitted again beside the others.
const ROUNDS: usize = 3;
/// A curve with less weight than this explains too few incidents to be fitted to those alone.
const SLIGHT: f64 = 0.01;
/// A weight under this is taken as none.
const LEAST_WEIGHT: f64 = 1e-3;
const WEIGHING_STEPS: usize = 500;
/// The one-hour curve is level for rain well under this. It grows with the square root of the window's hours.
const ONE_HOUR_FLOOR_MM: f64 = 0.5;
const SUPPORTED_DECIMALS: i32 = 1;

pub(super) type Blend = [Curve; WINDOWS];

/// The mean rate over a case's interval.
pub(super) fn rate_at(blend: &Blend, case: &Case) -> f64 {
    rate_over(blend, &case.rain)
}

/// The blended rate, summed over an amount of each window's rain.
fn rate_over(blend: &Blend, rain: &[ByKnot; WINDOWS]) -> f64 {
    blend.iter().zip(rain).map(|(curve, rain)| curve.weight * rain.through(&curve.rate)).sum()
}

/// The curves from all the history, and from all but each fold.
pub(super) struct Blends {
    pub whole: Blend,
    pub without_fold: Vec<Blend>,
}

impl Blends {
    /// `None` if one fold has all the incidents.
    pub(super) fn fit(evidence: &Evidence) -> Option<Self> {
        // There is no fold numbered `FOLDS`, so the last fit holds nothing back.
        let fit_without = |held: usize| evidence.fit(|part| fold_of(part) != held);
        let mut fits: Vec<Blend> = (0..=FOLDS).into_par_iter().map(fit_without).collect::<Option<_>>()?;
        let whole = fits.pop()?;
        Some(Self { whole, without_fold: fits })
    }

    /// The log-likelihood of the whole history, each part by the curves that were not fitted on it.
    pub(super) fn held_out_score(&self, evidence: &Evidence) -> f64 {
        (0..PARTS).map(|part| evidence.score(self.blind_to(part), 1.0, part)).sum()
    }

    /// The curves that were not fitted on this part.
    pub(super) fn blind_to(&self, part: usize) -> &Blend {
        &self.without_fold[fold_of(part)]
    }
}

impl Evidence {
    /// The power of the rain that the blend's expected incidents go as.
    pub(super) fn elasticity(&self, blend: &Blend) -> f64 {
        const WETTER: f64 = 1.1;
        let expected_if = |factor: f64| -> f64 {
            let of_window = |(window, curve): (usize, &Curve)| {
                let rates: Vec<f64> = (0..KNOTS).map(|knot| curve.rate_per_km_h(factor * knot_mm(knot))).collect();
                curve.weight * self.exposure_in(window, |_| true).through(&rates)
            };
            blend.iter().enumerate().map(of_window).sum()
        };
        (expected_if(WETTER) / expected_if(1.0)).ln() / WETTER.ln()
    }

    pub(super) fn cases_in(&self, used: impl Fn(usize) -> bool) -> impl Iterator<Item = &Case> {
        self.cases.iter().filter(move |case| used(case.part))
    }

    /// Fits the parts that are `used`. `None` if they have no incident.
    fn fit(&self, used: impl Fn(usize) -> bool) -> Option<Blend> {
        let cases: Vec<&Case> = self.cases_in(&used).collect();
        let curve = |window: usize, rate_from_others: &dyn Fn(&Case) -> f64| {
            let incidents: Vec<_> = cases
                .iter()
                .map(|case| Occurrence { met: &case.rain[window], rate_from_others: rate_from_others(case) })
                .collect();
            self.fit_curve(window, &self.exposure_in(window, &used), &incidents)
        };
        let alone: Option<Vec<Curve>> = (0..WINDOWS).map(|window| curve(window, &|_| 0.0)).collect();
        let mut blend: Blend = alone?.try_into().ok()?;
        weigh(&mut blend, &cases);
        // Fitted alone, each curve also tries to explain the incidents that belong to another window. So those
        // that carry weight are fitted again in turn, each beside what the others explain.
        for window in (0..WINDOWS).cycle().take(ROUNDS * WINDOWS) {
            if (SLIGHT..1.0 - SLIGHT).contains(&blend[window].weight) {
                blend[window].weight = 0.0;
                blend[window] = curve(window, &|case| rate_at(&blend, case))?;
                weigh(&mut blend, &cases);
            }
        }
        Some(blend)
    }

    fn exposure_in(&self, window: usize, used: impl Fn(usize) -> bool) -> ByKnot {
        ByKnot::sum((0..PARTS).filter(|&part| used(part)).map(|part| &self.exposure[part][window]))
    }

    /// One window's curve, as yet with no weight.
    fn fit_curve(&self, window: usize, exposure: &ByKnot, incidents: &[Occurrence<'_>]) -> Option<Curve> {
        let window_h = WINDOWS_H[window];
        let floor_mm = ONE_HOUR_FLOOR_MM * (window_h as f64).sqrt();
        let Fitted { rate, log_sd } = likelihood::fit(exposure, incidents, floor_mm)?;
        let heaviest = self.codes[window].last()?.rain()?;
        let supported_mm = round_to(heaviest.mean_mm, SUPPORTED_DECIMALS);
        Some(Curve { window_h, weight: 0.0, rate, log_sd, supported_mm })
    }

    pub(super) fn expected(&self, blend: &Blend, part: usize) -> f64 {
        rate_over(blend, &self.exposure[part])
    }

    /// The log-likelihood of one part, with the rates multiplied by `scale`.
    pub(super) fn score(&self, blend: &Blend, scale: f64, part: usize) -> f64 {
        let expected = self.expected(blend, part);
        // The floor keeps one incident on a dry day from counting infinitely against curves that have no dry rate.
        let log_rate = |case: &Case| (scale * rate_at(blend, case)).max(LEAST_RATE).ln();
        let log_rates: f64 = self.cases_in(|own| own == part).map(log_rate).sum();
        log_rates - scale * expected
    }
}

/// Each curve alone expects as many incidents as there were, so the likeliest weights are those of a mixture.
fn weigh(blend: &mut Blend, cases: &[&Case]) {
    let rates_of = |case: &&Case| std::array::from_fn(|window| case.rain[window].through(&blend[window].rate));
    let rates: Vec<[f64; WINDOWS]> = cases.iter().map(rates_of).collect();
    let mut weights = [1.0 / WINDOWS as f64; WINDOWS];
    // Expectation-maximisation: each weight becomes its curve's mean share of the blame.
    for _ in 0..WEIGHING_STEPS {
        let mut next = [0.0; WINDOWS];
        for case_rates in &rates {
            let total = dot(&weights, case_rates) * cases.len() as f64;
            for window in 0..WINDOWS {
                next[window] += weights[window] * case_rates[window] / total;
            }
        }
        weights = next;
    }
    let weights = weights.map(|weight| if weight < LEAST_WEIGHT { 0.0 } else { weight });
    let total: f64 = weights.iter().sum();
    for (curve, weight) in blend.iter_mut().zip(weights) {
        curve.weight = weight / total;
    }
}
