//! Calibrating the model of landslides: its scale, where slides have been, and how many close the road.
//!
//! No log holds enough of them to fit its shape.

use std::collections::BTreeMap;

use anyhow::Result;
use chrono::NaiveDate;
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, Gamma};

use super::{Inputs, behaviour, evidence::Located};
use crate::{
    base::{
        geo::Point,
        numeric::{BELOW_HIGH, BELOW_LOW, mean, significant},
        time::Hour,
    },
    model::{
        fragility::{
            Curves,
            curves::{Ranged, WeakSpot},
            exposure::Exposure,
            gate::Gains,
            history::{ByCode, History, HourField, Past},
            slides::Slides,
        },
        incidents::{Incident, periods::is_mostly_covered},
        rain::field::{CodedRain, DayTotals, LastDay},
    },
};

/// A log with fewer may be one that does not record them, and must not lower the rates.
const FEWEST: usize = 3;
/// The assumed rates count for as much as this many slides.
const PRIOR_SLIDES: f64 = 3.0;
/// A log of this many slides lowers the rates by half as much as it calls for, on a logarithmic scale.
const SLIDES_TO_LOWER: f64 = 30.0;
/// Each slide adds this much road like that of the model's site, at its own place.
const KM_A_SLIDE: f64 = 0.25;
/// No more, so that the scale does not change every night.
const SCALE_DIGITS: i32 = 2;
/// In the gate, this share of slides is allowed to owe nothing to the rain, so that one on a dry day cannot veto the rest.
const SHARE_UNEXPLAINED: f64 = 0.05;
/// Nor do the slides of one day count for more than this many, since one coincidence could explain them all.
const MOST_A_DAY: usize = 2;

fn too_few(usable: usize) -> String {
    format!("{usable} logged landslides can be used, and {FEWEST} are needed")
}

pub(super) fn calibrate(
    inputs: &Inputs<'_>,
    pasts: &BTreeMap<i64, Past>,
    located: &[Located<'_>],
) -> Result<Result<Slides, String>> {
    if located.len() < FEWEST {
        return Ok(Err(too_few(located.len())));
    }
    let spot = |one: &Located<'_>| WeakSpot {
        place: Point::new(one.place.easting.round(), one.place.northing.round()),
        extra_km: KM_A_SLIDE,
    };
    let mut slides = Slides { weak_spots: located.iter().map(spot).collect(), ..Slides::starting() };
    let Seen { expected, at_slides } = scan(inputs.history, pasts, &slides, located)?;
    let has_rain_data = |(one, seen): &(&Located<'_>, AtSlide)| {
        let (first, last) = one.incident.interval();
        is_mostly_covered(seen.then.hours, first, last)
    };
    let mut by_day: BTreeMap<NaiveDate, Vec<f64>> = BTreeMap::new();
    for (one, seen) in located.iter().zip(at_slides).filter(has_rain_data) {
        by_day.entry(one.incident.date()).or_default().push(seen.timing());
    }
    let usable = by_day.values().map(Vec::len).sum();
    if usable < FEWEST {
        return Ok(Err(too_few(usable)));
    }
    let timing = by_day.values().flat_map(|day| std::iter::repeat_n(mean(day), day.len().min(MOST_A_DAY)));
    let verdict = Gains::of_timing(timing).verdict(usable);
    if !verdict.accepted {
        return Ok(Err(verdict.reason));
    }

    let posterior = Gamma::new(PRIOR_SLIDES + usable as f64, PRIOR_SLIDES + expected * inputs.settings.response_rate)?;
    let [value, low, high] =
        [posterior.shape() / posterior.rate(), posterior.inverse_cdf(BELOW_LOW), posterior.inverse_cdf(BELOW_HIGH)]
            .map(|scale| significant(cautiously(scale, usable), SCALE_DIGITS));
    slides.scale = Ranged { value, low, high, incidents: usable };
    for rate in &mut slides.curve.rate {
        *rate *= value;
    }
    let incidents: Vec<&Incident> = located.iter().map(|one| one.incident).collect();
    slides.closure_share = behaviour::closure_share(&incidents).unwrap_or(slides.closure_share);
    Ok(Ok(slides))
}

