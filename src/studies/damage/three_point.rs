//! A quantity known by its least, likeliest and greatest values.

use rand::RngExt;
use rand_distr::Beta;

use crate::base::numeric::Random;

/// How much the mode counts for in a PERT distribution, against one for each end.
const PERT_MODE_WEIGHT: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ThreePoint {
    pub minimum: f64,
    pub mode: f64,
    pub maximum: f64,
}

impl ThreePoint {
    pub(super) fn triangular_quantile(self, p: f64) -> f64 {
        let width = self.maximum - self.minimum;
        let rise = self.mode - self.minimum;
        if p * width < rise {
            self.minimum + (p * width * rise).sqrt()
        } else {
            self.maximum - ((1.0 - p) * width * (width - rise)).sqrt()
        }
    }

    pub(super) fn draw_pert(self, random: &mut Random) -> f64 {
        let Self { minimum, mode, maximum } = self;
        let width = maximum - minimum;
        let alpha = 1.0 + PERT_MODE_WEIGHT * (mode - minimum) / width;
        let beta = 1.0 + PERT_MODE_WEIGHT * (maximum - mode) / width;
        match Beta::new(alpha, beta) {
            Ok(shape) if width > 0.0 => minimum + width * random.sample(shape),
            _ => mode,
        }
    }
}
