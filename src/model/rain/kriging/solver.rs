//! The one kriging solver: factor the gauges' covariance once, then serve targets in blocks of matrix products.

use std::{cell::Cell, sync::OnceLock};

use faer::{
    Accum, Mat, MatMut, Par,
    dyn_stack::{MemBuffer, MemStack},
    linalg::{
        cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch},
        matmul::triangular::{self, BlockStructure},
        triangular_inverse::invert_lower_triangular,
        triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place},
    },
};
use rayon::prelude::*;

use crate::base::numeric::dot;

/// Targets in one block: few enough that the block stays in the processor's cache.
const BLOCK_TARGETS: usize = 128;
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

/// Working space for one block of targets, one column to a target.
pub(crate) struct Block {
    /// The covariance with each gauge, which the caller fills.
    pub cross: Mat<f64>,
    whitened: Mat<f64>,
}

/// A gauge predicted from the others.
#[derive(Clone, Copy)]
pub(super) struct LeftOut {
    /// Its value less the prediction.
    pub error: f64,
    pub variance: f64,
}

thread_local! {
    /// Each thread keeps its working space, as fresh memory for every block costs a tenth of the whole time.
    static SPARE: Cell<Option<Block>> = const { Cell::new(None) };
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

        let column = MatMut::from_column_major_slice_mut(&mut residual, values.len(), 1);
        solve_upper_triangular_in_place(self.factor.transpose(), column, Par::Seq);
        self.weights = residual;
    }

    fn whiten(&self, values: &[f64]) -> Vec<f64> {
        let mut whitened = values.to_vec();
        let column = MatMut::from_column_major_slice_mut(&mut whitened, values.len(), 1);
        solve_lower_triangular_in_place(self.factor.as_ref(), column, Par::Seq);
        whitened
    }

    fn whitener(&self) -> &Mat<f64> {
        self.whitener.get_or_init(|| {
            let mut whitener = Mat::zeros(self.gauges(), self.gauges());
            invert_lower_triangular(whitener.as_mut(), self.factor.as_ref(), Par::Seq);
            whitener
        })
    }

    pub(super) fn gauges(&self) -> usize {
        self.weights.len()
    }

    /// Each gauge in turn. Only without drift terms.
    pub(super) fn leave_one_out(&self) -> impl Iterator<Item = LeftOut> {
        self.weights.iter().enumerate().map(|(i, weight)| {
            let column = &self.whitener().col_as_slice(i)[i..];
            let variance = 1.0 / dot(column, column);
            LeftOut { error: weight * variance, variance }
        })
    }

    /// The estimate at a target with these covariances to the gauges and these drift values.
    #[inline(always)]
    pub(super) fn estimate(&self, cross: &[f64], drift: &[f64]) -> f64 {
        dot(cross, &self.weights) + dot(drift, &self.drift_sizes)
    }

    /// The costly step, after which [`Self::explained`] can be asked of each target in the block.
    pub(crate) fn whiten_block(&self, block: &mut Block) {
        triangular::matmul(
            block.whitened.as_mut(),
            BlockStructure::Rectangular,
            Accum::Replace,
            self.whitener().as_ref(),
            BlockStructure::TriangularLower,
            block.cross.as_ref(),
            BlockStructure::Rectangular,
            1.0,
            Par::Seq,
        );
    }

    /// How much the gauges take off a target's variance, less what the unknown drift adds. `drift` is used up.
    #[inline(always)]
    pub(super) fn explained(&self, block: &Block, target: usize, drift: &mut [f64]) -> f64 {
        let whitened = block.whitened(target);
        let mut explained = dot(whitened, whitened);
        for (term, (basis, triangle)) in self.drift_basis.iter().zip(&self.drift_triangle).enumerate() {
            drift[term] = (drift[term] - dot(&triangle[..term], &drift[..term])) / triangle[term];
            explained -= (drift[term] - dot(basis, whitened)).powi(2);
        }
        explained
    }

    /// Hands `solve` each block of `targets` with the place for its results, on all cores.
    pub(crate) fn in_blocks<T: Sync, R: Clone + Default + Send>(
        &self,
        targets: &[T],
        solve: impl Fn(&mut Block, &[T], &mut [R]) + Sync,
    ) -> Vec<R> {
        let mut results = vec![R::default(); targets.len()];
        targets.par_chunks(BLOCK_TARGETS).zip(results.par_chunks_mut(BLOCK_TARGETS)).for_each(|(targets, results)| {
            let mut block = SPARE.take().unwrap_or_else(|| Block { cross: Mat::new(), whitened: Mat::new() });
            block.cross.resize_with(self.gauges(), targets.len(), |_, _| 0.0);
            block.whitened.resize_with(self.gauges(), targets.len(), |_, _| 0.0);
            solve(&mut block, targets, results);
            SPARE.set(Some(block));
        });
        results
    }
}

impl Block {
    #[inline(always)]
    pub(crate) fn whitened(&self, target: usize) -> &[f64] {
        self.whitened.col_as_slice(target)
    }
}

/// L for `n` gauges, with the least jitter that gives a sound one.
fn cholesky_factor(n: usize, covariances: impl Fn(usize, &mut [f64])) -> Option<Mat<f64>> {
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
