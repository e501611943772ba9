//! The Met Office's model, through Open-Meteo.

use std::{collections::HashMap, ops::RangeInclusive};

use reqwest::RequestBuilder;
use serde::Deserialize;
use serde_json::Value;

use super::{ALTITUDE_M, CELSIUS, GUST_MS, RAIN_MM, WeatherHours};
use crate::{
    base::{
        geo::Point,
        numeric::round_to,
        time::{Hour, Time, from_seconds, parse_utc},
    },
    config,
    model::weather::{Spot, WeatherPoint},
    sources::http::{FeedError, Fetcher, fetch, json},
};

/// Each point counts as a call, and the free service allows 10,000 a day. This many fit, once an hour.
pub(crate) const MOST_POINTS: usize = 400;
const POINTS_A_REQUEST: usize = 100;
const VARIABLES: &str = "temperature_2m,temperature_1000m,temperature_900hPa,wind_gusts_10m,precipitation";
const PAST_HOURS: &str = "1";
const FORECAST_HOURS: &str = "26";
const VALUE_DECIMALS: i32 = 2;
/// A message repeats no more of the server's words than this.
const UNIT_LETTERS_SHOWN: usize = 12;

pub(crate) struct OpenMeteo {
    fetcher: Fetcher,
    config: config::Weather,
}

impl OpenMeteo {
    pub(crate) fn new(config: &config::Weather) -> anyhow::Result<Self> {
        Ok(Self { fetcher: Fetcher::new(&config.url, config.timeout_seconds)?, config: config.clone() })
    }

    /// From an hour ago to a day ahead. The requests go one at a time, as the service refuses overlapping ones.
    pub(crate) async fn forecast(&self, spots: &[Spot]) -> Result<WeatherHours, FeedError> {
        // A request gives heights for all of its points or for none, and the service then reads them off its own map.
        let (with_heights, without): (Vec<Spot>, Vec<Spot>) = spots.iter().partition(|spot| spot.height_m.is_some());
        let mut hours = WeatherHours::new();
        for spots in with_heights.chunks(POINTS_A_REQUEST).chain(without.chunks(POINTS_A_REQUEST)) {
            let body = fetch(self.request(spots)).await?;
            for (hour, points) in read(&body, &self.config.model)? {
                hours.entry(hour).or_default().extend(points);
            }
        }
        Ok(hours)
    }

    fn request(&self, spots: &[Spot]) -> RequestBuilder {
        let (longitudes, latitudes): (Vec<_>, Vec<_>) = spots
            .iter()
            .map(|spot| spot.place.longitude_latitude())
            .map(|[longitude, latitude]| (format!("{longitude:.3}"), format!("{latitude:.3}")))
            .unzip();
        let latitudes = latitudes.join(",");
        let longitudes = longitudes.join(",");
        let query = [
            ("latitude", latitudes.as_str()),
            ("longitude", &longitudes),
            ("models", &self.config.model),
            ("hourly", VARIABLES),
            ("wind_speed_unit", "ms"),
            ("timezone", "UTC"),
            ("cell_selection", "nearest"),
            ("past_hours", PAST_HOURS),
            ("forecast_hours", FORECAST_HOURS),
        ];
        let key: Vec<_> = self.config.api_key.iter().map(|key| ("apikey", key.expose())).collect();
        let heights: Option<Vec<String>> = spots.iter().map(|spot| Some(format!("{:.0}", spot.height_m?))).collect();
        let heights = Vec::from_iter(heights.map(|heights| ("elevation", heights.join(","))));
        self.fetcher.get().query(&query).query(&heights).query(&key)
    }
}

#[derive(Deserialize)]
struct Location {
    latitude: f64,
    longitude: f64,
    /// The height that the temperature has been brought to.
    elevation: Option<f64>,
    #[serde(default)]
    utc_offset_seconds: i32,
    hourly_units: HashMap<String, String>,
    hourly: HashMap<String, Vec<Value>>,
}

