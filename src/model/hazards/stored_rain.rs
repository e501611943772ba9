//! Stored rain, through any curves, to disruptions on links.
//!
//! Stored rain has few enough codes that each one's rate can be looked up, which is ten times quicker than working
//! it out. Only the expected count is kept, and not its limits, which no alert rests on.

use std::ops::Range;

use rayon::prelude::*;

use super::{
    Expected,
    rain::{LinkRain, driving_window_h, exposure_km, is_extrapolated, mean_over_rain_error},
};
use crate::model::{
    fragility::{Curve, Curves, history::ByCode},
    network::Segments,
    rain::{
        WINDOWS,
        field::{Basis, CodedField},
    },
};

/// One version of the curves, on one network.
pub(crate) struct RateTable<'a> {
    curves: &'a Curves,
    segments: &'a Segments,
    exposure_km: Vec<f64>,
    /// For each window, its part of the blended rate on a kilometre of average road.
    rates: Vec<ByCode<f64>>,
}

impl<'a> RateTable<'a> {
    pub(crate) fn new(segments: &'a Segments, curves: &'a Curves) -> Self {
        let table = |curve: &Curve| ByCode::from_fn(|rain| curve.weight * mean_over_rain_error(curve.rates(rain)));
        let rates = curves.windows.par_iter().map(table).collect();
        Self { curves, segments, exposure_km: exposure_km(segments, curves), rates }
    }

    /// `None` for a link with no data. The codes do not say what they rest on, nor whether any window lacked hours.
    pub(crate) fn on_links(&self, field: &CodedField, is_complete: impl Fn(usize) -> bool) -> Vec<Option<LinkRain>> {
        let link = |(link, segments): (usize, &Range<usize>)| self.on_link(field, segments.clone(), is_complete(link));
        self.segments.of_link.iter().enumerate().map(link).collect()
    }

    fn on_link(&self, field: &CodedField, segments: Range<usize>, is_complete: bool) -> Option<LinkRain> {
        let exposure_km = &self.exposure_km[segments.clone()];
        let mut by_window = [0.0; WINDOWS];
        let mut wettest_mm = [0.0; WINDOWS];
        for (window, rates) in self.rates.iter().enumerate() {
            let codes = &field.window(window)[segments.clone()];
            wettest_mm[window] = codes.iter().max_by_key(|code| code.mean)?.rain()?.mean_mm;
            by_window[window] = codes.iter().zip(exposure_km).map(|(&code, km)| rates.at(code) * km).sum();
        }
        let known = field.window(0)[segments.clone()].iter().filter(|code| code.is_known()).count();
        Some(LinkRain {
            starting: Expected { count: by_window.iter().sum(), sd: 0.0 },
            wettest_mm,
            driving_window_h: driving_window_h(&by_window)?,
            basis: Basis::Unknown,
            coverage: known as f64 / segments.len() as f64,
            complete: [is_complete; WINDOWS],
            extrapolated: is_extrapolated(self.curves, wettest_mm),
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::{
        base::numeric::random,
        model::{
            hazards::rain::on_links,
            network::schematic::schematic,
            rain::{
                distribution::Rain,
                field::{Field, PlaceRain},
            },
        },
    };

    #[test]
    fn stored_rain_gives_what_the_live_hour_gave_to_within_its_rounding() {
        let (segments, curves) = (schematic().segments(), Curves::starting());
        let random = &mut random(12, 0);
        let mut place = |segment: usize| {
            let totals = [4.0, 9.0, 16.0, 25.0, 40.0]
                .map(|mm| Rain { mean_mm: mm * random.random_range(0.5..2.0), spread: 0.5 });
            // Some links lose all their data, and some a part.
            (segment % 200 > 60).then_some(PlaceRain { totals, complete: [true; WINDOWS], basis: Basis::Gauges })
        };
        let field: Field = (0..segments.middles.len()).map(&mut place).collect();
        let live = on_links(&segments, &exposure_km(&segments, &curves), &curves, &field);
        let stored = RateTable::new(&segments, &curves).on_links(&CodedField::new(&field), |_| true);
        assert!(live.iter().any(Option::is_none) && live.iter().flatten().any(|link| link.coverage < 1.0));
        for (live, stored) in live.iter().zip(&stored) {
            assert_eq!(live.as_ref().map(|link| link.coverage), stored.as_ref().map(|link| link.coverage));
            if let (Some(live), Some(stored)) = (live, stored) {
                assert!((stored.starting.count / live.starting.count - 1.0).abs() < 0.03, "{live:?} {stored:?}");
            }
        }
    }
}
