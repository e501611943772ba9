//! The curves as a table over every code of stored rain, made wetter if asked.

use std::ops::AddAssign;

use rayon::prelude::*;

use crate::model::{
    fragility::{Curve, Curves, exposure::Exposed, history::ByCode},
    incidents::cause::ByCause,
    rain::{
        WINDOWS,
        distribution::{QUADRATURE, Rain},
        field::CodedRain,
    },
};

/// Expected disruptions, with what their limits need. Each part adds up over road and time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Load {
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
    pub(super) fn times(self, factor: f64) -> Self {
        Self {
            count: self.count * factor,
            curve_error: self.curve_error * factor,
            rain_error: self.rain_error * factor,
            extrapolated: self.extrapolated * factor,
        }
    }

    /// `None` if there are none.
    pub(super) fn total(mut loads: impl Iterator<Item = Self>) -> Option<Self> {
        let mut total = loads.next()?;
        for load in loads {
            total += load;
        }
        Some(total)
    }

    /// One of the other parts as a share of the count.
    pub(super) fn share(self, part: f64) -> f64 {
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

pub(super) struct Rates {
    /// For each window, its part of the blended rate on a kilometre of average road.
    floods: Vec<ByCode<Load>>,
    /// `None` if those count landslides too.
    landslides: Option<ByCode<Load>>,
}

impl Rates {
    /// Every total, and its error, is multiplied by `factor`.
    pub(super) fn new(curves: &Curves, factor: f64) -> Self {
        Self {
            floods: curves.windows.par_iter().map(|curve| table(curve, factor)).collect(),
            landslides: curves.slides.as_ref().map(|slides| table(&slides.curve, factor)),
        }
    }

    /// On one segment.
    #[inline]
    pub(super) fn at(&self, codes: &[CodedRain; WINDOWS], two_days: Rain, exposed: ByCause<Exposed>) -> Load {
        let ByCause { flood, landslide } = exposed;
        let root_factor = flood.rain_factor.sqrt() as f32;
        let mut per_km = Load::default();
        for (table, &code) in self.floods.iter().zip(codes) {
            per_km += table.at(code.times_square_of(root_factor));
        }
        let mut sum = per_km.times(flood.km);
        if let Some(table) = &self.landslides {
            sum += table.at(CodedRain::new(two_days.times(landslide.rain_factor))).times(landslide.km);
        }
        sum
    }
}

fn table(curve: &Curve, factor: f64) -> ByCode<Load> {
    ByCode::from_fn(|rain| load(curve, rain.times(factor)).times(curve.weight))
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
