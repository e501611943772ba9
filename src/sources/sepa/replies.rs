//! The replies of SEPA's KiWIS service.

use std::collections::{HashMap, HashSet};

use serde::Deserialize;
use serde_json::Value;

use crate::{
    base::{geo::Point, limits, text::key, time::parse_utc},
    model::rain::observations::{HourlyReadings, Quality, Station},
    sources::{
        http::{FeedError, json},
        totals::{Cadence, Sample, whole_hours},
    },
};

/// KiWIS sends errors as XML or as a JSON object, whatever was asked for and often with status 200.
/// Only the error's code is passed on: its text repeats the client's key or address.
fn refusal(body: &[u8]) -> Result<(), FeedError> {
    let start = String::from_utf8_lossy(&body[..body.len().min(4096)]);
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
    let code = code.filter(|code| code.len() <= 40 && code.chars().all(|c| c.is_ascii_alphabetic()));
    Err(FeedError::Reply(format!("the server refused the request ({})", code.as_deref().unwrap_or("no code"))))
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(
        || if value.is_number() { value.to_string() } else { String::new() },
        |text| text.trim().to_owned(),
    )
}

/// The gauges that have a number and a position.
pub(crate) fn stations(body: &[u8]) -> Result<Vec<Station>, FeedError> {
    refusal(body)?;
    let rows: Vec<Value> = json(body)?;
    let column = |name: &str| {
        let found =
            rows.first().and_then(Value::as_array).and_then(|names| names.iter().position(|found| found == name));
        found.ok_or_else(|| FeedError::Reply(format!("the list of gauges has no {name}")))
    };
    let (id, latitude, longitude) = (column("station_no")?, column("station_latitude")?, column("station_longitude")?);
    let (name, mut seen) = (column("station_name").unwrap_or(id), HashSet::new());
    let station = |row: &Value| {
        let place = Point::from_degrees(text(&row[latitude]).parse().ok()?, text(&row[longitude]).parse().ok()?)?;
        Some(Station { id: text(&row[id]), name: text(&row[name]), place, altitude_m: None })
    };
    let stations: Vec<Station> = rows[1..]
        .iter()
        .filter_map(station)
        .filter(|station| !station.id.is_empty() && seen.insert(station.id.clone()))
        .collect();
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

pub(crate) struct Values {
    pub hours: HourlyReadings,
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
    let (mut samples, mut cadences, mut count, mut has_strangers) =
        (Vec::new(), HashMap::<u32, Cadence>::new(), 0, false);
    for series in json::<Vec<Series>>(body)? {
        count += series.data.len();
        let Some(&station) = numbers.get(text(&series.station_no).as_str()) else {
            has_strangers |= !series.data.is_empty();
            continue;
        };
        let column = |name: &str| series.columns.split(',').position(|found| key(found) == name);
        let (Some(time), Some(value), None | Some("mm")) =
            (column("timestamp"), column("value"), series.ts_unitsymbol.as_deref())
        else {
            tracing::warn!(
                "SEPA gauge {} is left out: it does not give times and millimetres",
                stations[station as usize].id
            );
            continue;
        };
        let quality = column("qualitycode");
        for row in &series.data {
            let number = |column: usize| {
                row.get(column).and_then(|cell| text(cell).parse::<f64>().ok()).filter(|number| number.is_finite())
            };
            let Some(end) = row.get(time).and_then(|cell| parse_utc(cell.as_str()?).ok()) else {
                continue;
            };
            cadences.entry(station).or_default().note(end.timestamp());
            let quality = quality.and_then(number).map_or(Quality::Unchecked, |code| Quality::from_code(code as i64));
            samples.push(Sample {
                station,
                end_s: end.timestamp(),
                mm: number(value).map_or(f32::NAN, |mm| mm as f32),
                quality,
            });
        }
    }
    Ok(Values {
        hours: whole_hours(samples, |station| cadences[&station].step_s().min(asked_step_s)),
        count,
        has_strangers,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_with_status_200_are_errors_and_do_not_repeat_the_key() {
        let credit = r#"<?xml version="1.0" ?><ExceptionReport><Exception exceptionCode="AuthCreditLimit"><ExceptionText>key hunter2</ExceptionText></Exception></ExceptionReport>"#;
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
            ["2026-07-04T11:00:00.000+01:00",1.4,254],["2026-07-04T11:00:00.000Z",null,254],["2026-07-04T12:00:00.000Z",9,150]]}]"#;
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
