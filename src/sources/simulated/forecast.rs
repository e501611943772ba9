//! A weather model's forecast of the simulated sky, in Open-Meteo's layout. It knows the storms, but not their showers.

use serde_json::{Value, json};

use super::sky::Sky;
use crate::base::{geo::Point, numeric::round_to, time::Hour};

/// Cold air lies in Badenoch until the front has passed over it.
const COLD_POOL: Point = Point::new(282_000.0, 805_000.0);

pub(super) fn location(sky: &Sky, latitude: f64, longitude: f64, now: Hour) -> Value {
    let place = Point::from_degrees(latitude, longitude).unwrap_or_default();
    let hours = || (now - 1).through(now + 25);
    let series = |value: &dyn Fn(f64) -> f64| hours().map(|hour| round_to(value(hour.0 as f64), 1)).collect::<Vec<_>>();
    let front = |time_h: f64| sky.storms(time_h)[0];
    let cold = (-(place.distance_m(COLD_POOL) / 30_000.0).powi(2)).exp();
    let westerly = ((330_000.0 - place.easting) / 170_000.0).clamp(0.0, 1.0);
    // It has the rain an hour late and too light.
    let rain = |time_h: f64| {
        0.8 * sky
            .storms(time_h)
            .iter()
            .map(|storm| storm.peak_mm_per_h * storm.strength(place, time_h - 1.5))
            .sum::<f64>()
    };
    json!({
        "latitude": latitude,
        "longitude": longitude,
        "utc_offset_seconds": 0,
        "hourly_units": {"time": "iso8601", "temperature_2m": "°C", "temperature_1000m": "°C", "wind_gusts_10m": "m/s", "precipitation": "mm"},
        "hourly": {
            "time": hours().map(|hour| hour.end().format("%Y-%m-%dT%H:%M").to_string()).collect::<Vec<_>>(),
            "temperature_2m": series(&|time_h| 7.0 - 6.6 * cold * ((front(time_h).peak_h + 6.0 - time_h) / 3.0).clamp(0.0, 1.0)),
            "temperature_1000m": series(&|time_h| 4.0 * front(time_h).strength(place, time_h) - 1.0),
            "wind_gusts_10m": series(&|time_h| 8.0 + (7.0 + 11.0 * westerly) * (-((time_h - front(time_h).peak_h - 2.0) / 5.0).powi(2)).exp()),
            "precipitation": series(&rain),
        },
    })
}
