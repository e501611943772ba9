//! Calibrating the model of landslides: its scale, where slides have been, and how many close the road.
//!
//! No log holds enough of them to fit its shape.

use std::collections::BTreeMap;

use anyhow::Result;
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, Gamma};

use super::{Inputs, behaviour, evidence::Located};
use crate::{
    base::{
        geo::Point,
        numeric::{BELOW_HIGH, BELOW_LOW, significant},
        time::Hour,
    },
    model::{
        fragility::{
            Curves,
            curves::{Ranged, WeakSpot},
            exposure::Exposure,
            history::{ByCode, History, HourField, Past},
            slides::Slides,
        },
        incidents::{Incident, periods::is_mostly_covered},
        rain::field::{CodedRain, LastDay},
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

#[derive(Debug, thiserror::Error)]
#[error("{usable} logged landslides can be used, and {FEWEST} are needed")]
pub(crate) struct TooFewSlides {
    usable: usize,
}

pub(super) fn calibrate(
    inputs: &Inputs<'_>,
    pasts: &BTreeMap<i64, Past>,
    located: &[Located<'_>],
) -> Result<Result<Slides, TooFewSlides>> {
    if located.len() < FEWEST {
        return Ok(Err(TooFewSlides { usable: located.len() }));
    }
    let spot = |one: &Located<'_>| WeakSpot {
        place: Point::new(one.place.easting.round(), one.place.northing.round()),
        extra_km: KM_A_SLIDE,
    };
    let mut slides = Slides { weak_spots: located.iter().map(spot).collect(), ..Slides::starting() };
    let Seen { expected, hours_with_data } = scan(inputs.history, pasts, &slides, located)?;
    let has_rain_data = |&(one, hours): &(&Located<'_>, usize)| {
        let (first, last) = one.incident.interval();
        is_mostly_covered(hours, first, last)
    };
    let usable = located.iter().zip(hours_with_data).filter(has_rain_data).count();
    if usable < FEWEST {
        return Ok(Err(TooFewSlides { usable }));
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

/// Logs miss small slips, and no gate stands behind this fit, so a few slides must not be able to silence the model.
fn cautiously(scale: f64, slides: usize) -> f64 {
    if scale < 1.0 { scale.powf(slides as f64 / (slides as f64 + SLIDES_TO_LOWER)) } else { scale }
}

struct Seen {
    /// The slides that the model expects of the whole history.
    expected: f64,
    /// For each slide, of the hours in which it may have started.
    hours_with_data: Vec<usize>,
}

fn scan(history: &dyn History, pasts: &BTreeMap<i64, Past>, slides: &Slides, located: &[Located<'_>]) -> Result<Seen> {
    let curves = Curves { slides: Some(slides.clone()), ..Curves::starting() };
    let lay = |(&version, past): (&i64, &Past)| (version, Exposure::new(&curves, &past.segments, &past.localities));
    let exposures: BTreeMap<i64, Exposure<'_>> = pasts.iter().map(lay).collect();
    let rates = ByCode::from_fn(|rain| slides.curve.weighted_rate(rain));
    let intervals: Vec<(Hour, Hour)> = located.iter().map(|one| one.incident.interval()).collect();

    let mut seen = Seen { expected: 0.0, hours_with_data: vec![0; located.len()] };
    let mut last_day = LastDay::default();
    history.scan(&mut |batch: &[HourField]| {
        let days_before: Vec<_> =
            batch.iter().map(|one| last_day.before(one.hour, one.network_version, &one.field)).collect();
        let expected_in = |(HourField { network_version, field, .. }, day_before): (&HourField, _)| -> f64 {
            let on_network =
                exposures[network_version].segments.iter().zip(&pasts[network_version].present).enumerate();
            let counted =
                on_network.filter(|(segment, (_, site))| site.is_some() && field.window(0)[*segment].is_known());
            let judged =
                counted.map(|(segment, (exposed, _))| (exposed.landslide, field.two_days(segment, day_before)));
            judged.map(|(exposed, rain)| exposed.km * rates.at(CodedRain::new(rain.times(exposed.rain_factor)))).sum()
        };
        // They are added in order, so that the sum is the same on any number of threads.
        seen.expected += batch.par_iter().zip(&days_before).map(expected_in).collect::<Vec<f64>>().iter().sum::<f64>();
        for HourField { hour, network_version, field } in batch {
            for ((one, &(first, last)), hours) in located.iter().zip(&intervals).zip(&mut seen.hours_with_data) {
                if (first..=last).contains(hour)
                    && let Some(segment) = pasts[network_version].segment_at(one.place)
                {
                    *hours += usize::from(field.window(0)[segment].is_known());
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
