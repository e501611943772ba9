//! Stand-ins for SEPA and the radar feed.

use chrono::{DateTime, Duration, NaiveDateTime, Timelike, Utc};
use serde_json::{Value, json};

use super::wire::{Mock, Request};

/// A station's number, latitude and longitude.
pub(crate) type Place = (String, f64, f64);

/// Six gauges along the small network.
pub(crate) fn six_gauges() -> Vec<Place> {
    (0..6).map(|i| (format!("{}", 100 + i), 56.16, -5.2 + 0.18 * f64::from(i))).collect()
}

/// Answers a list or values request. `rain` gives a gauge's total for the hour that ends at a time.
pub(crate) fn kiwis_reply(
    request: &Request,
    places: &[Place],
    rain: impl Fn(&str, DateTime<Utc>) -> Option<f64>,
) -> (u16, Vec<u8>) {
    let time = |name| request.parameter(name).map(|text| text.parse::<DateTime<Utc>>().unwrap());
    let reply: Value = match time("from").zip(time("to")) {
        None => {
            let rows = places.iter().map(|(id, latitude, longitude)| json!([id, "Gauge", latitude.to_string(), longitude.to_string()]));
            [json!(["station_no", "station_name", "station_latitude", "station_longitude"])].into_iter().chain(rows).collect()
        }
        Some((from, to)) => (places.iter())
            .map(|(id, _, _)| {
                let hours = (0..=(to - from).num_hours()).map(|hour| from + Duration::hours(hour));
                let data: Vec<_> = hours.map(|end| json!([end.format("%Y-%m-%dT%H:%M:%S%.3fZ").to_string(), rain(id, end), 254])).collect();
                json!({"station_no": id, "rows": data.len().to_string(), "columns": "Timestamp,Value,Quality Code", "data": data})
            })
            .collect(),
    };
    (200, reply.to_string().into_bytes())
}

pub(crate) fn steady_kiwis(mm: f64) -> Mock {
    Mock::new(move |request| kiwis_reply(request, &six_gauges(), |_, _| Some(mm)))
}

/// Serves what `frame` makes for the time in each address.
pub(crate) fn radar(frame: impl Fn(DateTime<Utc>) -> Option<Vec<u8>> + Send + Sync + 'static) -> Mock {
    Mock::new(move |request| {
        let time = NaiveDateTime::parse_from_str(&request.target[18..30], "%Y%m%d%H%M").unwrap().and_utc();
        let expected = time.format("/radar/%Y/%m/%d/%Y%m%d%H%M_ODIM_ng_radar_rainrate_composite_1km_UK.h5");
        assert_eq!(request.target, expected.to_string());
        frame(time).map_or((404, b"<Error><Code>NoSuchKey</Code></Error>".to_vec()), |bytes| (200, bytes))
    })
}

/// The last complete hour. Near the end of an hour it waits for the next, so that a test sees only one.
pub(crate) fn this_hour() -> DateTime<Utc> {
    while Utc::now().minute() >= 58 {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    DateTime::from_timestamp(Utc::now().timestamp() / 3600 * 3600, 0).unwrap()
}
