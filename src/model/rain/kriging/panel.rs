//! Targets served a panel at a time, side by side in the lanes of the processor's vectors.
//!
//! A panel has a row for each gauge and a lane for each target. It stays in the cache from when its covariances are
//! worked out until they have been multiplied by the gauges' matrix, which is packed once for all panels. A general
//! matrix product packs both sides again at each call and writes out a result of which only the length is wanted.

use std::ops::{Index, IndexMut};

use faer::MatRef;
use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::site::Site;
use crate::base::geo::Point;

/// Three of the widest vectors. With [`HEIGHT`] sums for each, they fill most of the registers of AVX-512.
pub(super) const WIDTH: usize = 24;
const VECTORS: usize = 3;
/// The rows of a matrix that are multiplied at once.
const HEIGHT: usize = 8;
/// The same where there are only 16 registers. Twelve sums would fit on paper, but the compiler then keeps one of them
/// in memory, which halves the speed.
const NARROW_VECTORS: usize = 2;
const NARROW_HEIGHT: usize = HEIGHT / 2;
/// Fewer panels than this are not worth handing to another thread.
const LEAST_PANELS_PER_TASK: usize = 4;

/// One value for each target of a panel, aligned so that no vector straddles two lines of the cache.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub(super) const ZERO: Self = Self([0.0; WIDTH]);

    #[inline(always)]
    pub(super) fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..WIDTH {
            lanes[lane] = value(lane);
        }
        lanes
    }

    /// A panel that is not full repeats its last target.
    #[inline(always)]
    pub(super) fn of<T>(targets: &[T], value: impl Fn(&T) -> f64) -> Self {
        Self::from_fn(|lane| value(&targets[lane.min(targets.len() - 1)]))
    }
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

/// Where a panel's targets are.
pub(super) struct Spots {
    eastings: Lanes,
    northings: Lanes,
}

impl Spots {
    #[inline(always)]
    pub(super) fn new(targets: &[Site]) -> Self {
        Self {
            eastings: Lanes::of(targets, |site| site.place.easting),
            northings: Lanes::of(targets, |site| site.place.northing),
        }
    }

    #[inline(always)]
    pub(super) fn distances_m(&self, place: Point) -> Lanes {
        let mut distances_m = Lanes::ZERO;
        for lane in 0..WIDTH {
            let east = self.eastings[lane] - place.easting;
            let north = self.northings[lane] - place.northing;
            distances_m[lane] = (east * east + north * north).sqrt();
        }
        distances_m
    }
}

/// Hands `solve` working space of so many rows, each panel of `targets` and the place for its results, on all cores.
pub(super) fn in_panels<T: Sync, R: Clone + Default + Send>(
    targets: &[T],
    rows: usize,
    solve: impl Fn(&mut [Lanes], &[T], &mut [R]) + Sync,
) -> Vec<R> {
    let mut results = vec![R::default(); targets.len()];
    let panels = targets.par_chunks(WIDTH).zip(results.par_chunks_mut(WIDTH)).with_min_len(LEAST_PANELS_PER_TASK);
    panels.for_each_init(|| vec![Lanes::ZERO; rows], |space, (targets, results)| solve(space, targets, results));
    results
}

/// [`HEIGHT`] rows of a matrix, column by column. Rows past the end of the matrix are zero.
pub(super) struct Strip(Vec<[f64; HEIGHT]>);

impl Strip {
    pub(super) fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let column = |column| std::array::from_fn(|row| if row < rows { entry(row, column) } else { 0.0 });
        Self((0..columns).map(column).collect())
    }

    /// The rows of any matrix, in strips.
    pub(super) fn all_of(matrix: MatRef<'_, f64>) -> Vec<Self> {
        let strip = |top: usize| Self::new(matrix.nrows() - top, matrix.ncols(), |row, col| matrix[(top + row, col)]);
        (0..matrix.nrows()).step_by(HEIGHT).map(strip).collect()
    }

    /// The product with as many of a panel's first rows as the strip has columns.
    #[inline(always)]
    pub(super) fn times(&self, panel: &[Lanes]) -> [Lanes; HEIGHT] {
        let mut product = [Lanes::ZERO; HEIGHT];
        pulp::Arch::new().dispatch(Product { strip: &self.0, panel: &panel[..self.0.len()], product: &mut product });
        product
    }
}

/// A lower triangular matrix, packed for products with panels.
pub(super) struct Triangle(Vec<Strip>);

