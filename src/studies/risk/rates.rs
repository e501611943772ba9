//! The curves as a table over every code of stored rain, made wetter if asked.

use std::ops::AddAssign;

use rayon::prelude::*;

use crate::model::{
    fragility::{Curve, Curves, history::ByCode},
    rain::{
        WINDOWS,
        distribution::{QUADRATURE, Rain},
        field::CodedRain,
    },
};

/// Expected disruptions, with what their limits need. Each part adds up over road and time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Load {
    pub count: f64,
    /// The count times the deviation of the curve's logarithm.
    pub curve_error: f64,
    /// The deviation that comes of not knowing the rain exactly.
    pub rain_error: f64,
    /// The count from rain heavier than any that the curves rest on.
    pub extrapolated: f64,
}

impl Load {
    #[inline]
    pub(crate) fn times(self, factor: f64) -> Self {
        Self {
            count: self.count * factor,
            curve_error: self.curve_error * factor,
            rain_error: self.rain_error * factor,
            extrapolated: self.extrapolated * factor,
        }
    }

    /// One of the other parts as a share of the count.
    pub(crate) fn share(self, part: f64) -> f64 {
        if self.count > 0.0 { part / self.count } else { 0.0 }
    }
}

impl AddAssign for Load {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.curve_error += other.curve_error;
        self.rain_error += other.rain_error;
        self.extrapolated += other.extrapolated;
    }
}

/// For each window, its part of the blended rate on a kilometre of average road.
pub(super) struct Rates(Vec<ByCode<Load>>);

impl Rates {
    /// Every total, and its error, is multiplied by `factor`.
    pub(super) fn new(curves: &Curves, factor: f64) -> Self {
        let table = |curve: &Curve| {
            let mut table = ByCode::new();
            let spreads =
                |mean: usize| (0..CodedRain::SPREADS).map(move |spread| CodedRain::bounded(mean as i32, spread as i32));
            for (code, rain) in (0..CodedRain::MEANS).flat_map(spreads).filter_map(|code| Some((code, code.rain()?))) {
                let rain = Rain { mean_mm: rain.mean_mm * factor, spread: rain.spread * factor.sqrt() };
                *table.at_mut(code) = load(curve, rain).times(curve.weight);
            }
            table
        };
        Self(curves.windows.par_iter().map(table).collect())
    }

    #[inline]
    pub(super) fn at(&self, codes: &[CodedRain; WINDOWS]) -> Load {
        let mut sum = Load::default();
        for (table, &code) in self.0.iter().zip(codes) {
            sum += table.at(code);
        }
        sum
    }
}

fn load(curve: &Curve, rain: Rain) -> Load {
    let rates = curve.rates(rain);
    let moment = |power| rates.iter().zip(QUADRATURE).map(|(rate, (_, weight))| rate.powi(power) * weight).sum::<f64>();
    let count = moment(1);
    Load {
        count,
        curve_error: count * curve.log_sd_at(rain.mean_mm),
        rain_error: (moment(2) - count * count).max(0.0).sqrt(),
        extrapolated: if rain.mean_mm > curve.supported_mm { count } else { 0.0 },
    }
}
