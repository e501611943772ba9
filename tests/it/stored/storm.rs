//! Feeds in which the fixture's storm is still going on, whatever the date, and its radar is still silent.

use std::sync::{Arc, OnceLock};

use chrono::{DateTime, Duration, DurationRound, Utc};
use serde_json::{Value, json};

use super::installation::fixture_path;
use crate::support::{
    Work,
    feeds::{Place, kiwis_reply},
    stamp,
    wire::{Mock, Request},
};

/// The storm lies to the west of this longitude.
const DIVIDE: f64 = -4.6;
const WEST_RAIN_MM: f64 = 8.0;
/// The longest and shortest that the settings allow.
const LONGEST_TIMEOUT_S: u32 = 120;
const SHORTEST_CATCH_UP_H: u32 = 25;

pub(super) struct Storm {
    begun: Arc<OnceLock<()>>,
}

impl Storm {
    /// Points the feeds at the storm. The gauges do not answer, and so no cycle ends, until [`Self::begin`].
    ///
    /// `clock_offset` is how far the daemon's clock is ahead of the real one.
    pub(super) fn waiting(work: &mut Work, clock_offset: Duration) -> Self {
        let storm = Self { begun: Arc::default() };
        let (begun, gauges) = (storm.begun.clone(), gauges());
        let sepa = Mock::new(move |request| {
            begun.wait();
            kiwis_reply(request, &gauges, |id, end| Some(gauge_mm(&gauges, id, end)))
        });
        let weather = Mock::new(move |request| (200, forecast(request, hour_now(clock_offset)).to_string().into()));
        let radar = Mock::new(|_| (404, Vec::new()));
        work.feed("sepa", &sepa.url).feed("weather", &weather.url).feed("radar", &radar.url);
        for feed in ["sepa", "weather", "radar"] {
            work.set(&format!("{feed}.timeout_seconds"), LONGEST_TIMEOUT_S);
        }
        work.set("schedule.catch_up_hours", SHORTEST_CATCH_UP_H);
        storm
    }

    pub(super) fn begin(&self) {
        self.begun.get_or_init(|| ());
    }
}

/// The last complete hour, on a clock that is this far ahead.
pub(super) fn hour_now(clock_offset: Duration) -> DateTime<Utc> {
    (Utc::now() + clock_offset).duration_trunc(Duration::hours(1)).unwrap()
}

pub(super) fn gauges() -> Vec<Place> {
    let rows = csv::Reader::from_path(fixture_path("stations.csv")).unwrap().into_deserialize();
    rows.map(Result::unwrap).map(|(id, longitude, latitude)| (id, latitude, longitude)).collect()
}

/// Real totals differ from gauge to gauge and do not repeat each day, so these cannot be taken for a stuck feed.
pub(super) fn gauge_mm(gauges: &[Place], id: &str, end: DateTime<Utc>) -> f64 {
    const PATTERN_H: i64 = 17;
    const STEP_MM: f64 = 0.125;
    let (number, (_, _, longitude)) = (0..).zip(gauges).find(|(_, gauge)| gauge.0 == id).unwrap();
    let steps = (end.timestamp() + number) % PATTERN_H;
    if *longitude < DIVIDE { WEST_RAIN_MM + STEP_MM * steps as f64 } else { 0.0 }
}

/// Open-Meteo's reply: a gale and freezing rain in the west, and rain to come in the east.
fn forecast(request: &Request, now: DateTime<Utc>) -> Value {
    let degrees = |name: &str| -> Vec<f64> {
        request.parameter(name).unwrap().split(',').map(|number| number.parse().unwrap()).collect()
    };
    let leads_h = -1..=26;
    let times: Vec<_> = leads_h.clone().map(|lead_h| stamp(now + Duration::hours(lead_h))).collect();
    let steady = |value: f64| vec![value; times.len()];
    let location = |(latitude, longitude): (f64, f64)| {
        let west = longitude < DIVIDE;
        let (surface_c, aloft_c, gust_ms) = if west { (-3.0, 3.0, 42.0) } else { (7.0, 1.0, 7.0) };
        let rain_mm: Vec<_> =
            leads_h.clone().map(|lead_h| if west || lead_h > 1 { WEST_RAIN_MM } else { 0.0 }).collect();
        json!({
            "latitude": latitude,
            "longitude": longitude,
            "hourly_units": {
                "temperature_2m": "°C",
                "temperature_1000m": "°C",
                "wind_gusts_10m": "m/s",
                "precipitation": "mm",
            },
            "hourly": {
                "time": times,
                "temperature_2m": steady(surface_c),
                "temperature_1000m": steady(aloft_c),
                "wind_gusts_10m": steady(gust_ms),
                "precipitation": rain_mm,
            },
        })
    };
    degrees("latitude").into_iter().zip(degrees("longitude")).map(location).collect()
}
