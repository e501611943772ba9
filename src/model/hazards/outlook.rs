//! The hours ahead: each link's chance of a disruption by rain starting within 3, 6 and 24 hours.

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
pub(crate) const OLDEST_FORECAST_H: i64 = 6;
/// The radar's weight against the model's in each of the first hours.
const RADAR_WEIGHTS: [f64; 5] = [1.0, 0.8, 0.55, 0.3, 0.1];
/// With no model, the radar is trusted alone for this long.
const RADAR_ALONE_H: usize = 3;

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
        self.six.map(|chance| (6, chance)).or(self.three.map(|chance| (3, chance)))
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

/// One for each link.
pub(crate) fn ahead(segments: &Segments, curves: &Curves, sources: &Sources<'_>) -> Vec<Outlook> {
    // What merging did to the radar over the last hour is done to the rain that is still to come.
    let correction = sources
        .cross_check
        .map_or(1.0, |check| ((check.gauge_total_mm + 10.0) / (check.radar_total_mm + 10.0)).clamp(0.5, 3.0));
    let moved = nowcast::hours_ahead(sources.frames, sources.hour, &segments.middles, RADAR_WEIGHTS.len());
    let modelled: Vec<Option<Vec<Option<f64>>>> = sources
        .forecast
        .par_iter()
        .map(|hour| Some(hour.as_ref()?.at(&segments.middles, |point| point.rain_mm)))
        .collect();
    let coming_mm = |segment: usize, lead: usize| {
        let radar = moved
            .get(segment)
            .and_then(|hours| hours.get(lead))
            .map(|&mm| correction * f64::from(mm))
            .filter(|mm| !mm.is_nan());
        match (radar, modelled.get(lead).and_then(|hour| hour.as_ref()?[segment])) {
            (Some(radar), Some(model)) => Some(RADAR_WEIGHTS[lead] * radar + (1.0 - RADAR_WEIGHTS[lead]) * model),
            (radar, model) => model.or(radar.filter(|_| lead < RADAR_ALONE_H)),
        }
    };
    let exposure = exposure_km(segments, curves);
    let link = |range: &std::ops::Range<usize>| {
        let (mut tallies, mut known) = (LEADS_H.map(|_| Tally::default()), [0; LEADS_H.len()]);
        for segment in range.clone() {
            let past: Option<Vec<Rain>> =
                (0..WINDOWS).map(|window| sources.field.window(window)[segment].rain()).collect();
            let Some(past) = past else { continue };
            let coming: Vec<f64> = (0..HORIZON_H).map_while(|lead| coming_mm(segment, lead)).collect();
            for lead_h in 1..=coming.len() {
                let period = LEADS_H.partition_point(|&end| end < lead_h);
                tallies[period].add(
                    curves,
                    &WINDOWS_H.map(|window_h| total(&past, &coming[..lead_h], window_h)),
                    exposure[segment],
                );
                known[period] += usize::from(LEADS_H[period] == lead_h);
            }
        }
        let [three, six, day] = std::array::from_fn(|period| {
            let expected: f64 = tallies[..=period].iter().map(|tally| tally.expected().count).sum();
            (known[period] * 2 > range.len()).then(|| significant(chance_of_any(expected), 3))
        });
        Outlook { three, six, day }
    };
    segments.of_link.par_iter().map(link).collect()
}

/// The total over a window that ends with the last of the `coming` hours. Its spread grows with the lead.
fn total(past: &[Rain], coming_mm: &[f64], window_h: usize) -> Rain {
    let lead_h = coming_mm.len();
    let mean_mm: f64 = coming_mm[lead_h.saturating_sub(window_h)..].iter().sum();
    let future = Rain { mean_mm, spread: 0.1 + (0.12 + 0.03 * (lead_h as f64).sqrt()) * mean_mm.sqrt() };
    // Only five totals of the past are kept, so the others are read off a straight line between them.
    let past_h = window_h.saturating_sub(lead_h);
    match WINDOWS_H.partition_point(|&hours| hours < past_h) {
        _ if past_h == 0 => future,
        0 => past[0].plus(future),
        above => past[above - 1]
            .towards(
                past[above],
                (past_h - WINDOWS_H[above - 1]) as f64 / (WINDOWS_H[above] - WINDOWS_H[above - 1]) as f64,
            )
            .plus(future),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steady_rain_stays_steady_across_now_and_grows_less_certain() {
        let past = WINDOWS_H.map(|hours| Rain { mean_mm: 2.0 * hours as f64, spread: 0.1 });
        for lead_h in 1..=HORIZON_H {
            assert!(
                WINDOWS_H
                    .iter()
                    .all(|&hours| (total(&past, &vec![2.0; lead_h], hours).mean_mm - 2.0 * hours as f64).abs() < 1e-9)
            );
        }
        assert!(total(&past, &[2.0; 12], 1).spread > 1.3 * total(&past, &[2.0], 1).spread);
    }
}
