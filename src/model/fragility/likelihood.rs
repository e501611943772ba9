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

use super::{
    by_knot::ByKnot,
    conventions::JEFFREYS_CASES,
    curves::{JUST_OVER_ONE, KNOTS, knot_mm},
};
use crate::base::numeric::{dot, significant};

const BENDS: usize = 17;
/// The standard deviations tried for the change of slope at a bend.
const STIFFNESSES: [f64; 3] = [0.25, 0.6, 1.4];
/// Slopes are on logarithmic axes. Without data they are taken to be about this, give or take the next.
const USUAL_SLOPE: f64 = 2.0;
const SLOPE_SD: f64 = 5.0;
/// The precision with which a falling slope is pulled back to level.
const FALL_PENALTY: f64 = 400.0;
/// Beyond all the data the curve goes on no more steeply than this.
const STEEPEST_GUESS: f64 = 3.0;
const WIDEST_LOG_SD: f64 = 1.2;
/// No rate is fitted or scored as lower, in disruptions a kilometre and hour.
pub(super) const LEAST_RATE: f64 = 1e-11;
const RATE_DIGITS: i32 = 5;
const LOG_SD_DIGITS: i32 = 3;

const MOST_NEWTON_STEPS: usize = 200;
const MOST_HALVINGS: i32 = 30;
/// A step that gains less log-likelihood than this is the last.
const SETTLED_GAIN: f64 = 1e-6;

/// An incident, as one curve is to explain it.
pub(super) struct Occurrence<'a> {
    /// The share of its interval at each knot.
    pub met: &'a ByKnot,
    /// The rate that other curves already give it.
    pub rate_from_others: f64,
}

impl Occurrence<'_> {
    fn whole_rate(&self, rate: &[f64]) -> f64 {
        self.met.through(rate) + self.rate_from_others
    }
}

pub(super) struct Fitted {
    pub rate: Vec<f64>,
    pub log_sd: Vec<f64>,
}

/// The logarithm of the rate at each bend.
type Heights = [f64; BENDS];

/// Where a knot lies on the broken line.
#[derive(Clone, Copy)]
struct Position {
    /// The bend below it.
    bend: usize,
    /// The share of the way to the next.
    up: f64,
}

impl Position {
    fn log_sd(self, covariance: &Mat<f64>) -> f64 {
        let Self { bend, up } = self;
        let variance = (1.0 - up).powi(2) * covariance[(bend, bend)]
            + 2.0 * up * (1.0 - up) * covariance[(bend, bend + 1)]
            + up * up * covariance[(bend + 1, bend + 1)];
        significant(variance.sqrt().min(WIDEST_LOG_SD), LOG_SD_DIGITS)
    }
}

/// A normal prior on a weighted sum of neighbouring heights.
struct PriorTerm {
    first_bend: usize,
    coefficients: Vec<f64>,
    mean: f64,
    precision: f64,
}

impl PriorTerm {
    fn miss(&self, heights: &Heights) -> f64 {
        dot(&self.coefficients, &heights[self.first_bend..][..self.coefficients.len()]) - self.mean
    }

    fn penalty(&self, heights: &Heights) -> f64 {
        self.precision * self.miss(heights).powi(2) / 2.0
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Falls {
    Penalised,
    Ignored,
}

struct Derivatives {
    gradient: Mat<f64>,
    /// Factored.
    curvature: Llt<f64>,
}

/// The best line under one stiffness.
struct Solution {
    log_evidence: f64,
    heights: Heights,
    covariance: Mat<f64>,
}

struct Problem<'a> {
    exposure: &'a ByKnot,
    incidents: &'a [Occurrence<'a>],
    /// The logarithm of the rain at each knot.
    log_rain: Vec<f64>,
    positions: Vec<Position>,
    /// Between bends, in the logarithm of the rain.
    gap: f64,
    bend_sd: f64,
}

