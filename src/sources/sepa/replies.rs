//! The replies of SEPA's KiWIS service.

use std::collections::{HashMap, HashSet};

use serde::Deserialize;
use serde_json::Value;

use crate::{
    base::{geo::Point, limits, text::key, time::parse_utc},
    model::rain::observations::{Blanks, HourlyReadings, Quality, Station},
    sources::{
        http::{FeedError, json},
        totals::{Cadence, Sample, whole_hours},
    },
};

/// An error is looked for in this much of the start of a reply.
const START_BYTES: usize = 4096;
/// Anything longer than this is not an error's code, and might hold a secret.
const LONGEST_CODE: usize = 40;

/// KiWIS sends errors as XML or as a JSON object, whatever was asked for and often with status 200.
/// Only the error's code is passed on: its text repeats the client's key or address.
fn refusal(body: &[u8]) -> Result<(), FeedError> {
    let start = String::from_utf8_lossy(&body[..body.len().min(START_BYTES)]);
    let code = match start.trim_start() {
        xml if xml.contains("<ExceptionReport") => {
            xml.split_once("exceptionCode=\"").and_then(|(_, rest)| rest.split('"').next()).map(str::to_owned)
        }
        object if object.starts_with('{') => json::<Value>(body)?["code"].as_str().map(str::to_owned),
        _ => return Ok(()),
    };
    if start.contains("Credit limit") || start.contains("CreditLimit") {
        return Err(FeedError::Limited { retry_after: None });
    }
    let code = code.filter(|code| code.len() <= LONGEST_CODE && code.chars().all(|c| c.is_ascii_alphabetic()));
    let code = code.unwrap_or_else(|| "no code".to_owned());
    if code.contains("TooManyResults") {
        return Err(FeedError::TooManyValues { code });
    }
    Err(FeedError::Reply(format!("the server refused the request ({code})")))
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.trim().to_owned(),
        Value::Number(number) => number.to_string(),
        _ => String::new(),
    }
}

fn number(value: &Value) -> Option<f64> {
    text(value).parse().ok()
}

/// The gauges that have a number and a position.
pub(crate) fn stations(body: &[u8]) -> Result<Vec<Station>, FeedError> {
    refusal(body)?;
    let rows: Vec<Value> = json(body)?;
    let header = rows.first().and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
    let column = |name: &str| {
        let found = header.iter().position(|found| found == name);
        found.ok_or_else(|| FeedError::Reply(format!("the list of gauges has no {name}")))
    };
    let id = column("station_no")?;
    let latitude = column("station_latitude")?;
    let longitude = column("station_longitude")?;
    let name = column("station_name").unwrap_or(id);
    let station = |row: &Value| {
        let place = Point::from_degrees(number(&row[latitude])?, number(&row[longitude])?)?;
        Some(Station { id: text(&row[id]), name: text(&row[name]), place, altitude_m: None })
    };
    let mut seen = HashSet::new();
    let mut stations = Vec::new();
    for station in rows[1..].iter().filter_map(station).filter(|station| !station.id.is_empty()) {
        if seen.insert(station.id.clone()) {
            stations.push(station);
        }
    }
    match stations.len() {
        1..=limits::STATIONS => Ok(stations),
        count => Err(FeedError::Reply(format!("the list has {count} gauges"))),
    }
}

#[derive(Deserialize)]
struct Series {
    #[serde(default)]
    station_no: Value,
    ts_unitsymbol: Option<String>,
    columns: String,
    data: Vec<Vec<Value>>,
}

impl Series {
    fn column(&self, name: &str) -> Option<usize> {
        self.columns.split(',').position(|found| key(found) == name)
    }

    /// The rows that have a time. `None` if it does not give times and millimetres.
    fn samples(&self, station: u32) -> Option<impl Iterator<Item = Sample>> {
        if self.ts_unitsymbol.as_ref().is_some_and(|unit| unit != "mm") {
            return None;
        }
        let time = self.column("timestamp")?;
        let value = self.column("value")?;
        let quality = self.column("qualitycode");
        Some(self.data.iter().filter_map(move |row| {
            let finite = |column: usize| number(row.get(column)?).filter(|number| number.is_finite());
            Some(Sample {
                station,
                end_s: parse_utc(row.get(time)?.as_str()?).ok()?.timestamp(),
                mm: finite(value).map_or(f32::NAN, |mm| mm as f32),
                quality: quality.and_then(finite).map_or(Quality::Unchecked, |code| Quality::from_code(code as i64)),
            })
        }))
    }
}

