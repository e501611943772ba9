//! Samples of each link's expected annual damage.

use rayon::prelude::*;

use super::{
    exposure::Exposure,
    field::{Field, LANES},
    function::DamageFunction,
};
use crate::base::numeric::{decay, random, vectorised};

/// The noise is kept within this of zero, where its exponential is worked out fast.
const NOISE_REACH: f64 = 40.0;

/// Each map's weight in the trapezoid rule over exceedance probabilities. `years` rise.
fn trapezoid_weights(years: &[f64]) -> Vec<f64> {
    let chance = |period: usize| 1.0 / years[period.min(years.len() - 1)];
    (0..years.len()).map(|period| (chance(period.saturating_sub(1)) - chance(period + 1)) / 2.0).collect()
}

pub(crate) struct Samples {
    /// For each batch of samples, the metres a year on each wet link.
    batches: Vec<Vec<[f64; LANES]>>,
    pub count: usize,
}

impl Samples {
    /// `done` is told of each batch of samples as it is finished.
    pub(crate) fn draw(
        exposure: &Exposure,
        function: &DamageFunction,
        field: &Field<'_>,
        count: usize,
        seed: u64,
        done: impl Fn(usize) + Sync,
    ) -> Self {
        let weights = trapezoid_weights(&exposure.years);
        let intensities: Vec<f64> = exposure.water.iter().map(|&water| function.intensity(water)).collect();
        let batch = |batch: usize| {
            let noise = field.draw(&mut random(seed, batch as u64));
            let on_links = exposure.wet_links.iter().map(|wet| {
                let intensities = &intensities[wet.points.start * weights.len()..];
                let shares = vectorised(
                    #[inline(always)]
                    || summed_shares(&noise[wet.points.clone()], function.noise_sd, intensities, &weights),
                );
                shares.map(|share| share * wet.step_m)
            });
            let on_links = on_links.collect();
            done(LANES.min(count - batch * LANES));
            on_links
        };
        Self { batches: (0..count.div_ceil(LANES)).into_par_iter().map(batch).collect(), count }
    }

    /// The metres a year in each sample, for one of [`Exposure::wet_links`].
    pub(crate) fn of(&self, wet_link: usize) -> impl Iterator<Item = f64> {
        self.batches.iter().flat_map(move |batch| batch[wet_link]).take(self.count)
    }
}

/// The share lost a year, added over points. One value of the noise serves every return period.
#[inline(always)]
fn summed_shares(noise: &[[f32; LANES]], sd: f64, intensities: &[f64], weights: &[f64]) -> [f64; LANES] {
    let (mut sums, unshift) = ([0.0; LANES], NOISE_REACH.exp());
    for (noise, intensities) in noise.iter().zip(intensities.chunks_exact(weights.len())) {
        let mut resistance = [0.0; LANES];
        for lane in 0..LANES {
            resistance[lane] = unshift * decay((NOISE_REACH + sd * f64::from(noise[lane])).max(0.0));
        }
        for (intensity, weight) in intensities.iter().zip(weights) {
            for lane in 0..LANES {
                sums[lane] += weight * intensity / (intensity + resistance[lane]);
            }
        }
    }
    sums
}
