//! A model's forecast of the simulated sky, in Open-Meteo's layout. It knows the storms, but not their showers.

use serde_json::{Value, json};

use super::sky::{DEMO_PERIOD_H, Sky, Storm};
use crate::{
    base::{geo::Point, numeric::round_to, time::Hour},
    model::weather::LAPSE_C_PER_M,
};

const AHEAD_H: i64 = 25;

/// At sea level.
const MILD_C: f64 = 8.0;
/// Cold air lies in Badenoch until the front has passed over it.
const COLD_POOL: Point = Point::new(282_000.0, 805_000.0);
const COLD_POOL_RADIUS_M: f64 = 30_000.0;
const COLD_POOL_CHILL_C: f64 = 6.0;
/// It is gone this long after the front's peak, and takes this long to go.
const COLD_POOL_GONE_H: f64 = 6.0;
const COLD_POOL_FADING_H: f64 = 3.0;

/// The air at 1,000 m, and how much the middle of the front warms it.
const ALOFT_C: f64 = -1.0;
const FRONT_WARMTH_C: f64 = 12.0;

/// Cold air follows the front. It is coldest this long after the peak, by this much at every height.
const COLD_SNAP_LAG_H: f64 = 22.0;
const COLD_SNAP_FADING_H: f64 = 9.0;
const COLD_SNAP_CHILL_C: f64 = 5.0;
/// It brings a shower to Perthshire and the hills above, which the simulated gauges and radar miss.
const SHOWER: Point = Point::new(285_000.0, 752_000.0);
const SHOWER_RADIUS_M: f64 = 45_000.0;
const SHOWER_FADING_H: f64 = 3.0;
const SHOWER_MM_PER_H: f64 = 1.2;

/// Each run differs from the last, by up to this much in the gusts for each hour ahead.
const RUN_ERROR_MS_PER_H: f64 = 0.02;

/// Gusts between storms, what the gale adds everywhere, and what more it adds in the west.
const CALM_GUST_MS: f64 = 8.0;
const GALE_MS: f64 = 7.0;
const WESTERN_GALE_MS: f64 = 11.0;
/// The west begins at this easting, and has its full force this much further west.
const WEST_BEGINS_M: f64 = 330_000.0;
const WEST_WIDTH_M: f64 = 170_000.0;
/// The gale peaks this long after the front, and dies away over this long.
const GALE_LAG_H: f64 = 2.0;
const GALE_FADING_H: f64 = 5.0;

/// The model has the rain too light, and an hour later than the middle of the hour that it falls in.
const RAIN_BIAS: f64 = 0.8;
const RAIN_LAG_H: f64 = 1.5;

pub(super) fn location(sky: &Sky, latitude: f64, longitude: f64, height_m: f64, now: Hour) -> Value {
    let place = Point::from_degrees(latitude, longitude).unwrap_or_default();
    let hours = || (now - 1).through(now + AHEAD_H);
    // Each round of the demo ends calm, and so knows nothing of the next.
    let last_known = now + (DEMO_PERIOD_H - 1 - (now - sky.start).rem_euclid(DEMO_PERIOD_H));
    let series = |value: &dyn Fn(&Sky, Point, f64) -> f64| -> Vec<f64> {
        hours().map(|hour| round_to(value(sky, place, hour.min(last_known).0 as f64), 1)).collect()
    };
    let run_error_ms = |time_h: f64| RUN_ERROR_MS_PER_H * (time_h - now.0 as f64) * ((now - sky.start) as f64).sin();
    json!({
        "latitude": latitude,
        "longitude": longitude,
        "elevation": height_m,
        "utc_offset_seconds": 0,
        "hourly_units": {
            "time": "iso8601",
            "temperature_2m": "°C",
            "temperature_1000m": "°C",
            "wind_gusts_10m": "m/s",
            "precipitation": "mm",
        },
        "hourly": {
            "time": hours().map(|hour| hour.end().format("%Y-%m-%dT%H:%M").to_string()).collect::<Vec<_>>(),
            "temperature_2m": series(&|sky, place, time_h| surface_c(sky, place, time_h) - LAPSE_C_PER_M * height_m),
            "temperature_1000m": series(&aloft_c),
            "wind_gusts_10m": series(&|sky, place, time_h| gust_ms(sky, place, time_h) + run_error_ms(time_h)),
            "precipitation": series(&rain_mm),
        },
    })
}

fn front(sky: &Sky, time_h: f64) -> Storm {
    let [front, _downpour] = sky.storms(time_h);
    front
}

/// 1 at zero, and falling away on either side.
fn bell(x: f64) -> f64 {
    (-x.powi(2)).exp()
}

fn chill_c(sky: &Sky, time_h: f64) -> f64 {
    COLD_SNAP_CHILL_C * bell(hours_from_coldest(sky, time_h) / COLD_SNAP_FADING_H)
}

fn hours_from_coldest(sky: &Sky, time_h: f64) -> f64 {
    time_h - front(sky, time_h).peak_h - COLD_SNAP_LAG_H
}

fn surface_c(sky: &Sky, place: Point, time_h: f64) -> f64 {
    let in_pool = bell(place.distance_m(COLD_POOL) / COLD_POOL_RADIUS_M);
    let pool_left = ((front(sky, time_h).peak_h + COLD_POOL_GONE_H - time_h) / COLD_POOL_FADING_H).clamp(0.0, 1.0);
    MILD_C - COLD_POOL_CHILL_C * in_pool * pool_left - chill_c(sky, time_h)
}

fn aloft_c(sky: &Sky, place: Point, time_h: f64) -> f64 {
    FRONT_WARMTH_C * front(sky, time_h).strength(place, time_h) + ALOFT_C - chill_c(sky, time_h)
}

fn gust_ms(sky: &Sky, place: Point, time_h: f64) -> f64 {
    let in_west = ((WEST_BEGINS_M - place.easting) / WEST_WIDTH_M).clamp(0.0, 1.0);
    let in_gale = bell((time_h - front(sky, time_h).peak_h - GALE_LAG_H) / GALE_FADING_H);
    CALM_GUST_MS + (GALE_MS + WESTERN_GALE_MS * in_west) * in_gale
}

fn rain_mm(sky: &Sky, place: Point, time_h: f64) -> f64 {
    let rates = sky.storms(time_h).map(|storm| storm.peak_mm_per_h * storm.strength(place, time_h - RAIN_LAG_H));
    let in_shower = bell(place.distance_m(SHOWER) / SHOWER_RADIUS_M);
    let shower_mm = SHOWER_MM_PER_H * in_shower * bell(hours_from_coldest(sky, time_h) / SHOWER_FADING_H);
    RAIN_BIAS * rates.iter().sum::<f64>() + shower_mm
}
