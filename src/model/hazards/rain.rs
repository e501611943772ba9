//! Rain on segments, through the fragility curves, to floods and landslides on links.

use std::ops::Range;

use rayon::prelude::*;

use super::Expected;
use crate::{
    base::numeric::{Z_95, peak, vectorised},
    model::{
        fragility::{Curve, Curves, curves::mean_over_rain_error, exposure::Exposure},
        incidents::cause::ByCause,
        network::Segments,
        rain::{
            DAY_WINDOW, TWO_DAYS_H, WINDOWS, WINDOWS_H,
            distribution::{QUADRATURE, Rain},
            field::{Basis, Field, Gap, PlaceRain},
        },
    },
};

/// Fewer links than this are not worth handing to another thread.
const LEAST_LINKS_PER_TASK: usize = 16;

/// The rain on one link in one hour, and what it is expected to do.
#[derive(Clone, Debug)]
pub(crate) struct LinkRain {
    /// Disruptions that start in the hour.
    pub starting: ByCause<Expected>,
    /// Their count on each of its segments, which is nothing where the rain is not known.
    pub by_segment: Vec<ByCause<f64>>,
    pub wettest_mm: [f64; WINDOWS],
    /// The window that adds most to the rate of floods.
    pub driving_window_h: usize,
    pub footing: Footing,
    /// The share of the segments that have data. Only they are counted.
    pub coverage: f64,
    /// It has steep ground, whose two-day total lacks some of its earlier hours.
    pub lacks_day_before: bool,
    pub extrapolated: bool,
}

/// What a link's rain rests on, and what is amiss with that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Footing {
    /// The weakest of any segment that has data.
    pub basis: Basis,
    /// The gravest in the last day, or in the last two under steep ground.
    pub gap: Option<Gap>,
    pub in_doubt: bool,
    /// Whether each window has all of its hours.
    pub complete: [bool; WINDOWS],
}

impl Footing {
    /// Of rain that was stored with no word of where it came from.
    pub(crate) const UNTOLD: Self =
        Self { basis: Basis::Unknown, gap: None, in_doubt: false, complete: [true; WINDOWS] };
}

/// Where the limits and the median of the rain's error stand among [`ERRORS`].
const LOW: usize = QUADRATURE.len();
const MEDIAN: usize = QUADRATURE.len() / 2;
const HIGH: usize = LOW + 1;
/// In standard deviations: the points of the quadrature, and then the two limits.
const ERRORS: [f64; HIGH + 1] = {
    let mut errors = [Z_95; HIGH + 1];
    let mut point = 0;
    while point < QUADRATURE.len() {
        errors[point] = QUADRATURE[point].0;
        point += 1;
    }
    errors[LOW] = -Z_95;
    errors
};

/// Sums over a stretch of road. Rain errors are taken to go together along it and between windows.
#[derive(Default)]
struct Tally {
    /// The disruptions if the rain is out by each of [`ERRORS`].
    at_errors: [f64; ERRORS.len()],
    /// The curves' own errors on the log scale, each times the disruptions that it applies to.
    weighted_log_sd: f64,
}

impl Tally {
    /// Gives the disruptions that it has added.
    #[inline]
    fn add(&mut self, curve: &Curve, rain: Rain, km: f64) -> f64 {
        if curve.weight <= 0.0 {
            return 0.0;
        }
        let rates = vectorised(
            #[inline(always)]
            || curve.rates_at(rain, ERRORS),
        );
        let weighted_km = curve.weight * km;
        for (count, rate) in self.at_errors.iter_mut().zip(rates) {
            *count += rate * weighted_km;
        }
        let count = mean_over_rain_error(&rates) * weighted_km;
        self.weighted_log_sd += count * curve.log_sd_at(rain.mean_mm);
        count
    }

    /// `count` is all of its disruptions, or a part of them.
    fn with_limits(&self, count: f64) -> Expected {
        let all = mean_over_rain_error(&self.at_errors);
        if all <= 0.0 {
            return Expected::exact(count);
        }
        let by_rain = [LOW, MEDIAN, HIGH].map(|error| self.at_errors[error] * count / all);
        Expected::within(count, by_rain, self.weighted_log_sd / all)
    }
}

/// The window that adds most. Of equals, it is the shortest.
pub(super) fn driving_window_h(by_window: &[f64; WINDOWS]) -> Option<usize> {
    let driving = (0..WINDOWS).rev().max_by(|&a, &b| by_window[a].total_cmp(&by_window[b]))?;
    Some(WINDOWS_H[driving])
}