/// A value in this unit comes into ours when it is multiplied by `factor`, and then `offset` is added.
struct Unit {
    name: &'static str,
    factor: f64,
    offset: f64,
}

impl Unit {
    const fn scaled(name: &'static str, factor: f64) -> Self {
        Self { name, factor, offset: 0.0 }
    }
}

const TEMPERATURE: &[Unit] = &[Unit::scaled("°C", 1.0), Unit { name: "°F", factor: 5.0 / 9.0, offset: -160.0 / 9.0 }];
const SPEED: &[Unit] = &[
    Unit::scaled("m/s", 1.0),
    Unit::scaled("km/h", 1.0 / 3.6),
    Unit::scaled("mp/h", 0.44704),
    Unit::scaled("mph", 0.44704),
    Unit::scaled("kn", 0.514_444),
];
const DEPTH: &[Unit] = &[Unit::scaled("mm", 1.0), Unit::scaled("inch", 25.4)];

impl Location {
    /// A variable's values in our unit. Empty if the model lacks it, which the service shows by the unit "undefined".
    fn series(
        &self,
        name: &str,
        model: &str,
        units: &[Unit],
        range: RangeInclusive<f64>,
    ) -> Result<Vec<Option<f64>>, FeedError> {
        // With several models in one reply, each key ends in its model's name.
        let key = [name.to_owned(), format!("{name}_{model}")].into_iter().find(|key| self.hourly.contains_key(key));
        let Some(key) = key else { return Ok(Vec::new()) };
        let unit_name = self.hourly_units.get(&key).map_or("", String::as_str);
        if unit_name == "undefined" {
            return Ok(Vec::new());
        }
        let Some(unit) = units.iter().find(|unit| unit.name == unit_name) else {
            let shown: String = unit_name.chars().take(UNIT_LETTERS_SHOWN).collect();
            return Err(FeedError::Reply(format!("{name} comes in the unit {shown:?}, which is not known")));
        };
        let convert = |value: &Value| {
            let ours = round_to(value.as_f64()? * unit.factor + unit.offset, VALUE_DECIMALS);
            range.contains(&ours).then_some(ours)
        };
        Ok(self.hourly[&key].iter().map(convert).collect())
    }

    /// From seconds since 1970, or from local time in words.
    fn time(&self, stamp: &Value) -> Option<Time> {
        if let Some(seconds) = stamp.as_i64() {
            return Some(from_seconds(seconds));
        }
        let local = parse_utc(stamp.as_str()?).ok()?;
        Some(local - chrono::Duration::seconds(self.utc_offset_seconds.into()))
    }

    fn add_to(&self, hours: &mut WeatherHours, model: &str) -> Result<(), FeedError> {
        let Some(place) = Point::from_degrees(self.latitude, self.longitude) else { return Ok(()) };
        let surface = self.series("temperature_2m", model, TEMPERATURE, CELSIUS)?;
        let aloft = self.series("temperature_1000m", model, TEMPERATURE, CELSIUS)?;
        // 900 hPa is near 1,000 m, and stands in where the model does not give that height.
        let near_aloft = self.series("temperature_900hPa", model, TEMPERATURE, CELSIUS)?;
        let gust = self.series("wind_gusts_10m", model, SPEED, GUST_MS)?;
        let rain = self.series("precipitation", model, DEPTH, RAIN_MM)?;
        for (step, stamp) in self.hourly.get("time").into_iter().flatten().enumerate() {
            let time = self.time(stamp).ok_or_else(|| FeedError::Reply("a time in the reply cannot be read".into()))?;
            let value = |series: &[Option<f64>]| series.get(step).copied().flatten();
            let point = WeatherPoint {
                place: Point::new(place.easting.round(), place.northing.round()),
                surface_c: value(&surface),
                aloft_c: value(&aloft).or(value(&near_aloft)),
                gust_ms: value(&gust),
                rain_mm: value(&rain),
                altitude_m: self.elevation.filter(|height_m| ALTITUDE_M.contains(height_m)),
            };
            if point.surface_c.or(point.gust_ms).or(point.rain_mm).is_some() {
                hours.entry(Hour::completed_at(time)).or_default().push(point);
            }
        }
        Ok(())
    }
}

