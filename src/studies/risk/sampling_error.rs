//! How far a mean over a short record may be from the long-run mean, judged by how its weeks differ.

/// A count, and the exposure that gave it.
#[derive(Clone, Copy, Default)]
pub(super) struct Counted {
    pub count: f64,
    pub exposure: f64,
}

impl Counted {
    pub(super) fn add(&mut self, count: f64, exposure: f64) {
        self.count += count;
        self.exposure += exposure;
    }
}

/// Running sums over blocks of hours.
#[derive(Clone, Copy, Default)]
pub(super) struct Blocks {
    open: Counted,
    /// How many closed blocks had any exposure.
    closed: usize,
    total: Counted,
    count_squares: f64,
    /// Of count times exposure.
    products: f64,
    exposure_squares: f64,
}

impl Blocks {
    pub(super) fn add(&mut self, count: f64, exposure: f64) {
        self.open.add(count, exposure);
    }

    pub(super) fn close(&mut self) {
        let Counted { count, exposure } = self.open;
        self.open = Counted::default();
        self.closed += usize::from(exposure > 0.0);
        self.total.add(count, exposure);
        self.count_squares += count * count;
        self.products += count * exposure;
        self.exposure_squares += exposure * exposure;
    }

    /// The variance of the ratio of the two totals, over its square. One block alone is taken to be as wrong as it is
    /// large.
    pub(super) fn relative_variance(&self) -> f64 {
        let Counted { count, exposure } = self.total;
        if self.closed < 2 || count <= 0.0 {
            return 1.0;
        }
        let of_count = self.count_squares / (count * count);
        let shared = 2.0 * self.products / (count * exposure);
        let of_exposure = self.exposure_squares / (exposure * exposure);
        let scatter = of_count - shared + of_exposure;
        scatter.max(0.0) * self.closed as f64 / (self.closed - 1) as f64
    }
}
