//! Fitting one rising curve to incidents that are known only to lie in an interval.
//!
//! The rate is a table over the curve's knots, so the Poisson log-likelihood is Σ log(aᵢ · rate) - e · rate, where
//! e is the exposure at each knot and aᵢ the time that incident i's interval spent at each. The logarithm of the rate
//! is a broken line in the logarithm of the rain, with a prior that resists bends and forbids falls. Straight, that is
//! a power law; the data can bend it to a threshold or a plateau. The prior's stiffness is chosen by the evidence.

use faer::{
    Mat, Side,
    linalg::solvers::{DenseSolveCore, Llt, Solve},
};

use super::curves::{KNOTS, between_knots, knot_mm};
use crate::{
    base::numeric::{dot, significant},
    model::rain::distribution::{QUADRATURE, Rain},
};

const BENDS: usize = 17;
/// The standard deviations tried for the change of slope at a bend.
const STIFFNESSES: [f64; 3] = [0.25, 0.6, 1.4];
/// Slopes are on logarithmic axes. Without data they are taken to be about this, give or take the next.
const USUAL_SLOPE: f64 = 2.0;
const SLOPE_SD: f64 = 5.0;
const FALL_PENALTY: f64 = 400.0;
/// Beyond all the data the curve goes on no more steeply than this.
const STEEPEST_GUESS: f64 = 3.0;
const WIDEST_LOG_SD: f64 = 1.2;

/// An amount at each knot of a curve.
#[derive(Clone, Debug)]
pub(crate) struct Spread(pub Vec<f64>);

impl Spread {
    pub(crate) fn new() -> Self {
        Self(vec![0.0; KNOTS])
    }

    /// Shares `amount` among the knots exactly as a curve is read in use, so that fitting and use treat the error alike.
    pub(crate) fn add(&mut self, rain: Rain, amount: f64) {
        let centre = rain.centre();
        for (z, weight) in QUADRATURE {
            let (knot, share) = between_knots(centre + rain.spread * z);
            self.0[knot] += amount * weight * (1.0 - share);
            self.0[knot + 1] += amount * weight * share;
        }
    }

    pub(crate) fn sum<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        parts
            .into_iter()
            .fold(Self::new(), |total, part| Self(total.0.iter().zip(&part.0).map(|(a, b)| a + b).collect()))
    }

    pub(crate) fn through(&self, rate: &[f64]) -> f64 {
        dot(&self.0, rate)
    }
}

pub(crate) struct Fitted {
    pub rate: Vec<f64>,
    pub log_sd: Vec<f64>,
}

struct Problem<'a> {
    exposure: &'a Spread,
    incidents: &'a [(&'a Spread, f64)],
    /// For each knot, the bend below it and the share of the way to the next.
    positions: Vec<(usize, f64)>,
    /// Between bends, in the logarithm of the rain.
    gap: f64,
    bend_sd: f64,
}

type Heights = [f64; BENDS];

/// There is at least one incident. `floor` is added before logarithms are taken, and makes a dry rate possible.
/// Beside each incident is the rate that other curves already give it. The result is scaled to expect all of them.
pub(crate) fn fit(exposure: &Spread, incidents: &[(&Spread, f64)], floor: f64) -> Option<Fitted> {
    let log = |knot: usize| (knot_mm(knot) / floor).ln_1p();
    let gap = log(KNOTS - 1) / (BENDS - 1) as f64;
    let position = |knot: usize| (log(knot) / gap).min(BENDS as f64 - 1.000_001);
    let positions: Vec<(usize, f64)> =
        (0..KNOTS).map(|knot| (position(knot) as usize, position(knot).fract())).collect();
    let mut problem = Problem { exposure, incidents, positions, gap, bend_sd: 0.0 };
    let mut heights: Heights = std::array::from_fn(|bend| gap * bend as f64);
    let shift = (incidents.len() as f64 / exposure.through(&problem.rate(&heights))).ln();
    heights = heights.map(|height| height + shift);

    let mut best: Option<(f64, Heights, Mat<f64>)> = None;
    for bend_sd in STIFFNESSES {
        problem.bend_sd = bend_sd;
        heights = problem.climb(heights)?;
        // Falls are ruled out and not merely unlikely, so that penalty has no part in the uncertainty.
        let curvature = problem.curvature(&heights, false)?.1;
        let log_determinant: f64 = (0..BENDS).map(|bend| curvature.L()[(bend, bend)].ln()).sum();
        let evidence = problem.objective(&heights) - log_determinant - (BENDS - 2) as f64 * bend_sd.ln();
        if best.as_ref().is_none_or(|(most, _, _)| evidence > *most) {
            best = Some((evidence, heights, curvature.inverse()));
        }
    }
    let (_, heights, covariance) = best?;

    let mut rate = problem.rate(&heights);
    let last_seen = exposure.0.iter().rposition(|&amount| amount > 0.0)?;
    for knot in 1..KNOTS {
        let steepest = if knot > last_seen { (STEEPEST_GUESS * (log(knot) - log(knot - 1))).exp() } else { f64::MAX };
        rate[knot] = rate[knot].min(rate[knot - 1] * steepest).max(rate[knot - 1]);
    }
    let scale = incidents.len() as f64 / exposure.through(&rate);
    let log_sd = |&(bend, up): &(usize, f64)| {
        let variance = (1.0 - up).powi(2) * covariance[(bend, bend)]
            + 2.0 * up * (1.0 - up) * covariance[(bend, bend + 1)]
            + up * up * covariance[(bend + 1, bend + 1)];
        significant(variance.sqrt().min(WIDEST_LOG_SD), 3)
    };
    let rate: Vec<f64> = rate.iter().map(|rate| significant((rate * scale).max(1e-11), 5)).collect();
    rate.iter()
        .all(|rate| rate.is_finite())
        .then(|| Fitted { rate, log_sd: problem.positions.iter().map(log_sd).collect() })
}

