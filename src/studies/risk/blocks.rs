//! How far a mean over a short record may be from the long-run mean, judged by how its weeks differ.

/// Running sums over blocks of hours, each with a count and the exposure that gave it.
#[derive(Clone, Copy, Default)]
pub(super) struct Blocks {
    open: [f64; 2],
    closed: usize,
    sums: [f64; 2],
    /// Of count x count, count x exposure and exposure x exposure.
    products: [f64; 3],
}

impl Blocks {
    pub(super) fn add(&mut self, count: f64, exposure: f64) {
        self.open = [self.open[0] + count, self.open[1] + exposure];
    }

    pub(super) fn close(&mut self) {
        let [count, exposure] = std::mem::take(&mut self.open);
        let [a, b, c] = self.products;
        self.closed += usize::from(exposure > 0.0);
        self.sums = [self.sums[0] + count, self.sums[1] + exposure];
        self.products = [a + count * count, b + count * exposure, c + exposure * exposure];
    }

    /// The variance of the ratio of the two sums, over its square. One block alone is taken to be as wrong as it is large.
    pub(super) fn relative_variance(&self) -> f64 {
        let ([count, exposure], [a, b, c]) = (self.sums, self.products);
        if self.closed < 2 || count <= 0.0 {
            return 1.0;
        }
        let scatter = a / (count * count) - 2.0 * b / (count * exposure) + c / (exposure * exposure);
        scatter.max(0.0) * self.closed as f64 / (self.closed - 1) as f64
    }
}
