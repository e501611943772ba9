//! The five two-parameter distributions that the report fits through its empirical curve.

use serde::{Deserialize, Serialize};

use crate::base::numeric::{chance_of_any, normal_cdf, significant};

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
        let z = if self.family.is_logarithmic() { (mm / self.location_mm).ln() } else { mm - self.location_mm }
            / self.width;
        match self.family {
            Family::Normal | Family::Lognormal => normal_cdf(z),
            Family::Logistic => 1.0 / (1.0 + (-z).exp()),
            Family::Weibull => chance_of_any(z.exp()),
            Family::ExtremeValue => (-(-z).exp()).exp(),
        }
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
        let unit = if self.is_logarithmic() { 2.0 } else { record_mm };
        let at = |[location, width]: [f64; 2]| FamilyFit {
            family: self,
            location_mm: record_mm * location.exp(),
            width: unit * width.exp(),
        };
        let misfit =
            |fit: FamilyFit| points.iter().map(|&(mm, chance)| (fit.probability(mm) - chance).powi(2)).sum::<f64>();
        let (mut best, mut step) = ([-1.0, -2.5], 0.2);
        for _ in 0..14 {
            let grid = (-8..=8).flat_map(|a| {
                (-8..=8).map(move |b| [best[0] + f64::from(a) * step, (best[1] + f64::from(b) * step).max(-5.0)])
            });
            best = grid
                .map(|point| (point, misfit(at(point))))
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(best, |(point, _)| point);
            step *= 0.6;
        }
        let FamilyFit { family, location_mm, width } = at(best);
        FamilyFit { family, location_mm: significant(location_mm, 5), width: significant(width, 5) }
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
