//! The hours ahead: each link's chance of a disruption by rain starting within 3, 6 and 24 hours.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::rain::{Tally, exposure_km};
use crate::{
    base::{
        numeric::{chance_of_any, significant},
        time::Hour,
    },
    model::{
        fragility::Curves,
        network::Segments,
        radar::Frame,
        rain::{WINDOWS, WINDOWS_H, distribution::Rain, field::CodedField, nowcast, windows::CrossCheck},
        weather::WeatherHour,
    },
};

pub(crate) const LEADS_H: [usize; 3] = [3, 6, 24];
pub(crate) const HORIZON_H: usize = 24;
/// A forecast that was issued longer ago than this is not used.
pub(crate) const OLDEST_FORECAST_H: i64 = 6;
/// The radar's weight against the model's in each of the first hours.
const RADAR_WEIGHTS: [f64; 5] = [1.0, 0.8, 0.55, 0.3, 0.1];
/// With no model, the radar is trusted alone for this long.
const RADAR_ALONE_H: usize = 3;
/// Added to both the gauges' and the radar's totals, to hold their ratio near 1 when there is little rain to judge by.
const CORRECTION_DAMPING_MM: f64 = 10.0;
const LEAST_CORRECTION: f64 = 0.5;
const MOST_CORRECTION: f64 = 3.0;
/// The spread of coming rain on the square-root scale is this much, in √mm, and a share of the total's root.
const LEAST_SPREAD: f64 = 0.1;
/// That share starts here, and grows with the root of the lead.
const SPREAD_SHARE: f64 = 0.12;
const SPREAD_SHARE_PER_ROOT_H: f64 = 0.03;
const CHANCE_DIGITS: i32 = 3;

/// A lead that radar and model do not reach is null.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outlook {
    #[serde(rename = "3")]
    three: Option<f64>,
    #[serde(rename = "6")]
    six: Option<f64>,
    #[serde(rename = "24")]
    day: Option<f64>,
}

impl Outlook {
    /// In the order of [`LEADS_H`].
    pub(crate) fn chances(&self) -> [Option<f64>; 3] {
        [self.three, self.six, self.day]
    }

    /// The lead that a watch goes by, which is 6 hours if that is known, and its chance.
    pub(crate) fn watched(&self) -> Option<(usize, f64)> {
        let [short_h, middle_h, _] = LEADS_H;
        match self.six {
            Some(chance) => Some((middle_h, chance)),
            None => Some((short_h, self.three?)),
        }
    }
}

pub(crate) struct Sources<'a> {
    pub hour: Hour,
    /// The rain up to now.
    pub field: &'a CodedField,
    pub frames: &'a [Frame],
    /// For each of the hours ahead.
    pub forecast: &'a [Option<WeatherHour>],
    pub cross_check: Option<CrossCheck>,
}

/// The rain that is still to come on each segment, by the radar and by the weather model.
struct ComingRain {
    /// By segment and then by hour. NaN is unknown.
    radar_mm: Vec<Vec<f32>>,
    /// What merging did to the radar over the last hour is done to the rain that is still to come.
    radar_correction: f64,
    /// By hour and then by segment.
    model_mm: Vec<Option<Vec<Option<f64>>>>,
}

impl ComingRain {
    fn new(segments: &Segments, sources: &Sources<'_>) -> Self {
        let on_segments = |hour: &WeatherHour| hour.at(&segments.middles, |point| point.rain_mm);
        Self {
            radar_mm: nowcast::hours_ahead(sources.frames, sources.hour, &segments.middles, RADAR_WEIGHTS.len()),
            radar_correction: sources.cross_check.map_or(1.0, radar_correction),
            model_mm: sources.forecast.par_iter().map(|hour| hour.as_ref().map(on_segments)).collect(),
        }
    }

    /// Hour by hour, as far as the first hour that is unknown.
    fn hourly_mm(&self, segment: usize) -> Vec<f64> {
        (0..HORIZON_H).map_while(|lead| self.blended_mm(segment, lead)).collect()
    }

    /// The next hour is lead 0.
    fn blended_mm(&self, segment: usize, lead: usize) -> Option<f64> {
        match (self.by_radar_mm(segment, lead), self.by_model_mm(segment, lead)) {
            (Some(radar), Some(model)) => Some(RADAR_WEIGHTS[lead] * radar + (1.0 - RADAR_WEIGHTS[lead]) * model),
            (Some(radar), None) if lead < RADAR_ALONE_H => Some(radar),
            (_, model) => model,
        }
    }

