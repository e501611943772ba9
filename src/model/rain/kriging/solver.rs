//! The one kriging solver: factor the gauges' covariance once, then serve targets a panel at a time.

use std::sync::OnceLock;

use faer::{
    Mat, MatMut, MatRef, Par,
    dyn_stack::{MemBuffer, MemStack},
    linalg::{
        cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch},
        triangular_inverse::invert_lower_triangular,
        triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place},
    },
};

use super::panel::{Lanes, Strip, Triangle, WIDTH};
use crate::base::numeric::dot;

/// Two gauges at one place with no nugget make the covariance singular; a trace of nugget averages them.
/// These shares of the mean variance are tried in turn.
const JITTERS: [f64; 4] = [0.0, 1e-9, 1e-6, 1e-3];
/// A squared pivot under this share of the mean variance counts as singular.
const LEAST_PIVOT_SHARE: f64 = 1e-11;

/// Best linear prediction from `n` gauges with `p` drift terms of unknown size.
pub(crate) struct Solver {
    /// L in the lower triangle, where the covariance C = L Lᵀ.
    factor: Mat<f64>,
    /// W = L⁻¹, which only variances need.
    whitener: OnceLock<Mat<f64>>,
    /// C⁻¹ (values - drift β)
    weights: Vec<f64>,
    /// β
    drift_sizes: Vec<f64>,
    /// Orthonormal columns Q with W F = Q R, for the drift F at the gauges.
    drift_basis: Vec<Vec<f64>>,
    /// The columns of R.
    drift_triangle: Vec<Vec<f64>>,
}

/// A gauge predicted from the others.
#[derive(Clone, Copy)]
pub(super) struct LeftOut {
    /// Its value less the prediction.
    pub error: f64,
    pub variance: f64,
}

impl Solver {
    /// `covariances` writes a gauge's covariance with itself and with each later gauge. The `drift` columns must be
    /// independent. `None` if the covariance cannot be factored even with a little added to its diagonal.
    pub(crate) fn new(covariances: impl Fn(usize, &mut [f64]), drift: &[Vec<f64>], values: &[f64]) -> Option<Self> {
        let mut solver = Self {
            factor: cholesky_factor(values.len(), covariances)?,
            whitener: OnceLock::new(),
            weights: Vec::new(),
            drift_sizes: Vec::new(),
            drift_basis: Vec::new(),
            drift_triangle: Vec::new(),
        };
        for column in drift {
            solver.add_drift_term(column);
        }
        solver.fit(values);
        solver.weights.iter().all(|weight| weight.is_finite()).then_some(solver)
    }

    /// One step of Gram-Schmidt, which adds a column to Q and to R.
    fn add_drift_term(&mut self, at_gauges: &[f64]) {
        let mut column = self.whiten(at_gauges);
        let mut parts = remove_projections(&mut column, &self.drift_basis);
        let length = dot(&column, &column).sqrt();
        for value in &mut column {
            *value /= length;
        }
        parts.push(length);
        self.drift_basis.push(column);
        self.drift_triangle.push(parts);
    }

    /// Finds the drift's sizes and the gauges' weights.
    fn fit(&mut self, values: &[f64]) {
        let mut residual = self.whiten(values);
        let mut sizes = remove_projections(&mut residual, &self.drift_basis);
        // Back-substitution through R.
        for (term, column) in self.drift_triangle.iter().enumerate().rev() {
            sizes[term] /= column[term];
            for earlier in 0..term {
                sizes[earlier] -= column[earlier] * sizes[term];
            }
        }
        self.drift_sizes = sizes;

        self.weights = self.as_weights(residual);
    }

    /// Wᵀ v. Its product with a target's covariances is that of v with those covariances whitened.
    fn as_weights(&self, mut whitened: Vec<f64>) -> Vec<f64> {
        let column = MatMut::from_column_major_slice_mut(&mut whitened, self.factor.nrows(), 1);
        solve_upper_triangular_in_place(self.factor.transpose(), column, Par::Seq);
        whitened
    }

    fn whiten(&self, values: &[f64]) -> Vec<f64> {
        let mut whitened = values.to_vec();
        self.whiten_columns(MatMut::from_column_major_slice_mut(&mut whitened, values.len(), 1));
        whitened
    }

