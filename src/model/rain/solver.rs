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

use crate::base::{
    geo::Point,
    numeric::{decay, dot, vectorised},
};

/// Targets in one block: few enough that the block stays in the processor's cache.
const BLOCK: usize = 128;

/// Best linear prediction from `n` gauges with `p` drift terms of unknown size.
pub(super) struct Solver {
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
pub(super) struct Block {
    /// The covariance with each gauge, which the caller fills.
    pub cross: Mat<f64>,
    whitened: Mat<f64>,
}

thread_local! {
    /// Each thread keeps its working space, as fresh memory for every block costs a tenth of the whole time.
    static SPARE: Cell<Option<Block>> = const { Cell::new(None) };
}

impl Solver {
    /// `covariances` writes a gauge's covariance with itself and with each later gauge. The `drift` columns must be
    /// independent. `None` if the covariance cannot be factored even with a little added to its diagonal.
    pub(super) fn new(covariances: impl Fn(usize, &mut [f64]), drift: &[Vec<f64>], values: &[f64]) -> Option<Self> {
        let n = values.len();
        let mut factor = Mat::zeros(n, n);
        let mut space = MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
        // Two gauges at one place with no nugget make the matrix singular; a trace of nugget averages them.
        [0.0, 1e-9, 1e-6, 1e-3].into_iter().find(|jitter| {
            (0..n).for_each(|gauge| covariances(gauge, &mut factor.col_as_slice_mut(gauge)[gauge..]));
            let scale = (0..n).map(|i| factor[(i, i)]).sum::<f64>() / n as f64;
            (0..n).for_each(|i| factor[(i, i)] += jitter * scale);
            let stack = MemStack::new(&mut space);
            cholesky_in_place(factor.as_mut(), Default::default(), Par::Seq, stack, Default::default()).is_ok()
                && (0..n).all(|i| factor[(i, i)].powi(2) > 1e-11 * scale)
        })?;
        let mut solver = Self {
            factor,
            whitener: OnceLock::new(),
            weights: Vec::new(),
            drift_sizes: Vec::new(),
            drift_basis: Vec::new(),
            drift_triangle: Vec::new(),
        };

        for column in drift {
            let mut column = solver.whiten(column);
            let mut parts = remove_projections(&mut column, &solver.drift_basis);
            let length = dot(&column, &column).sqrt();
            column.iter_mut().for_each(|value| *value /= length);
            parts.push(length);
            solver.drift_basis.push(column);
            solver.drift_triangle.push(parts);
        }
        let mut residual = solver.whiten(values);
        let mut sizes = remove_projections(&mut residual, &solver.drift_basis);
        for term in (0..sizes.len()).rev() {
            sizes[term] /= solver.drift_triangle[term][term];
            (0..term).for_each(|earlier| sizes[earlier] -= solver.drift_triangle[term][earlier] * sizes[term]);
        }
        solver.drift_sizes = sizes;
        let column = MatMut::from_column_major_slice_mut(&mut residual, n, 1);
        solve_upper_triangular_in_place(solver.factor.transpose(), column, Par::Seq);
        solver.weights = residual;
        solver.weights.iter().all(|weight| weight.is_finite()).then_some(solver)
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

    /// Each gauge's error when it is predicted from the others, and that error's variance. Only without drift terms.
    pub(super) fn leave_one_out(&self) -> impl Iterator<Item = (f64, f64)> {
        self.weights.iter().enumerate().map(|(i, weight)| {
            let column = &self.whitener().col_as_slice(i)[i..];
            let variance = 1.0 / dot(column, column);
            (weight * variance, variance)
        })
    }

    /// The estimate at a target with these covariances to the gauges and these drift values.
    #[inline(always)]
    pub(super) fn estimate(&self, cross: &[f64], drift: &[f64]) -> f64 {
        dot(cross, &self.weights) + dot(drift, &self.drift_sizes)
    }

    /// The costly step, after which [`Self::explained`] can be asked of each target in the block.
    pub(super) fn whiten_block(&self, block: &mut Block) {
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
    pub(super) fn in_blocks<T: Sync, R: Clone + Default + Send>(
        &self,
        targets: &[T],
        solve: impl Fn(&mut Block, &[T], &mut [R]) + Sync,
    ) -> Vec<R> {
        let mut results = vec![R::default(); targets.len()];
        targets.par_chunks(BLOCK).zip(results.par_chunks_mut(BLOCK)).for_each(|(targets, results)| {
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
    pub(super) fn whitened(&self, target: usize) -> &[f64] {
        self.whitened.col_as_slice(target)
    }
}

/// Takes from `column` its part along each of the orthonormal `basis`, and returns the sizes of those parts.
pub(super) fn remove_projections(column: &mut [f64], basis: &[Vec<f64>]) -> Vec<f64> {
    (basis.iter())
        .map(|unit| {
            let size = dot(unit, column);
            column.iter_mut().zip(unit).for_each(|(value, unit)| *value -= size * unit);
            size
        })
        .collect()
}

/// Gauge positions, laid out for loops that the compiler can vectorise.
pub(super) struct Sites {
    eastings: Vec<f64>,
    northings: Vec<f64>,
}

impl Sites {
    pub(super) fn new(places: impl Iterator<Item = Point>) -> Self {
        let (eastings, northings) = places.map(|place| (place.easting, place.northing)).unzip();
        Self { eastings, northings }
    }

    pub(super) fn place(&self, site: usize) -> Point {
        Point::new(self.eastings[site], self.northings[site])
    }

    /// Writes each site's distance from `place`.
    #[inline(always)]
    pub(super) fn distances_m(&self, place: Point, out: &mut [f64]) {
        for ((out, easting), northing) in out.iter_mut().zip(&self.eastings).zip(&self.northings) {
            let (east, north) = (easting - place.easting, northing - place.northing);
            *out = (east * east + north * north).sqrt();
        }
    }

    /// Writes exp(-distance / length) from `place` to each site.
    #[inline(always)]
    pub(super) fn closeness(&self, place: Point, length_m: f64, out: &mut [f64]) {
        self.distances_m(place, out);
        let per_m = 1.0 / length_m;
        for value in out {
            *value = decay(*value * per_m);
        }
    }

    /// [`Self::closeness`] between all the sites.
    pub(super) fn closeness_matrix(&self, length_m: f64) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.eastings.len(), self.eastings.len());
        vectorised(
            #[inline(always)]
            || {
                for site in 0..self.eastings.len() {
                    self.closeness(self.place(site), length_m, matrix.col_as_slice_mut(site));
                }
            },
        );
        matrix
    }
}
