//! Five curves and their weights, and how well they explain part of the history.

use super::evidence::{Case, Evidence, PARTS};
use crate::{
    base::numeric::{dot, round_to},
    model::{
        fragility::{
            Curve, likelihood,
            likelihood::{Fitted, Spread},
        },
        rain::{WINDOWS, WINDOWS_H},
    },
};

const ROUNDS: usize = 3;
/// A curve with less weight than this explains too few incidents to be fitted to those alone.
const SLIGHT: f64 = 0.05;

pub(super) type Blend = [Curve; WINDOWS];

/// The mean rate over a case's interval.
pub(super) fn rate_at(blend: &Blend, case: &Case) -> f64 {
    blend.iter().zip(&case.rain).map(|(curve, rain)| curve.weight * rain.through(&curve.rate)).sum()
}

impl Evidence {
    pub(super) fn cases_in(&self, used: impl Fn(usize) -> bool) -> impl Iterator<Item = &Case> {
        self.cases.iter().filter(move |case| used(case.part))
    }

    pub(super) fn km_h(&self, used: impl Fn(usize) -> bool) -> f64 {
        (0..PARTS).filter(|&part| used(part)).map(|part| self.exposure[part][0].0.iter().sum::<f64>()).sum()
    }

    /// Fits the parts that are `used`. `None` if they have no incident.
    pub(super) fn fit(&self, used: impl Fn(usize) -> bool) -> Option<Blend> {
        let cases: Vec<&Case> = self.cases_in(&used).collect();
        cases.first()?;
        let exposure: [Spread; WINDOWS] = std::array::from_fn(|window| {
            Spread::sum((0..PARTS).filter(|&part| used(part)).map(|part| &self.exposure[part][window]))
        });
        let curve = |window: usize, others: &dyn Fn(&Case) -> f64| {
            let rain: Vec<(&Spread, f64)> = cases.iter().map(|case| (&case.rain[window], others(case))).collect();
            let Fitted { rate, log_sd } =
                likelihood::fit(&exposure[window], &rain, 0.5 * (WINDOWS_H[window] as f64).sqrt())?;
            let supported_mm = round_to(self.codes[window].last()?.rain()?.mean_mm, 1);
            Some(Curve { window_h: WINDOWS_H[window], weight: 0.0, rate, log_sd, supported_mm })
        };
        let mut blend: Blend =
            (0..WINDOWS).map(|window| curve(window, &|_| 0.0)).collect::<Option<Vec<_>>>()?.try_into().ok()?;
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

    /// The log-likelihood of one part, with the rates multiplied by `scale`.
    pub(super) fn score(&self, blend: &Blend, scale: f64, part: usize) -> f64 {
        let expected: f64 = blend
            .iter()
            .zip(&self.exposure[part])
            .map(|(curve, exposure)| curve.weight * exposure.through(&curve.rate))
            .sum();
        // The floor keeps one incident on a dry day from counting infinitely against curves that have no dry rate.
        self.cases_in(|own| own == part).map(|case| (scale * rate_at(blend, case)).max(1e-11).ln()).sum::<f64>()
            - scale * expected
    }
}

/// Each curve alone expects as many incidents as there were, so the likeliest weights are those of a mixture.
fn weigh(blend: &mut Blend, cases: &[&Case]) {
    let rates: Vec<[f64; WINDOWS]> =
        cases.iter().map(|case| std::array::from_fn(|window| case.rain[window].through(&blend[window].rate))).collect();
    let mut weights = [1.0 / WINDOWS as f64; WINDOWS];
    for _ in 0..500 {
        weights = rates.iter().fold([0.0; WINDOWS], |next, rates| {
            let total = dot(&weights, rates) * cases.len() as f64;
            std::array::from_fn(|window| next[window] + weights[window] * rates[window] / total)
        });
    }
    let weights = weights.map(|weight| if weight < 1e-3 { 0.0 } else { weight });
    blend.iter_mut().zip(weights).for_each(|(curve, weight)| curve.weight = weight / weights.iter().sum::<f64>());
}