    /// Multiplies each column by W.
    pub(crate) fn whiten_columns(&self, columns: MatMut<'_, f64>) {
        solve_lower_triangular_in_place(self.factor.as_ref(), columns, Par::Seq);
    }

    fn whitener(&self) -> &Mat<f64> {
        self.whitener.get_or_init(|| inverse_of_lower(self.factor.as_ref()))
    }

    pub(super) fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Each gauge in turn. Only without drift terms.
    pub(super) fn leave_one_out(&self) -> impl Iterator<Item = LeftOut> {
        self.weights.iter().enumerate().map(|(i, weight)| {
            let column = &self.whitener().col_as_slice(i)[i..];
            let variance = 1.0 / dot(column, column);
            LeftOut { error: weight * variance, variance }
        })
    }

    pub(super) fn predictor(&self) -> Predictor<'_> {
        let mut rows = vec![self.weights.clone()];
        rows.extend(self.drift_basis.iter().map(|basis| self.as_weights(basis.clone())));
        Predictor {
            solver: self,
            whitener: Triangle::new(self.whitener().as_ref()),
            sums: Strip::new(rows.len(), self.weights.len(), |row, gauge| rows[row][gauge]),
        }
    }
}

/// A solver with its matrices packed for panels of targets.
pub(super) struct Predictor<'a> {
    solver: &'a Solver,
    whitener: Triangle,
    /// The gauges' weights, and then each column of Q as weights.
    sums: Strip,
}

pub(super) struct Predicted {
    pub estimate: Lanes,
    /// How much the gauges take off the variance, less what the unknown drift adds.
    pub explained: Lanes,
}

impl Predictor<'_> {
    /// `cross` has the targets' covariances with each gauge. `drift` has their value of each term, and is used up.
    #[inline(always)]
    pub(super) fn predict(&self, cross: &[Lanes], drift: &mut [Lanes]) -> Predicted {
        let [mut estimate, along_drift @ ..] = self.sums.times(cross);
        let mut explained = self.whitener.squared_lengths(cross);
        for (term, triangle) in self.solver.drift_triangle.iter().enumerate() {
            for lane in 0..WIDTH {
                estimate[lane] += self.solver.drift_sizes[term] * drift[term][lane];
                // Forward substitution through Rᵀ.
                for earlier in 0..term {
                    drift[term][lane] -= triangle[earlier] * drift[earlier][lane];
                }
                drift[term][lane] /= triangle[term];
                explained[lane] -= (drift[term][lane] - along_drift[term][lane]).powi(2);
            }
        }
        Predicted { estimate, explained }
    }
}

pub(super) fn inverse_of_lower(lower: MatRef<'_, f64>) -> Mat<f64> {
    let mut inverse = Mat::zeros(lower.nrows(), lower.ncols());
    invert_lower_triangular(inverse.as_mut(), lower, Par::Seq);
    inverse
}

/// L for `n` gauges, with the least jitter that gives a sound one.
pub(super) fn cholesky_factor(n: usize, covariances: impl Fn(usize, &mut [f64])) -> Option<Mat<f64>> {
    let mut factor = Mat::zeros(n, n);
    let mut space = MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
    for jitter in JITTERS {
        for gauge in 0..n {
            covariances(gauge, &mut factor.col_as_slice_mut(gauge)[gauge..]);
        }
        let mean_variance = (0..n).map(|i| factor[(i, i)]).sum::<f64>() / n as f64;
        for i in 0..n {
            factor[(i, i)] += jitter * mean_variance;
        }
        let stack = MemStack::new(&mut space);
        let outcome = cholesky_in_place(factor.as_mut(), Default::default(), Par::Seq, stack, Default::default());
        if outcome.is_ok() && (0..n).all(|i| factor[(i, i)].powi(2) > LEAST_PIVOT_SHARE * mean_variance) {
            return Some(factor);
        }
    }
    None
}

/// Takes from `column` its part along each of the orthonormal `basis`, and returns the sizes of those parts.
pub(super) fn remove_projections(column: &mut [f64], basis: &[Vec<f64>]) -> Vec<f64> {
    let mut sizes = Vec::with_capacity(basis.len());
    for unit in basis {
        let size = dot(unit, column);
        for (value, unit) in column.iter_mut().zip(unit) {
            *value -= size * unit;
        }
        sizes.push(size);
    }
    sizes
}
