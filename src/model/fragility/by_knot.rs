//! Exposure and incidents, shared out among the knots of a curve.

use super::curves::{KNOTS, between_knots};
use crate::{
    base::numeric::dot,
    model::rain::distribution::{QUADRATURE, Rain},
};

/// An amount at each knot of a curve.
#[derive(Clone, Debug)]
pub(super) struct ByKnot(Vec<f64>);

impl ByKnot {
    pub(super) fn new() -> Self {
        Self(vec![0.0; KNOTS])
    }

    /// Shares `amount` among the knots just as a curve is read in use, so that fitting and use treat the error alike.
    pub(super) fn add(&mut self, rain: Rain, amount: f64) {
        let centre = rain.centre();
        for (z, weight) in QUADRATURE {
            let (knot, share) = between_knots(centre + rain.spread * z);
            self.0[knot] += amount * weight * (1.0 - share);
            self.0[knot + 1] += amount * weight * share;
        }
    }

    pub(super) fn sum<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut sum = Self::new();
        for part in parts {
            for (total, amount) in sum.0.iter_mut().zip(&part.0) {
                *total += amount;
            }
        }
        sum
    }

    /// `share` of the way to `other`.
    pub(super) fn towards(&self, other: &Self, share: f64) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(own, other)| own + share * (other - own)).collect())
    }

    pub(super) fn amounts(&self) -> &[f64] {
        &self.0
    }

    pub(super) fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    /// The sum of each amount times the rate at its knot.
    pub(super) fn through(&self, rate: &[f64]) -> f64 {
        dot(&self.0, rate)
    }
}
