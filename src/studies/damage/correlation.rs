//! How far along the ground a weakness to water reaches.

use serde::Serialize;

use crate::base::units::PERCENT;

/// One term of a correlation: `weight` x exp(-d / `length_m`).
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Kernel {
    pub length_m: f64,
    pub weight: f64,
}

/// Kernels whose weights add up to 1.
#[derive(Clone)]
pub(crate) struct Correlation(Vec<Kernel>);

impl Correlation {
    pub(crate) fn single(length_m: f64) -> Self {
        Self(vec![Kernel { length_m, weight: 1.0 }])
    }

    /// The weights are scaled to add up to 1.
    pub(crate) fn sum_of(kernels: &[Kernel]) -> Self {
        let total: f64 = kernels.iter().map(|kernel| kernel.weight).sum();
        Self(kernels.iter().map(|&kernel| Kernel { weight: kernel.weight / total, ..kernel }).collect())
    }

    pub(super) fn kernels(&self) -> &[Kernel] {
        &self.0
    }

    /// `None` for a sum.
    pub(super) fn length_m(&self) -> Option<f64> {
        if let [only] = self.kernels() { Some(only.length_m) } else { None }
    }

    pub(super) fn words(&self) -> String {
        if let Some(length_m) = self.length_m() {
            return format!("{length_m} m");
        }
        let term = |kernel: &Kernel| format!("{:.0}% at {} m", kernel.weight * PERCENT, kernel.length_m);
        let terms: Vec<String> = self.kernels().iter().map(term).collect();
        terms.join(" + ")
    }
}
