//! The distribution that every later stage draws rain from: the square of a normal that is cut off at zero.
//!
//! Rain is max(0, centre + spread × Z)² for a standard normal Z. It is never negative, has a chance of
//! being exactly dry, and has a long upper tail that lengthens with the rain.

use std::sync::LazyLock;

use crate::base::numeric::{bisect, normal_cdf, normal_pdf};

/// Gauss-Hermite points and weights for a standard normal, exact for polynomials up to degree 13.
pub(crate) const QUADRATURE: [(f64, f64); 7] = [
    (-3.750_439_717_725_742, 0.000_548_268_855_972_217),
    (-2.366_759_410_734_541, 0.030_757_123_967_586_5),
    (-1.154_405_394_739_968, 0.240_123_178_605_012_6),
    (0.0, 0.457_142_857_142_857_2),
    (1.154_405_394_739_968, 0.240_123_178_605_012_6),
    (2.366_759_410_734_541, 0.030_757_123_967_586_5),
    (3.750_439_717_725_742, 0.000_548_268_855_972_217),
];

/// A rain total with its uncertainty.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Rain {
    pub mean_mm: f64,
    /// The standard deviation on the square-root scale, in √mm.
    pub spread: f64,
}

/// Of max(0, t + Z)².
struct UnitMoments {
    mean: f64,
    mean_square: f64,
}

fn unit_moments(t: f64) -> UnitMoments {
    let below = normal_cdf(t);
    let density = normal_pdf(t);
    let t2 = t * t;
    UnitMoments {
        mean: (t2 + 1.0) * below + t * density,
        mean_square: (t2 * t2 + 6.0 * t2 + 3.0) * below + t * (t2 + 5.0) * density,
    }
}

/// Above this ratio of mean to squared spread the cut at zero makes no difference.
const UNCUT_RATIO: f64 = 16.0;
/// Nor does it when the centre is this many spreads above zero.
const UNCUT_SPREADS: f64 = 5.0;
/// This many spreads below zero, the centre gives no rain to speak of.
const DRY_SPREADS: f64 = 7.0;
const TABLE_STEPS: usize = 512;

/// The centre for unit spread, at even steps of the fourth root of the mean.
static CENTRES: LazyLock<Vec<f64>> = LazyLock::new(|| (0..=TABLE_STEPS + 1).map(centre_at_step).collect());

fn centre_at_step(step: usize) -> f64 {
    let mean = UNCUT_RATIO * (step as f64 / TABLE_STEPS as f64).powi(4);
    bisect(-DRY_SPREADS, UNCUT_SPREADS, |t| unit_moments(t).mean - mean)
}

/// With this many, the table of means is good to a part in a million.
const MEAN_STEPS_PER_SPREAD: f64 = 64.0;

/// The unit mean and its rise over one step, from [`DRY_SPREADS`] below zero to just over [`UNCUT_SPREADS`] above.
static MEANS: LazyLock<Vec<[f64; 2]>> = LazyLock::new(|| {
    let steps = ((DRY_SPREADS + UNCUT_SPREADS) * MEAN_STEPS_PER_SPREAD) as usize + 1;
    let at = |t: f64| [unit_moments(t).mean, 2.0 * (t * normal_cdf(t) + normal_pdf(t)) / MEAN_STEPS_PER_SPREAD];
    (0..=steps).map(|step| at(step as f64 / MEAN_STEPS_PER_SPREAD - DRY_SPREADS)).collect()
});

/// The mean of [`unit_moments`], by a cubic between the steps of a table. It is wanted at every place in every hour.
#[inline(always)]
fn unit_mean(t: f64) -> f64 {
    let position = (t + DRY_SPREADS) * MEAN_STEPS_PER_SPREAD;
    // A narrow integer converts in fewer steps.
    let step = usize::from(position as u16);
    match MEANS.get(step..step + 2) {
        Some(&[[below, rise_below], [above, rise_above]]) if position >= 0.0 => {
            let share = position - step as f64;
            let rise = above - below;
            let bend = (1.0 - share) * (rise_below - rise) + share * (rise - rise_above);
            below + share * (rise + (1.0 - share) * bend)
        }
        _ => unit_moments(t).mean,
    }
}