impl Problem<'_> {
    fn rate(&self, heights: &Heights) -> Vec<f64> {
        self.positions.iter().map(|&(bend, up)| (heights[bend] * (1.0 - up) + heights[bend + 1] * up).exp()).collect()
    }

    /// Each term of the prior: the first bend that it involves, its coefficients, its mean and its precision.
    fn prior(&self, heights: &Heights, with_falls: bool) -> Vec<(usize, Vec<f64>, f64, f64)> {
        let slope = vec![-1.0 / self.gap, 1.0 / self.gap];
        let bends = (0..BENDS - 2)
            .map(|bend| (bend, [1.0, -2.0, 1.0].map(|c| c / self.gap).to_vec(), 0.0, self.bend_sd.powi(-2)));
        let slopes = (0..BENDS - 1).map(|bend| (bend, slope.clone(), USUAL_SLOPE, SLOPE_SD.powi(-2)));
        let falls = (0..BENDS - 1)
            .filter(|&bend| with_falls && heights[bend + 1] < heights[bend])
            .map(|bend| (bend, slope.clone(), 0.0, FALL_PENALTY));
        bends.chain(slopes).chain(falls).collect()
    }

    fn objective(&self, heights: &Heights) -> f64 {
        let rate = self.rate(heights);
        let penalty = |(first, terms, mean, precision): (usize, Vec<f64>, f64, f64)| {
            precision * (dot(&terms, &heights[first..first + terms.len()]) - mean).powi(2) / 2.0
        };
        let fit: f64 = self.incidents.iter().map(|(incident, others)| (incident.through(&rate) + others).ln()).sum();
        fit - self.exposure.through(&rate) - self.prior(heights, true).into_iter().map(penalty).sum::<f64>()
    }

    /// The gradient, and the factored curvature. Where that is not positive, the curvature that knowing each hour would give.
    fn curvature(&self, heights: &Heights, with_falls: bool) -> Option<(Mat<f64>, Llt<f64>)> {
        let rate = self.rate(heights);
        let (mut gradient, mut complete, mut lost) =
            (Mat::<f64>::zeros(BENDS, 1), Mat::<f64>::zeros(BENDS, BENDS), Mat::<f64>::zeros(BENDS, BENDS));
        let add_square = |matrix: &mut Mat<f64>, first: usize, terms: &[f64], weight: f64| {
            for (row, a) in terms.iter().enumerate() {
                terms.iter().enumerate().for_each(|(col, b)| matrix[(first + row, first + col)] += weight * a * b);
            }
        };
        let mut blamed = vec![0.0; KNOTS];
        for (incident, others) in self.incidents {
            let (total, mut by_bend) = (incident.through(&rate) + others, [0.0; BENDS]);
            for (knot, amount) in incident.0.iter().enumerate().filter(|(_, amount)| **amount > 0.0) {
                let (share, (bend, up)) = (amount * rate[knot] / total, self.positions[knot]);
                blamed[knot] += share;
                by_bend[bend] += share * (1.0 - up);
                by_bend[bend + 1] += share * up;
            }
            add_square(&mut lost, 0, &by_bend, -1.0);
        }
        for (knot, &(bend, up)) in self.positions.iter().enumerate() {
            let expected = self.exposure.0[knot] * rate[knot];
            gradient[(bend, 0)] += (blamed[knot] - expected) * (1.0 - up);
            gradient[(bend + 1, 0)] += (blamed[knot] - expected) * up;
            add_square(&mut complete, bend, &[1.0 - up, up], expected);
            add_square(&mut lost, bend, &[1.0 - up, up], blamed[knot]);
        }
        for (first, terms, mean, precision) in self.prior(heights, with_falls) {
            let miss = dot(&terms, &heights[first..first + terms.len()]) - mean;
            terms.iter().enumerate().for_each(|(bend, term)| gradient[(first + bend, 0)] -= precision * miss * term);
            add_square(&mut complete, first, &terms, precision);
        }
        Some((gradient, (&complete - &lost).llt(Side::Lower).or_else(|_| complete.llt(Side::Lower)).ok()?))
    }

    /// Newton's method, with each step halved until it gains.
    fn climb(&self, mut heights: Heights) -> Option<Heights> {
        let mut reached = self.objective(&heights);
        for _ in 0..200 {
            let (gradient, curvature) = self.curvature(&heights, true)?;
            let step = curvature.solve(&gradient);
            let tries = (0..30)
                .map(|halvings| std::array::from_fn(|bend| heights[bend] + step[(bend, 0)] / f64::from(1 << halvings)));
            let Some((next, value)) =
                tries.map(|next: Heights| (next, self.objective(&next))).find(|(_, value)| *value > reached)
            else {
                break;
            };
            heights = next;
            if value - std::mem::replace(&mut reached, value) < 1e-6 {
                break;
            }
        }
        reached.is_finite().then_some(heights)
    }
}
