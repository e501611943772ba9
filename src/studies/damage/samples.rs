//! Samples of each link's expected annual damage.

use ndarray::{ArrayView2, Axis};
use rayon::prelude::*;

use super::{
    exposure::{Exposure, WetLink},
    function::DamageFunction,
    noise::{Field, LANES},
};
use crate::base::numeric::{decay, random, vectorised};

/// The noise is kept within this of zero, where its exponential is worked out fast.
const NOISE_REACH: f64 = 40.0;

/// Each map's weight in the trapezoid rule over exceedance probabilities. `years` rise.
fn trapezoid_weights(years: &[f64]) -> Vec<f64> {
    let chance = |period: usize| 1.0 / years[period.min(years.len() - 1)];
    (0..years.len()).map(|period| (chance(period.saturating_sub(1)) - chance(period + 1)) / 2.0).collect()
}

pub(super) struct Samples {
    /// For each batch of samples, the metres a year on each wet link.
    batches: Vec<Vec<[f64; LANES]>>,
    pub count: usize,
}

impl Samples {
    /// `done` is told of each batch of samples as it is finished.
    pub(super) fn draw(
        exposure: &Exposure,
        function: &DamageFunction,
        field: &Field<'_>,
        count: usize,
        seed: u64,
        done: impl Fn(usize) + Sync,
    ) -> Self {
        let weights = trapezoid_weights(&exposure.years);
        let intensities = exposure.water.map(|&water| function.intensity(water));
        let batch = |batch: usize| {
            let noise = field.draw(&mut random(seed, batch as u64));
            let on_link = |wet| metres_a_year(wet, &noise, function.noise_sd, intensities.view(), &weights);
            let on_links = exposure.wet_links.iter().map(on_link).collect();
            done(LANES.min(count - batch * LANES));
            on_links
        };
        Self { batches: (0..count.div_ceil(LANES)).into_par_iter().map(batch).collect(), count }
    }

    /// The metres a year in each sample, for one of [`Exposure::wet_links`].
    pub(super) fn of(&self, wet_link: usize) -> impl Iterator<Item = f64> {
        self.batches.iter().flat_map(move |batch| batch[wet_link]).take(self.count)
    }
}

/// One link's damage in each sample of a batch. `noise` and `intensities` have a row for each wet point of the network.
fn metres_a_year(
    wet: &WetLink,
    noise: &[[f32; LANES]],
    noise_sd: f64,
    intensities: ArrayView2<'_, f64>,
    weights: &[f64],
) -> [f64; LANES] {
    let noise = &noise[wet.points.clone()];
    let intensities = intensities.slice_axis_move(Axis(0), wet.points.clone().into());
    let intensities = intensities.to_slice().expect("whole rows lie together");
    let shares = vectorised(
        #[inline(always)]
        || summed_shares(noise, noise_sd, intensities, weights),
    );
    shares.map(|share| share * wet.step_m)
}

/// The share lost a year, added over points. One value of the noise serves every return period.
#[inline(always)]
fn summed_shares(noise: &[[f32; LANES]], sd: f64, intensities: &[f64], weights: &[f64]) -> [f64; LANES] {
    let unshift = NOISE_REACH.exp();
    let mut sums = [0.0; LANES];
    for (noise, intensities) in noise.iter().zip(intensities.chunks_exact(weights.len())) {
        // This is exp(-noise). `decay` takes nothing below zero, so the noise is shifted up and the result scaled back.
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