/// Logs miss small slips, so a few slides must not be able to silence the model.
fn cautiously(scale: f64, slides: usize) -> f64 {
    if scale < 1.0 { scale.powf(slides as f64 / (slides as f64 + SLIDES_TO_LOWER)) } else { scale }
}

struct Seen {
    /// The slides that the model expects of the whole history.
    expected: f64,
    at_slides: Vec<AtSlide>,
}

/// The model's rate at the place of one slide: in the hours in which it may have started, and in all.
#[derive(Clone, Copy, Default)]
struct AtSlide {
    then: RateSum,
    ever: RateSum,
}

#[derive(Clone, Copy, Default)]
struct RateSum {
    hours: usize,
    sum: f64,
}

impl RateSum {
    fn add(&mut self, rate: f64) {
        self.hours += 1;
        self.sum += rate;
    }

    fn mean(self) -> f64 {
        self.sum / self.hours as f64
    }
}

impl AtSlide {
    /// How many times likelier the model makes its time than any other.
    fn timing(self) -> f64 {
        SHARE_UNEXPLAINED + (1.0 - SHARE_UNEXPLAINED) * self.then.mean() / self.ever.mean()
    }
}

fn scan(history: &dyn History, pasts: &BTreeMap<i64, Past>, slides: &Slides, located: &[Located<'_>]) -> Result<Seen> {
    let curves = Curves { slides: Some(slides.clone()), ..Curves::starting() };
    let lay = |(&version, past): (&i64, &Past)| (version, Exposure::new(&curves, &past.segments, &past.localities));
    let exposures: BTreeMap<i64, Exposure<'_>> = pasts.iter().map(lay).collect();
    let rates = ByCode::from_fn(|rain| slides.curve.weighted_rate(rain));
    let intervals: Vec<(Hour, Hour)> = located.iter().map(|one| one.incident.interval()).collect();
    let segments_in = |(&version, past): (&i64, &Past)| {
        (version, Vec::from_iter(located.iter().map(|one| past.segment_at(one.place))))
    };
    let segments: BTreeMap<i64, Vec<Option<usize>>> = pasts.iter().map(segments_in).collect();
    let rate_on = |stored: &HourField, segment: usize, day_before: &DayTotals| {
        let rain_factor = exposures[&stored.network_version].segments[segment].landslide.rain_factor;
        let rain = stored.field.two_days(segment, day_before).times(rain_factor);
        stored.field.window(0)[segment].is_known().then(|| rates.at(CodedRain::new(rain)))
    };

    let mut seen = Seen { expected: 0.0, at_slides: vec![AtSlide::default(); located.len()] };
    let mut last_day = LastDay::default();
    history.scan(&mut |batch: &[HourField]| {
        let days_before: Vec<_> =
            batch.iter().map(|one| last_day.before(one.hour, one.network_version, &one.field)).collect();
        let expected_in = |(stored, day_before): (&HourField, _)| -> f64 {
            let version = &stored.network_version;
            let on_network = exposures[version].segments.iter().zip(&pasts[version].present).enumerate();
            let counted = on_network.filter(|(_, (_, site))| site.is_some());
            counted
                .filter_map(|(segment, (exposed, _))| {
                    Some(exposed.landslide.km * rate_on(stored, segment, day_before)?)
                })
                .sum()
        };
        // They are added in order, so that the sum is the same on any number of threads.
        seen.expected += batch.par_iter().zip(&days_before).map(expected_in).collect::<Vec<f64>>().iter().sum::<f64>();
        for (stored, day_before) in batch.iter().zip(&days_before) {
            let slides = segments[&stored.network_version].iter().zip(&intervals).zip(&mut seen.at_slides);
            for ((segment, &(first, last)), at_slide) in slides {
                let Some(rate) = segment.and_then(|segment| rate_on(stored, segment, day_before)) else { continue };
                at_slide.ever.add(rate);
                if (first..=last).contains(&stored.hour) {
                    at_slide.then.add(rate);
                }
            }
        }
    })?;
    Ok(seen)
}

#[cfg(test)]
#[test]
fn a_few_slides_can_raise_the_rates_freely_and_only_many_can_lower_them() {
    assert_eq!(cautiously(4.0, FEWEST), 4.0);
    assert!(cautiously(0.1, FEWEST) > 0.8 && cautiously(0.1, 1000) < 0.11);
}
