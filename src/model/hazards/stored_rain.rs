//! Stored rain, through any curves, to disruptions on links.
//!
//! Stored rain has few enough codes that each one's rate can be looked up, which is ten times quicker than working
//! it out. Only the expected count is kept, and not its limits, which no alert rests on.

use std::ops::Range;

use rayon::prelude::*;

use super::{
    Expected,
    rain::{Footing, LinkRain, driving_window_h, sum},
};
use crate::model::{
    fragility::{Curve, exposure::Exposure, history::ByCode},
    incidents::cause::ByCause,
    network::Segments,
    rain::{
        WINDOWS,
        field::{CodedField, CodedRain, DayTotals},
    },
};

/// One version of the curves, on one network.
pub(crate) struct RateTable<'a> {
    exposure: Exposure<'a>,
    segments: &'a Segments,
    /// For each segment, the root of what its rain is multiplied by for floods.
    root_factors: Vec<f32>,
    /// For each window, its part of the blended rate of floods on a kilometre of average road.
    floods: Vec<ByCode<f32>>,
    landslides: ByCode<f32>,
}

impl<'a> RateTable<'a> {
    pub(crate) fn new(segments: &'a Segments, exposure: Exposure<'a>) -> Self {
        let table = |curve: &Curve| ByCode::from_fn(|rain| curve.weighted_rate(rain) as f32);
        Self {
            segments,
            root_factors: exposure.segments.iter().map(|exposed| exposed.flood.rain_factor.sqrt() as f32).collect(),
            floods: exposure.curves.windows.par_iter().map(table).collect(),
            landslides: table(&exposure.slides.curve),
            exposure,
        }
    }

    /// `None` for a link with no data. Only what an alert rests on is given. The codes do not say where they came
    /// from, so `footings` does, by link. Without the day before no rate is worked out, and nothing starts.
    pub(crate) fn on_links(
        &self,
        field: &CodedField,
        day_before: Option<&DayTotals>,
        footings: &[Footing],
    ) -> Vec<Option<LinkRain>> {
        let link = |(link, segments): (usize, &Range<usize>)| {
            self.on_link(field, day_before, segments.clone(), footings.get(link).copied().unwrap_or(Footing::UNTOLD))
        };
        self.segments.of_link.iter().enumerate().map(link).collect()
    }

    fn on_link(
        &self,
        field: &CodedField,
        day_before: Option<&DayTotals>,
        segments: Range<usize>,
        footing: Footing,
    ) -> Option<LinkRain> {
        let codes: [&[CodedRain]; WINDOWS] = std::array::from_fn(|window| field.window(window));
        let known = codes[0][segments.clone()].iter().filter(|code| code.is_known()).count();
        let mut by_window = [0.0; WINDOWS];
        let starting_on = |segment: usize| {
            let Some(day_before) = day_before.filter(|_| codes[0][segment].is_known()) else {
                return ByCause::default();
            };
            let ByCause { flood, landslide } = self.exposure.segments[segment];
            let mut floods = 0.0;
            for (window, rates) in self.floods.iter().enumerate() {
                let count =
                    flood.km * f64::from(rates.at(codes[window][segment].times_square_of(self.root_factors[segment])));
                by_window[window] += count;
                floods += count;
            }
            let two_days = CodedRain::new(field.two_days(segment, day_before).times(landslide.rain_factor));
            let landslides = landslide.km * f64::from(self.landslides.at(two_days));
            self.exposure.counted_once(ByCause { flood: floods, landslide: landslides })
        };
        let by_segment: Vec<ByCause<f64>> = segments.clone().map(starting_on).collect();
        (known > 0).then_some(LinkRain {
            starting: sum(&by_segment).map(Expected::exact),
            by_segment,
            wettest_mm: [0.0; WINDOWS],
            driving_window_h: driving_window_h(&by_window)?,
            footing,
            coverage: known as f64 / segments.len() as f64,
            lacks_day_before: false,
            extrapolated: false,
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
            fragility::Curves,
            hazards::rain::on_links,
            network::schematic::schematic,
            rain::{
                distribution::Rain,
                field::{Basis, Field, PlaceRain},
            },
        },
    };

    #[test]
    fn stored_rain_gives_what_the_live_hour_gave_to_within_its_rounding() {
        let (network, curves) = (schematic(), Curves::starting());
        let segments = network.segments();
        let exposure = Exposure::new(&curves, &segments, &network.localities(&segments));
        let random = &mut random(12, 0);
        let mut place = |segment: usize| {
            let totals = [4.0, 9.0, 16.0, 25.0, 40.0]
                .map(|mm| Rain { mean_mm: mm * random.random_range(0.5..2.0), spread: 0.5 });
            // Some links lose all their data, and some a part.
            (segment % 200 > 60).then_some(PlaceRain {
                totals,
                two_days: totals[4],
                has_day_before: true,
                complete: [true; WINDOWS],
                basis: Basis::Gauges,
                gaps: Default::default(),
                in_doubt: false,
            })
        };
        let field: Field = (0..segments.middles.len()).map(&mut place).collect();
        let live = on_links(&segments, &exposure, &field);
        let stored =
            RateTable::new(&segments, exposure).on_links(&CodedField::new(&field), Some(&DayTotals::default()), &[]);
        assert!(live.iter().any(Option::is_none) && live.iter().flatten().any(|link| link.coverage < 1.0));
        for (live, stored) in live.iter().zip(&stored) {
            assert_eq!(live.as_ref().map(|link| link.coverage), stored.as_ref().map(|link| link.coverage));
            if let (Some(live), Some(stored)) = (live, stored) {
                for (_, (live, stored)) in live.starting.zip(stored.starting).each() {
                    assert!((stored.count / live.count - 1.0).abs() < 0.03, "{live:?} {stored:?}");
                }
            }
        }
    }
}