/// The result is scaled to expect all the incidents, and is `None` if there are none.
/// `floor` is added to the rain before logarithms are taken, and makes a dry rate possible.
pub(super) fn fit(exposure: &ByKnot, incidents: &[Occurrence<'_>], floor: f64) -> Option<Fitted> {
    if incidents.is_empty() {
        return None;
    }
    let mut problem = Problem::new(exposure, incidents, floor);
    let Solution { heights, covariance, .. } = problem.solve()?;
    let rate = problem.rising_rate(&heights)?;
    let scale = problem.scale_to_expect_all(&rate);
    // A log with no incident in dry weather shows only that they are rare.
    let least = (JEFFREYS_CASES / exposure.total()).max(LEAST_RATE);
    let rate: Vec<f64> = rate.iter().map(|rate| significant((rate * scale).max(least), RATE_DIGITS)).collect();
    let log_sd = problem.positions.iter().map(|position| position.log_sd(&covariance)).collect();
    rate.iter().all(|rate| rate.is_finite()).then_some(Fitted { rate, log_sd })
}

impl<'a> Problem<'a> {
    fn new(exposure: &'a ByKnot, incidents: &'a [Occurrence<'a>], floor: f64) -> Self {
        let log_rain: Vec<f64> = (0..KNOTS).map(|knot| (knot_mm(knot) / floor).ln_1p()).collect();
        let gap = log_rain[KNOTS - 1] / (BENDS - 1) as f64;
        let position = |log_rain: &f64| {
            let in_bends = (log_rain / gap).min(BENDS as f64 - JUST_OVER_ONE);
            Position { bend: in_bends as usize, up: in_bends.fract() }
        };
        let positions = log_rain.iter().map(position).collect();
        Self { exposure, incidents, log_rain, positions, gap, bend_sd: 0.0 }
    }

    /// Tries each stiffness, starting from where the one before ended, and keeps the one with the most evidence.
    fn solve(&mut self) -> Option<Solution> {
        let straight: Heights = std::array::from_fn(|bend| self.gap * bend as f64);
        let shift = self.scale_to_expect_all(&self.rate(&straight)).ln();
        let mut heights = straight.map(|height| height + shift);

        let mut best: Option<Solution> = None;
        for bend_sd in STIFFNESSES {
            self.bend_sd = bend_sd;
            heights = self.climb(heights)?;
            // Falls are ruled out and not merely unlikely, so that penalty has no part in the uncertainty.
            let curvature = self.derivatives(&heights, Falls::Ignored)?.curvature;
            let log_determinant: f64 = (0..BENDS).map(|bend| curvature.L()[(bend, bend)].ln()).sum();
            let log_evidence = self.objective(&heights) - log_determinant - (BENDS - 2) as f64 * bend_sd.ln();
            if best.as_ref().is_none_or(|best| log_evidence > best.log_evidence) {
                best = Some(Solution { log_evidence, heights, covariance: curvature.inverse() });
            }
        }
        best
    }

    fn scale_to_expect_all(&self, rate: &[f64]) -> f64 {
        self.incidents.len() as f64 / self.exposure.through(rate)
    }

    fn rate(&self, heights: &Heights) -> Vec<f64> {
        let rate_at = |&Position { bend, up }| (heights[bend] * (1.0 - up) + heights[bend + 1] * up).exp();
        self.positions.iter().map(rate_at).collect()
    }

    /// The rate, kept from falling anywhere and from soaring beyond the data. `None` if there is no exposure.
    fn rising_rate(&self, heights: &Heights) -> Option<Vec<f64>> {
        let mut rate = self.rate(heights);
        let last_seen = self.exposure.amounts().iter().rposition(|&amount| amount > 0.0)?;
        for knot in 1..KNOTS {
            let log_step = self.log_rain[knot] - self.log_rain[knot - 1];
            let steepest = if knot > last_seen { (STEEPEST_GUESS * log_step).exp() } else { f64::MAX };
            rate[knot] = rate[knot].min(rate[knot - 1] * steepest).max(rate[knot - 1]);
        }
        Some(rate)
    }

    fn prior(&self, heights: &Heights, falls: Falls) -> Vec<PriorTerm> {
        let change_of_slope = |first_bend| PriorTerm {
            first_bend,
            coefficients: vec![1.0 / self.gap, -2.0 / self.gap, 1.0 / self.gap],
            mean: 0.0,
            precision: self.bend_sd.powi(-2),
        };
        let slope = |first_bend, mean, precision| PriorTerm {
            first_bend,
            coefficients: vec![-1.0 / self.gap, 1.0 / self.gap],
            mean,
            precision,
        };
        let mut terms: Vec<PriorTerm> = (0..BENDS - 2).map(change_of_slope).collect();
        terms.extend((0..BENDS - 1).map(|bend| slope(bend, USUAL_SLOPE, SLOPE_SD.powi(-2))));
        if falls == Falls::Penalised {
            let falling = (0..BENDS - 1).filter(|&bend| heights[bend + 1] < heights[bend]);
            terms.extend(falling.map(|bend| slope(bend, 0.0, FALL_PENALTY)));
        }
        terms
    }

    fn objective(&self, heights: &Heights) -> f64 {
        let rate = self.rate(heights);
        let log_rates: f64 = self.incidents.iter().map(|incident| incident.whole_rate(&rate).ln()).sum();
        let penalty: f64 = self.prior(heights, Falls::Penalised).iter().map(|term| term.penalty(heights)).sum();
        log_rates - self.exposure.through(&rate) - penalty
    }

    /// Where the true curvature is not positive, it gives the one that knowing each incident's hour would.
    fn derivatives(&self, heights: &Heights, falls: Falls) -> Option<Derivatives> {
        let rate = self.rate(heights);
        let mut gradient = Mat::<f64>::zeros(BENDS, 1);
        // The curvature if each incident's hour were known, and what is lost by not knowing it.
        let mut complete = Mat::<f64>::zeros(BENDS, BENDS);
        let mut lost = Mat::<f64>::zeros(BENDS, BENDS);

        // How many of the incidents each knot is to blame for.
        let mut blamed = vec![0.0; KNOTS];
        for incident in self.incidents {
            let whole_rate = incident.whole_rate(&rate);
            let mut by_bend = [0.0; BENDS];
            for (knot, amount) in incident.met.amounts().iter().enumerate().filter(|(_, amount)| **amount > 0.0) {
                let share = amount * rate[knot] / whole_rate;
                let Position { bend, up } = self.positions[knot];
                blamed[knot] += share;
                by_bend[bend] += share * (1.0 - up);
                by_bend[bend + 1] += share * up;
            }
            add_outer_product(&mut lost, 0, &by_bend, -1.0);
        }
        for (knot, &Position { bend, up }) in self.positions.iter().enumerate() {
            let expected = self.exposure.amounts()[knot] * rate[knot];
            gradient[(bend, 0)] += (blamed[knot] - expected) * (1.0 - up);
            gradient[(bend + 1, 0)] += (blamed[knot] - expected) * up;
            add_outer_product(&mut complete, bend, &[1.0 - up, up], expected);
            add_outer_product(&mut lost, bend, &[1.0 - up, up], blamed[knot]);
        }
        for term in self.prior(heights, falls) {
            let miss = term.miss(heights);
            for (bend, coefficient) in (term.first_bend..).zip(&term.coefficients) {
                gradient[(bend, 0)] -= term.precision * miss * coefficient;
            }
            add_outer_product(&mut complete, term.first_bend, &term.coefficients, term.precision);
        }
        let curvature = (&complete - &lost).llt(Side::Lower).or_else(|_| complete.llt(Side::Lower)).ok()?;
        Some(Derivatives { gradient, curvature })
    }

    /// Newton's method.
    fn climb(&self, mut heights: Heights) -> Option<Heights> {
        let mut reached = self.objective(&heights);
        for _ in 0..MOST_NEWTON_STEPS {
            let Derivatives { gradient, curvature } = self.derivatives(&heights, Falls::Penalised)?;
            let step = curvature.solve(&gradient);
            let Some((next, value)) = self.halve_until_it_gains(&heights, &step, reached) else { break };
            let gain = value - reached;
            heights = next;
            reached = value;
            if gain < SETTLED_GAIN {
                break;
            }
        }
        reached.is_finite().then_some(heights)
    }

    /// The heights after as much of `step` as beats `reached`, and the objective there.
    fn halve_until_it_gains(&self, heights: &Heights, step: &Mat<f64>, reached: f64) -> Option<(Heights, f64)> {
        (0..MOST_HALVINGS).find_map(|halvings| {
            let next: Heights = std::array::from_fn(|bend| heights[bend] + step[(bend, 0)] / f64::from(1 << halvings));
            let value = self.objective(&next);
            (value > reached).then_some((next, value))
        })
    }
}

/// Adds `weight` times the outer product of `terms` with itself, to the block that starts at row and column `first`.
fn add_outer_product(matrix: &mut Mat<f64>, first: usize, terms: &[f64], weight: f64) {
    for (row, a) in terms.iter().enumerate() {
        for (column, b) in terms.iter().enumerate() {
            matrix[(first + row, first + column)] += weight * a * b;
        }
    }
}
