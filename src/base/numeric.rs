//! Small numerical helpers shared by the science modules.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, PI, SQRT_2};

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use statrs::function::erf;

/// The standard normal quantile that bounds a 95% interval.
pub(crate) const Z_95: f64 = 1.959_963_984_540_054;
/// The shares of a distribution that lie below its lower and its upper 95% limit.
pub(crate) const BELOW_LOW: f64 = 0.025;
pub(crate) const BELOW_HIGH: f64 = 0.975;

/// Adding this, which is 1.5 x 2^52, rounds to a whole number and leaves it in the low bits.
pub(crate) const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// 2⁶⁴ over the golden ratio, which scatters neighbouring seeds.
const SEED_SCATTER: u64 = 0x9E37_79B9_7F4A_7C15;
/// Under this, [`significant`] gives zero.
const NEGLIGIBLE: f64 = 1e-12;
/// The sums that [`dot`] keeps side by side.
const LANES: usize = 8;
/// Enough to use up the 53 bits of a float.
const BISECTIONS: usize = 60;

pub(crate) type Random = Xoshiro256PlusPlus;

/// One of many independent streams under a seed, so that results do not depend on the number of threads.
pub(crate) fn random(seed: u64, stream: u64) -> Random {
    Random::seed_from_u64(seed.wrapping_mul(SEED_SCATTER).rotate_left(31) ^ stream)
}

pub(crate) fn standard_normal(random: &mut Random) -> f64 {
    rand::RngExt::sample(random, rand_distr::StandardNormal)
}

pub(crate) fn normal_cdf(z: f64) -> f64 {
    0.5 * erf::erfc(-z * FRAC_1_SQRT_2)
}

pub(crate) fn normal_pdf(z: f64) -> f64 {
    (-0.5 * z * z).exp() / (2.0 * PI).sqrt()
}

pub(crate) fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erf::erfc_inv(2.0 * p)
}

/// The chance of at least one event when `expected` of them are due.
pub(crate) fn chance_of_any(expected: f64) -> f64 {
    -(-expected).exp_m1()
}

/// The value at share `p` of the way through `values`, which are sorted in passing. NaN if there are none.
pub(crate) fn quantile(values: &mut [f64], p: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    let Some(last) = values.len().checked_sub(1) else {
        return f64::NAN;
    };
    let position = p * last as f64;
    let below = position as usize;
    let above = (below + 1).min(last);
    values[below] + (values[above] - values[below]) * position.fract()
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The sample standard deviation; zero for fewer than two values.
pub(crate) fn standard_deviation(values: &[f64]) -> f64 {
    if values.len() < 2 {
        return 0.0;
    }
    let centre = mean(values);
    let squares: f64 = values.iter().map(|value| (value - centre).powi(2)).sum();
    (squares / (values.len() - 1) as f64).sqrt()
}

/// The largest value, or zero if that is larger.
pub(crate) fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

pub(crate) fn round_to(value: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    // Adding zero turns -0 into 0.
    (value * scale).round() / scale + 0.0
}

/// Rounds to significant digits. Anything under 1e-12 becomes zero.
pub(crate) fn significant(value: f64, digits: i32) -> f64 {
    if value.abs() < NEGLIGIBLE {
        return 0.0;
    }
    let magnitude = value.abs().log10().floor() as i32;
    round_to(value, (digits - 1 - magnitude).max(0))
}

pub(crate) fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

/// Runs `work` compiled for the widest vector instructions that this processor has.
/// The closure and what it calls must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// `exp(-x)` for `x >= 0`, good to 1e-13 and free of branches, so that a loop over it is vectorised.
#[inline(always)]
pub(crate) fn decay(x: f64) -> f64 {
    // The cap keeps the fourth power of the result clear of the slow subnormal numbers.
    const CAP: f64 = 80.0;
    const EXPONENT_BIAS: u64 = 1023;
    const FRACTION_BITS: u32 = 52;

    // The result is 2^k exp(r), for a whole k and a small r.
    let x = if x < CAP { -x } else { -CAP };
    let shifted = x * LOG2_E + ROUNDER;
    let r = x - (shifted - ROUNDER) * LN_2;
    let two_to_the_k = f64::from_bits(shifted.to_bits().wrapping_add(EXPONENT_BIAS) << FRACTION_BITS);

    // The Taylor series of exp(r), four terms at a time.
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = (1.0 + r) + r2 * (1.0 / 2.0 + r * (1.0 / 6.0));
    let middle = (1.0 / 24.0 + r * (1.0 / 120.0)) + r2 * (1.0 / 720.0 + r * (1.0 / 5040.0));
    let high = (1.0 / 40_320.0 + r * (1.0 / 362_880.0)) + r2 * (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0));
    (low + r4 * (middle + r4 * high)) * two_to_the_k
}

/// A dot product summed in eight lanes, in an order that is the same on every processor.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_lanes, a_rest) = a.as_chunks::<LANES>();
    let (b_lanes, b_rest) = b.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// Where `rising` crosses zero between `low` and `high`.
pub(crate) fn bisect(mut low: f64, mut high: f64, rising: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if rising(middle) < 0.0 { low = middle } else { high = middle }
    }
    0.5 * (low + high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decay_matches_the_library_exponential() {
        for step in 0..7900 {
            let x = f64::from(step) * 0.01;
            assert!((decay(x) / (-x).exp() - 1.0).abs() < 1e-13, "{x}");
        }
        assert!(decay(1e9) < 1e-30);
    }

    #[test]
    fn rounding_keeps_small_probabilities() {
        assert_eq!(significant(0.000_012_345_678, 3), 0.000_012_3);
        assert_eq!(significant(1234.5, 2), 1235.0);
        assert_eq!(quantile(&mut [3.0, 1.0, 2.0, 4.0], 0.5), 2.5);
        assert!((normal_quantile(0.975) - Z_95).abs() < 1e-9);
    }
}