impl Rain {
    #[inline(always)]
    pub(crate) fn from_root(centre: f64, spread: f64) -> Self {
        let mean_mm = if centre > UNCUT_SPREADS * spread {
            centre * centre + spread * spread
        } else if spread > 0.0 {
            spread * spread * unit_mean(centre / spread)
        } else {
            0.0
        };
        Self { mean_mm: mean_mm.max(0.0), spread }
    }

    /// Close to a normal distribution with this mean and standard deviation, without its negative rain.
    pub(crate) fn from_normal(mean_mm: f64, sd_mm: f64) -> Self {
        let mean_mm = mean_mm.max(0.0);
        Self { mean_mm, spread: ((mean_mm + sd_mm).sqrt() - (mean_mm - sd_mm).max(0.0).sqrt()) / 2.0 }
    }

    /// The centre on the square-root scale that gives this mean.
    #[inline]
    pub(crate) fn centre(self) -> f64 {
        let variance = self.spread * self.spread;
        if self.mean_mm >= UNCUT_RATIO * variance {
            return (self.mean_mm - variance).sqrt();
        }
        let position = (self.mean_mm / variance / UNCUT_RATIO).sqrt().sqrt() * TABLE_STEPS as f64;
        let step = usize::from(position as u16);
        let table = &*CENTRES;
        self.spread * (table[step] + (table[step + 1] - table[step]) * (position - step as f64))
    }

    /// The rain that lies `z` standard deviations up the distribution.
    pub(crate) fn at_z_mm(self, z: f64) -> f64 {
        (self.centre() + self.spread * z).max(0.0).powi(2)
    }

    pub(crate) fn variance_mm2(self) -> f64 {
        if self.spread == 0.0 {
            return 0.0;
        }
        let UnitMoments { mean, mean_square } = unit_moments(self.centre() / self.spread);
        (self.spread.powi(4) * (mean_square - mean * mean)).max(0.0)
    }

    /// The total of two periods, taking their errors to go together.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { mean_mm: self.mean_mm + other.mean_mm, spread: (self.spread.powi(2) + other.spread.powi(2)).sqrt() }
    }

    /// The total and its error, both multiplied.
    #[inline]
    pub(crate) fn times(self, factor: f64) -> Self {
        Self { mean_mm: self.mean_mm * factor, spread: self.spread * factor.sqrt() }
    }

    /// `share` of the way to `other`.
    pub(crate) fn towards(self, other: Self, share: f64) -> Self {
        Self {
            mean_mm: self.mean_mm + (other.mean_mm - self.mean_mm) * share,
            spread: self.spread + (other.spread - self.spread) * share,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::{mean, normal_quantile, standard_deviation};

    #[test]
    fn the_table_of_means_matches_the_formula() {
        for t in (-8000..6000).map(|step| f64::from(step) / 1000.0) {
            assert!((unit_mean(t) / unit_moments(t).mean - 1.0).abs() < 1e-6, "{t}");
        }
    }

    #[test]
    fn the_quantiles_average_to_the_mean_and_variance() {
        for (mean_mm, spread) in [(0.02, 0.3), (0.5, 0.5), (4.0, 0.5), (40.0, 1.0), (3.0, 0.0), (0.0, 0.2)] {
            let rain = Rain { mean_mm, spread };
            let draws: Vec<f64> =
                (0..50_000).map(|i| rain.at_z_mm(normal_quantile((f64::from(i) + 0.5) / 50_000.0))).collect();
            let variance = standard_deviation(&draws).powi(2);
            assert!((mean(&draws) - mean_mm).abs() <= 0.002 * mean_mm, "{rain:?}");
            assert!((variance - rain.variance_mm2()).abs() <= 0.01 * variance + 1e-9, "{rain:?}");
            assert!((Rain::from_root(rain.centre(), spread).mean_mm - mean_mm).abs() < 1e-4);
        }
    }
}