impl Triangle {
    /// What is above the diagonal is not read.
    pub(super) fn new(lower: MatRef<'_, f64>) -> Self {
        let size = lower.nrows();
        let strip = |top: usize| {
            let entry = |row: usize, col: usize| if col <= top + row { lower[(top + row, col)] } else { 0.0 };
            Strip::new(size - top, size.min(top + HEIGHT), entry)
        };
        Self((0..size).step_by(HEIGHT).map(strip).collect())
    }

    /// For each target, the squared length of this matrix times its column of the panel.
    #[inline(always)]
    pub(super) fn squared_lengths(&self, panel: &[Lanes]) -> Lanes {
        let mut sums = Lanes::ZERO;
        for strip in &self.0 {
            for row in &strip.times(panel) {
                for lane in 0..WIDTH {
                    sums[lane] += row[lane] * row[lane];
                }
            }
        }
        sums
    }
}

struct Product<'a> {
    strip: &'a [[f64; HEIGHT]],
    panel: &'a [Lanes],
    product: &'a mut [Lanes; HEIGHT],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        if S::REGISTER_COUNT > HEIGHT * VECTORS {
            self.in_tiles::<S, HEIGHT, VECTORS>(simd);
        } else {
            self.in_tiles::<S, NARROW_HEIGHT, NARROW_VECTORS>(simd);
        }
    }
}

impl Product<'_> {
    #[inline(always)]
    fn in_tiles<S: Simd, const ROWS: usize, const ACROSS: usize>(&mut self, simd: S) {
        for first_vector in (0..WIDTH / S::F64_LANES).step_by(ACROSS) {
            for first_row in (0..HEIGHT).step_by(ROWS) {
                self.tile::<S, ROWS, ACROSS>(simd, first_row, first_vector);
            }
        }
    }

    /// The part of the product whose sums all fit in registers.
    #[inline(always)]
    fn tile<S: Simd, const ROWS: usize, const ACROSS: usize>(
        &mut self,
        simd: S,
        first_row: usize,
        first_vector: usize,
    ) {
        let mut sums = [[simd.splat_f64s(0.0); ACROSS]; ROWS];
        for (column, lanes) in self.strip.iter().zip(self.panel) {
            let vectors = &S::as_simd_f64s(&lanes.0).0[first_vector..][..ACROSS];
            for row in 0..ROWS {
                let entry = simd.splat_f64s(column[first_row + row]);
                for vector in 0..ACROSS {
                    sums[row][vector] = simd.mul_add_e_f64s(entry, vectors[vector], sums[row][vector]);
                }
            }
        }
        for (lanes, sums) in self.product[first_row..].iter_mut().zip(sums) {
            S::as_mut_simd_f64s(&mut lanes.0).0[first_vector..][..ACROSS].copy_from_slice(&sums);
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::base::numeric::{random, standard_normal};

    fn random_matrix(rows: usize, columns: usize) -> Mat<f64> {
        let mut random = random(rows as u64, columns as u64);
        Mat::from_fn(rows, columns, |_, _| standard_normal(&mut random))
    }

    fn panel_of(matrix: &Mat<f64>) -> Vec<Lanes> {
        (0..matrix.nrows()).map(|row| Lanes::from_fn(|lane| matrix[(row, lane)])).collect()
    }

    #[test]
    fn triangles_of_every_size_agree_with_the_general_product() {
        for size in 0..3 * HEIGHT + 2 {
            let (full, cross) = (random_matrix(size, size), random_matrix(size, WIDTH));
            let lower = Mat::from_fn(size, size, |row, col| if col <= row { full[(row, col)] } else { 0.0 });
            let found = Triangle::new(full.as_ref()).squared_lengths(&panel_of(&cross));
            for (lane, wanted) in (&lower * &cross).col_iter().enumerate() {
                assert!((found[lane] - wanted.squared_norm_l2()).abs() < 1e-10, "size {size}");
            }
        }
    }

    #[test]
    fn narrower_processors_give_the_same_product() {
        let (matrix, cross) = (random_matrix(HEIGHT, 37), random_matrix(37, WIDTH));
        let (strips, panel, wanted) = (Strip::all_of(matrix.as_ref()), panel_of(&cross), &matrix * &cross);
        let mut processors = vec![pulp::Arch::new(), pulp::Arch::Scalar];
        #[cfg(target_arch = "x86_64")]
        processors.extend(pulp::x86::V3::try_new().map(pulp::Arch::V3));
        for processor in processors {
            let mut product = [Lanes::ZERO; HEIGHT];
            processor.dispatch(Product { strip: &strips[0].0, panel: &panel, product: &mut product });
            let found = Mat::from_fn(HEIGHT, WIDTH, |row, lane| product[row][lane]);
            assert!((&found - &wanted).norm_max() < 1e-12, "{processor:?}");
        }
    }
}