    fn by_radar_mm(&self, segment: usize, lead: usize) -> Option<f64> {
        let mm = self.radar_correction * f64::from(*self.radar_mm.get(segment)?.get(lead)?);
        (!mm.is_nan()).then_some(mm)
    }

    fn by_model_mm(&self, segment: usize, lead: usize) -> Option<f64> {
        self.model_mm.get(lead)?.as_ref()?[segment]
    }
}

fn radar_correction(check: CrossCheck) -> f64 {
    let ratio = (check.gauge_total_mm + CORRECTION_DAMPING_MM) / (check.radar_total_mm + CORRECTION_DAMPING_MM);
    ratio.clamp(LEAST_CORRECTION, MOST_CORRECTION)
}

/// One link's hours from one of [`LEADS_H`] to the next.
#[derive(Default)]
struct Period {
    tally: Tally,
    /// The segments whose rain is known to the end of it.
    segments_known: usize,
}

/// One for each link.
pub(crate) fn ahead(segments: &Segments, curves: &Curves, sources: &Sources<'_>) -> Vec<Outlook> {
    let coming = ComingRain::new(segments, sources);
    let exposure_km = exposure_km(segments, curves);
    let link = |range: &Range<usize>| on_link(range.clone(), sources.field, &coming, &exposure_km, curves);
    segments.of_link.par_iter().map(link).collect()
}

fn on_link(
    segments: Range<usize>,
    field: &CodedField,
    coming: &ComingRain,
    exposure_km: &[f64],
    curves: &Curves,
) -> Outlook {
    let mut periods = LEADS_H.map(|_| Period::default());
    for segment in segments.clone() {
        let past: Option<Vec<Rain>> = (0..WINDOWS).map(|window| field.window(window)[segment].rain()).collect();
        let Some(past) = past else { continue };
        let coming_mm = coming.hourly_mm(segment);
        for lead_h in 1..=coming_mm.len() {
            let totals = WINDOWS_H.map(|window_h| total(&past, &coming_mm[..lead_h], window_h));
            let period = LEADS_H.partition_point(|&end_h| end_h < lead_h);
            periods[period].tally.add(curves, &totals, exposure_km[segment]);
            if lead_h == LEADS_H[period] {
                periods[period].segments_known += 1;
            }
        }
    }
    let chance_through = |last: usize| {
        let expected: f64 = periods[..=last].iter().map(|period| period.tally.expected().count).sum();
        let is_mostly_known = periods[last].segments_known * 2 > segments.len();
        is_mostly_known.then(|| significant(chance_of_any(expected), CHANCE_DIGITS))
    };
    let [three, six, day] = std::array::from_fn(chance_through);
    Outlook { three, six, day }
}

/// The total over a window that ends with the last of the `coming` hours. Its spread grows with the lead.
fn total(past: &[Rain], coming_mm: &[f64], window_h: usize) -> Rain {
    let lead_h = coming_mm.len();
    let mean_mm: f64 = coming_mm[lead_h.saturating_sub(window_h)..].iter().sum();
    let spread_share = SPREAD_SHARE + SPREAD_SHARE_PER_ROOT_H * (lead_h as f64).sqrt();
    let future = Rain { mean_mm, spread: LEAST_SPREAD + spread_share * mean_mm.sqrt() };
    match window_h.saturating_sub(lead_h) {
        0 => future,
        past_h => past_total(past, past_h).plus(future),
    }
}

/// Only five totals of the past are kept, so the others are read off a straight line between them.
fn past_total(past: &[Rain], past_h: usize) -> Rain {
    let above = WINDOWS_H.partition_point(|&hours| hours < past_h);
    let Some(below) = above.checked_sub(1) else { return past[0] };
    let share = (past_h - WINDOWS_H[below]) as f64 / (WINDOWS_H[above] - WINDOWS_H[below]) as f64;
    past[below].towards(past[above], share)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steady_rain_stays_steady_across_now_and_grows_less_certain() {
        let past = WINDOWS_H.map(|hours| Rain { mean_mm: 2.0 * hours as f64, spread: 0.1 });
        for lead_h in 1..=HORIZON_H {
            for window_h in WINDOWS_H {
                let total_mm = total(&past, &vec![2.0; lead_h], window_h).mean_mm;
                assert!((total_mm - 2.0 * window_h as f64).abs() < 1e-9, "{window_h} hours, {lead_h} ahead");
            }
        }
        assert!(total(&past, &[2.0; 12], 1).spread > 1.3 * total(&past, &[2.0], 1).spread);
    }
}
