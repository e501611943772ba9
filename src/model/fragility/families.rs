//! The five two-parameter distributions that the report fits through its empirical curve.

use serde::{Deserialize, Serialize};

use crate::base::numeric::{chance_of_any, normal_cdf, significant};

/// Where the search starts.
const FIRST_GUESS: Guess = Guess { log_location: -1.0, log_width: -2.5 };
const LEAST_LOG_WIDTH: f64 = -5.0;
/// The unit of the width, for a family that works in the logarithm of the rain.
const LOGARITHMIC_UNIT: f64 = 2.0;
/// Each round tries this many steps either way from the best so far, in both parameters.
const STEPS_EACH_WAY: i32 = 8;
const FIRST_STEP: f64 = 0.2;
/// Each round's step is this share of the last one's.
const STEP_SHRINKAGE: f64 = 0.6;
const ROUNDS: usize = 14;
const DIGITS: i32 = 5;

/// A fit's parameters as they are searched. The unit of the location is the record, as is that of a width in mm.
#[derive(Clone, Copy)]
struct Guess {
    log_location: f64,
    log_width: f64,
}

impl Guess {
    fn grid_around(self, step: f64) -> impl Iterator<Item = Self> {
        let offsets = move || (-STEPS_EACH_WAY..=STEPS_EACH_WAY).map(move |steps| f64::from(steps) * step);
        let moved = move |along: f64, across: f64| Self {
            log_location: self.log_location + along,
            log_width: (self.log_width + across).max(LEAST_LOG_WIDTH),
        };
        offsets().flat_map(move |along| offsets().map(move |across| moved(along, across)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Family {
    Normal,
    Logistic,
    Lognormal,
    Weibull,
    /// Gumbel's distribution of a maximum.
    ExtremeValue,
}

/// For the lognormal and the Weibull, `location_mm` is the scale of the rain and `width` is in its logarithm.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FamilyFit {
    pub family: Family,
    pub location_mm: f64,
    pub width: f64,
}

impl FamilyFit {
    pub(crate) fn probability(&self, mm: f64) -> f64 {
        let from_location =
            if self.family.is_logarithmic() { (mm / self.location_mm).ln() } else { mm - self.location_mm };
        let z = from_location / self.width;
        match self.family {
            Family::Normal | Family::Lognormal => normal_cdf(z),
            Family::Logistic => 1.0 / (1.0 + (-z).exp()),
            Family::Weibull => chance_of_any(z.exp()),
            Family::ExtremeValue => (-(-z).exp()).exp(),
        }
    }

    fn squared_error(&self, points: &[(f64, f64)]) -> f64 {
        points.iter().map(|&(mm, chance)| (self.probability(mm) - chance).powi(2)).sum()
    }
}

impl Family {
    pub(crate) const ALL: [Self; 5] =
        [Self::Normal, Self::Logistic, Self::Lognormal, Self::Weibull, Self::ExtremeValue];

    fn is_logarithmic(self) -> bool {
        matches!(self, Self::Lognormal | Self::Weibull)
    }

    /// Least squares in probability through `(rain, probability)`, by a grid that closes in on the best.
    pub(super) fn fit(self, points: &[(f64, f64)], record_mm: f64) -> FamilyFit {
        let unit = if self.is_logarithmic() { LOGARITHMIC_UNIT } else { record_mm };
        let fit_of = |guess: Guess| FamilyFit {
            family: self,
            location_mm: record_mm * guess.log_location.exp(),
            width: unit * guess.log_width.exp(),
        };
        let mut best = FIRST_GUESS;
        let mut step = FIRST_STEP;
        for _ in 0..ROUNDS {
            let tried = best.grid_around(step).map(|guess| (guess, fit_of(guess).squared_error(points)));
            if let Some((closest, _)) = tried.min_by(|(_, a), (_, b)| a.total_cmp(b)) {
                best = closest;
            }
            step *= STEP_SHRINKAGE;
        }
        let FamilyFit { family, location_mm, width } = fit_of(best);
        FamilyFit { family, location_mm: significant(location_mm, DIGITS), width: significant(width, DIGITS) }
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Gumbel, LogNormal, Normal, Weibull};

    use super::*;

    #[test]
    fn each_family_recovers_its_own_distribution() {
        let truths: [(&dyn Fn(f64) -> f64, f64); 5] = [
            (&|mm| Normal::new(45.0, 9.0).unwrap().cdf(mm), 9.0),
            (&|mm| 0.5 + 0.5 * ((mm - 45.0) / 10.0).tanh(), 5.0),
            (&|mm| LogNormal::new(45.0_f64.ln(), 0.2).unwrap().cdf(mm), 0.2),
            (&|mm| Weibull::new(4.0, 45.0).unwrap().cdf(mm), 0.25),
            (&|mm| Gumbel::new(45.0, 6.0).unwrap().cdf(mm), 6.0),
        ];
        for (family, (truth, width)) in Family::ALL.into_iter().zip(truths) {
            let points: Vec<_> =
                (0..30).map(|step| f64::from(step) * 2.0).map(|mm| (mm, truth(mm))).chain([(92.0, 1.0)]).collect();
            let fit = family.fit(&points, 92.0);
            assert!((fit.location_mm - 45.0).abs() < 0.1 && (fit.width / width - 1.0).abs() < 0.01, "{fit:?}");
        }
    }
}
