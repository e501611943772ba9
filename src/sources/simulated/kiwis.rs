//! Simulated gauges, in the layout of SEPA's KiWIS service.

use serde_json::{Value, json};

use super::sky::{Sky, purpose};
use crate::{
    base::{numeric::standard_normal, time::Hour},
    model::rain::observations::Station,
};

/// The spread of the logarithm of what a gauge catches, over what fell.
const CATCH_SPREAD: f64 = 0.08;
/// A gauge counts in tips of 0.2 mm.
const TIPS_PER_MM: f64 = 5.0;
/// SEPA's code for a value that has not been checked.
const UNCHECKED: u8 = 254;

pub(super) fn list(stations: &[Station]) -> Value {
    let header = json!(["station_no", "station_name", "station_latitude", "station_longitude"]);
    let rows = stations.iter().map(|station| {
        let [longitude, latitude] = station.place.longitude_latitude();
        json!([station.id, station.name, latitude.to_string(), longitude.to_string()])
    });
    [header].into_iter().chain(rows).collect()
}

/// Every gauge's totals for the hours `first` to `last`.
pub(super) fn values(sky: &Sky, stations: &[Station], first: Hour, last: Hour) -> Value {
    let series = |(station, purpose): (&Station, u64)| {
        let data: Vec<Value> = first.through(last).map(|hour| row(sky, station, purpose, hour)).collect();
        json!({
            "station_no": station.id,
            "ts_unitsymbol": "mm",
            "rows": data.len().to_string(),
            "columns": "Timestamp,Value,Quality Code",
            "data": data,
        })
    };
    stations.iter().zip(purpose::FIRST_GAUGE..).map(series).collect()
}

fn row(sky: &Sky, station: &Station, purpose: u64, hour: Hour) -> Value {
    let catch = (CATCH_SPREAD * standard_normal(&mut sky.chance(purpose, hour))).exp();
    let caught_mm = sky.hour_mm(station.place, hour) * catch;
    let counted_mm = (caught_mm * TIPS_PER_MM).round() / TIPS_PER_MM;
    json!([hour.end().format("%Y-%m-%dT%H:%M:%S%.3fZ").to_string(), counted_mm, UNCHECKED])
}