/// The disruptions that start on one segment, where their limits are not wanted.
pub(crate) fn on_segment(
    exposure: &Exposure<'_>,
    segment: usize,
    totals: &[Rain; WINDOWS],
    two_days: Rain,
) -> ByCause<f64> {
    let ByCause { flood, landslide } = exposure.segments[segment];
    let by_window = exposure.curves.windows.iter().zip(totals).filter(|(curve, _)| curve.weight > 0.0);
    exposure.counted_once(ByCause {
        flood: flood.km
            * by_window.map(|(curve, rain)| curve.weighted_rate(rain.times(flood.rain_factor))).sum::<f64>(),
        landslide: landslide.km * exposure.slides.curve.weighted_rate(two_days.times(landslide.rain_factor)),
    })
}

pub(super) fn sum(by_segment: &[ByCause<f64>]) -> ByCause<f64> {
    by_segment.iter().fold(ByCause::default(), |sum, &one| sum.zip(one).map(|(sum, one)| sum + one))
}

/// `None` for a link with no data on any segment.
pub(crate) fn on_links(segments: &Segments, exposure: &Exposure<'_>, field: &Field) -> Vec<Option<LinkRain>> {
    let link = |range: &Range<usize>| on_link(range.clone(), exposure, field);
    segments.of_link.par_iter().with_min_len(LEAST_LINKS_PER_TASK).map(link).collect()
}

fn on_link(segments: Range<usize>, exposure: &Exposure<'_>, field: &Field) -> Option<LinkRain> {
    let Curves { windows, slides, .. } = exposure.curves;
    let rain = &field[segments.clone()];
    let known = || rain.iter().flatten();
    let basis = known().map(|place| place.basis).max()?;

    let mut tallies = ByCause::<Tally>::default();
    let mut by_window = [0.0; WINDOWS];
    let mut extrapolated = false;
    let mut lacks_day_before = false;
    let mut gap: Option<Gap> = None;
    let mut starting_at = |place: &PlaceRain, segment: usize| {
        let ByCause { flood, landslide } = exposure.segments[segment];
        let mut floods = 0.0;
        for (window, curve) in windows.iter().enumerate() {
            let judged = place.totals[window].times(flood.rain_factor);
            let count = tallies.flood.add(curve, judged, flood.km);
            by_window[window] += count;
            floods += count;
            extrapolated |= judged.mean_mm > curve.supported_mm;
        }
        lacks_day_before |= !place.has_day_before && exposure.is_steep[segment];
        let longest_h = if exposure.is_steep[segment] { TWO_DAYS_H } else { WINDOWS_H[DAY_WINDOW] };
        gap = gap.into_iter().chain(place.gaps.within(longest_h)).min();
        let judged = place.two_days.times(landslide.rain_factor);
        let landslides = tallies.landslide.add(&exposure.slides.curve, judged, landslide.km);
        extrapolated |=
            landslides > floods && slides.as_ref().is_some_and(|own| judged.mean_mm > own.curve.supported_mm);
        exposure.counted_once(ByCause { flood: floods, landslide: landslides })
    };
    let of_segment =
        |(place, segment): (&Option<PlaceRain>, usize)| place.as_ref().map(|place| starting_at(place, segment));
    let by_segment: Vec<ByCause<f64>> =
        rain.iter().zip(segments).map(of_segment).map(Option::unwrap_or_default).collect();

    // Curves that count landslides give them their own error too.
    let of_landslides = if slides.is_some() { &tallies.landslide } else { &tallies.flood };
    let tallies = ByCause { flood: &tallies.flood, landslide: of_landslides };
    let wettest_over = |window: usize| peak(known().map(|place| place.totals[window].mean_mm));
    let is_complete = |window: usize| known().all(|place| place.complete[window]);
    Some(LinkRain {
        starting: sum(&by_segment).zip(tallies).map(|(count, tally)| tally.with_limits(count)),
        by_segment,
        wettest_mm: std::array::from_fn(wettest_over),
        driving_window_h: driving_window_h(&by_window)?,
        footing: Footing {
            basis,
            gap,
            in_doubt: known().any(|place| place.in_doubt),
            complete: std::array::from_fn(is_complete),
        },
        coverage: known().count() as f64 / rain.len() as f64,
        lacks_day_before,
        extrapolated,
    })
}