/// Points keep the positions that the reply gives them, which are those of the model's cells.
pub(crate) fn read(body: &[u8], model: &str) -> Result<WeatherHours, FeedError> {
    let locations: Vec<Location> = match body.trim_ascii_start().first() {
        Some(b'{') if json::<Value>(body)?["error"] == true => {
            return Err(FeedError::Reply("the server refused the request".into()));
        }
        Some(b'{') => vec![json(body)?],
        _ => json(body)?,
    };
    let mut hours = WeatherHours::new();
    for location in &locations {
        location.add_to(&mut hours, model)?;
    }
    if hours.is_empty() {
        Err(FeedError::Reply("the reply has no temperature, gust or rain for any place and hour".into()))
    } else {
        Ok(hours)
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::sources::files::Source;

    const SINGLE: &str = r#"{"latitude":56.8,"longitude":-4.2,"utc_offset_seconds":3600,
        "hourly_units":{"temperature_2m":"°F","temperature_1000m":"undefined","temperature_900hPa":"°C",
        "wind_gusts_10m":"km/h"},
        "hourly":{"time":["2026-07-01T13:00","2026-07-01T14:00"],"temperature_2m":[23,null],
        "temperature_1000m":[null,null],"temperature_900hPa":[2.5,2],"wind_gusts_10m":[90,72]}}"#;

    #[test]
    fn a_single_point_with_other_units_nulls_and_a_missing_variable_is_read() {
        let hours = read(SINGLE.as_bytes(), "ukmo_seamless").unwrap();
        let found: Vec<_> = hours
            .iter()
            .map(|(hour, points)| {
                (hour.to_string(), [points[0].surface_c, points[0].aloft_c, points[0].gust_ms, points[0].rain_mm])
            })
            .collect();
        assert_eq!(found[0], ("2026-07-01T12:00:00Z".into(), [Some(-5.0), Some(2.5), Some(25.0), None]));
        assert_eq!(found[1].1, [None, Some(2.0), Some(20.0), None]);
    }

    #[test]
    fn a_bad_reply_gives_its_reason() {
        for (body, says) in [
            (SINGLE[..SINGLE.find("wind_gusts").unwrap()].to_owned(), "cut short"),
            (format!("[{SINGLE},Unexpected error while streaming data"), "stops being JSON"),
            (SINGLE.replace("56.8", "nan"), "stops being JSON"),
            (SINGLE.replace("km/h", "bft"), "wind_gusts_10m comes in the unit \"bft\""),
            (r#"{"error":true,"reason":"key hunter2"}"#.to_owned(), "refused the request"),
            ("[]".to_owned(), "no temperature, gust or rain"),
        ] {
            let error = read(body.as_bytes(), "").unwrap_err().to_string();
            assert!(error.contains(says), "{error}");
        }
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn both_recorded_replies_are_read() {
        for (file, suffix, points) in
            [("ukmo_seamless_33_points_2026-08-22T1850Z", "", 33), ("multi_model_raw_2026-07", "_ukmo_seamless", 10)]
        {
            let path =
                Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../shared/data/sepa/open-meteo/{file}.json.gz"));
            let body = Source::file(&path).unwrap().bytes().unwrap();
            let hours = read(&body, "ukmo_seamless").unwrap();
            let raw: Value = serde_json::from_slice(&body).unwrap();
            let gusts_kmh = raw[0]["hourly"][format!("wind_gusts_10m{suffix}")].as_array().unwrap();
            let first = hours.values().next().unwrap();
            assert_eq!(first.len(), points);
            assert!(first[0].aloft_c.is_none());
            assert!((first[0].gust_ms.unwrap() * 3.6 - gusts_kmh[0].as_f64().unwrap()).abs() < 0.02);
            assert_eq!(
                hours.len(),
                gusts_kmh.iter().filter(|gust| !gust.is_null()).count(),
                "the trailing nulls are not hours"
            );
        }
    }
}