pub(crate) struct Values {
    pub hours: HourlyReadings,
    pub blanks: Blanks,
    /// How many values the reply held, which is what SEPA charges for.
    pub count: usize,
    /// Whether it held gauges that are not in the list.
    pub has_strangers: bool,
}

/// Whole hours from a reply of totals, each `asked_step_s` long unless its stamps show that they are shorter.
pub(crate) fn values(body: &[u8], stations: &[Station], asked_step_s: i64) -> Result<Values, FeedError> {
    refusal(body)?;
    let numbers: HashMap<&str, u32> =
        stations.iter().zip(0..).map(|(station, number)| (station.id.as_str(), number)).collect();
    let mut samples = Vec::new();
    let mut cadences = HashMap::<u32, Cadence>::new();
    let mut count = 0;
    let mut has_strangers = false;
    for series in json::<Vec<Series>>(body)? {
        count += series.data.len();
        let Some(&station) = numbers.get(text(&series.station_no).as_str()) else {
            has_strangers |= !series.data.is_empty();
            continue;
        };
        let Some(of_series) = series.samples(station) else {
            let id = &stations[station as usize].id;
            tracing::warn!("SEPA gauge {id} is left out: it does not give times and millimetres");
            continue;
        };
        for sample in of_series {
            cadences.entry(station).or_default().note(sample.end_s);
            samples.push(sample);
        }
    }
    let mut blanks = Blanks::new();
    for blank in samples.iter().filter(|sample| sample.mm.is_nan()) {
        blanks.entry(blank.hour()).or_default().push(blank.station as usize);
    }
    let hours = whole_hours(samples, |station| cadences[&station].step_s().min(asked_step_s));
    for (hour, stations) in &mut blanks {
        // A station may have a second series that has the hour.
        stations.retain(|station| !hours.get(hour).is_some_and(|read| read.iter().any(|(own, _)| own == station)));
    }
    Ok(Values { hours, blanks, count, has_strangers })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_with_status_200_are_errors_and_do_not_repeat_the_key() {
        let credit = r#"<?xml version="1.0" ?><ExceptionReport><Exception exceptionCode="AuthCreditLimit">
            <ExceptionText>key hunter2</ExceptionText></Exception></ExceptionReport>"#;
        assert_eq!(stations(credit.as_bytes()).unwrap_err(), FeedError::Limited { retry_after: None });
        for (body, expected) in [
            (r#"{"code":"TooManyResults","message":"hunter2"}"#, "TooManyResults"),
            (r#"<ExceptionReport><Exception exceptionCode="InvalidParameterValue">hunter2"#, "InvalidParameterValue"),
            ("Invalid token hunter2", "stops being JSON"),
            ("<html>hunter2</html>", "web page"),
            (r#"["No matches. hunter2"]"#, "unexpected shape"),
            (r#"[{"columns":"Timestamp,Value","data":[["2026"#, "cut short"),
        ] {
            let error = values(body.as_bytes(), &[], 3600).err().unwrap().to_string();
            assert!(error.contains(expected) && !error.contains("hunter2"), "{error}");
        }
    }

    #[test]
    fn unchecked_values_are_kept_and_nulls_are_not_dry() {
        let list = br#"[["station_no","station_latitude","station_longitude"],["7","56.2","-4.8"],["8","",""]]"#;
        let reply = br#"[{"station_no":"7","columns":"Timestamp,Value,Quality Code","data":[
            ["2026-07-04T11:00:00.000+01:00",1.4,254],["2026-07-04T11:00:00.000Z",null,254],
            ["2026-07-04T12:00:00.000Z",9,150]]}]"#;
        let found = values(reply, &stations(list).unwrap(), 3600).unwrap();
        let found: Vec<_> = found
            .hours
            .iter()
            .map(|(hour, readings)| (hour.to_string(), readings[0].1.mm, readings[0].1.quality))
            .collect();
        assert_eq!(
            found,
            [
                ("2026-07-04T10:00:00Z".into(), 1.4, Quality::Unchecked),
                ("2026-07-04T12:00:00Z".into(), 9.0, Quality::Suspect)
            ]
        );
    }
}
