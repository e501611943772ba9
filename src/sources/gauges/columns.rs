//! The columns of a table of gauge totals, and the ways in which agencies name a gauge and grade a reading.

use anyhow::Result;

use crate::{
    base::{
        text::key,
        units::{HOURS_PER_DAY, MINUTES_PER_HOUR},
    },
    model::rain::observations::{Quality, Station},
    sources::{
        account::Kind,
        places::STATION,
        table::{Column, Row, Table, When, plain_number},
        units::RAINFALL,
    },
};

#[rustfmt::skip]
pub(crate) const RAIN: Column<'static> = &[
    "rain_mm", "rainfall_mm", "rain", "rainfall", "precipitation_mm", "precipitation", "precip_mm", "precip",
    "gauge_mm", "prcp_amt", "prcp", "value", "mm",
];
const QUALITY: Column<'static> = &["quality", "quality_code", "qc", "flag"];
/// The Environment Agency's address of a series, which ends in its station and what it measures.
const MEASURE: Column<'static> = &["measure"];
const PERIOD_H: Column<'static> =
    &["period_h", "period_hours", "ob_hour_count", "hour_count", "duration_h", "duration_hours", "accumulation_hours"];
const PERIOD_MIN: Column<'static> = &["period_min", "period_minutes", "duration_min", "duration_minutes"];
const PERIOD: Column<'static> = &["period", "duration", "interval"];
const PARAMETER: Column<'static> = &["parameter", "variable", "parameter_name", "parametertype_name"];
/// How a word in the name of a parameter starts, if it is rain.
const RAIN_WORDS: [&str; 3] = ["rain", "precip", "prcp"];

pub(super) struct Columns {
    pub when: When,
    pub rain: usize,
    pub station: Option<usize>,
    pub quality: Option<usize>,
    /// How long each total is, and the minutes in the unit of that column's header if it has one.
    period: Option<(usize, Option<f64>)>,
    parameter: Option<usize>,
}

impl Columns {
    pub(super) fn of(table: &Table) -> Result<Self> {
        let in_hours = table.find(PERIOD_H).map(|column| (column, minutes_in("h")));
        Ok(Self {
            when: When::of(table)?.check_is_an_end(table)?,
            rain: table.require_in(RAIN, &RAINFALL)?,
            station: table.find(STATION).or_else(|| table.find(MEASURE)),
            quality: table.find(QUALITY),
            period: in_hours
                .or_else(|| Some((table.find(PERIOD_MIN)?, minutes_in("min"))))
                .or_else(|| Some((table.find(PERIOD)?, None))),
            parameter: table.find(PARAMETER),
        })
    }

    /// The length of the row's total, if it gives one that can be read.
    pub(super) fn period_min(&self, row: &Row<'_>) -> Option<f64> {
        let (column, header_unit_min) = self.period?;
        let cell = row.text(column)?.to_lowercase();
        let (digits, word) = cell.split_at(cell.find(char::is_alphabetic).unwrap_or(cell.len()));
        let unit_min = if word.is_empty() { header_unit_min } else { minutes_in(word) };
        let length = if digits.is_empty() { Some(1.0) } else { plain_number(digits.trim_end_matches([' ', '-'])) };
        let minutes = length.zip(unit_min).map(|(length, unit_min)| length * unit_min);
        if minutes.is_none() {
            row.tally(Kind::LeftOut, "a period that has no unit or cannot be read");
        }
        minutes
    }

    /// False for a river level or the like, in a table of several things.
    pub(super) fn is_rain(&self, row: &Row<'_>) -> bool {
        row.text(self.parameter).is_none_or(names_rain)
    }
}

fn minutes_in(unit: &str) -> Option<f64> {
    match unit {
        "min" | "mins" | "minute" | "minutes" => Some(1.0),
        "h" | "hr" | "hrs" | "hour" | "hours" | "hourly" => Some(MINUTES_PER_HOUR as f64),
        "d" | "day" | "days" | "daily" => Some((HOURS_PER_DAY * MINUTES_PER_HOUR) as f64),
        _ => None,
    }
}

fn names_rain(parameter: &str) -> bool {
    let parameter = parameter.to_lowercase();
    let mut words = parameter.split(|c: char| !c.is_alphabetic());
    // The last is SEPA's code.
    words.any(|word| RAIN_WORDS.iter().any(|start| word.starts_with(start))) || parameter == "re"
}

/// The station in an address such as `.../measures/E7050-rainfall-t-15_min-mm`. `None` for anything else, and for
/// the address of daily totals.
pub(super) fn station_in_measure(measure: &str) -> Option<&str> {
    let (station, series) = measure.rsplit('/').next()?.split_once("-rainfall")?;
    (!series.contains("-86400-")).then_some(station)
}

/// The station that a file or a sheet is named after, as `115239_51608010` or `monyquil_hourly` is.
pub(super) fn station_in_name<'a>(name: &str, stations: &'a [Station]) -> Option<&'a Station> {
    let cuts = name.rmatch_indices(['_', '-', ' ']).map(|(at, _)| &name[..at]);
    std::iter::once(name).chain(cuts).find_map(|start| {
        let by_id = stations.iter().find(|station| station.id == start);
        by_id.or_else(|| stations.iter().find(|station| key(&station.name) == key(start)))
    })
}

/// `None` if it says that the reading is missing, whatever number stands beside it.
pub(super) fn quality(row: &Row<'_>, column: Option<usize>) -> Option<Quality> {
    let cell = column.map_or("", |column| row.raw(column));
    Some(match key(cell).as_str() {
        "good" | "g" | "checked" | "ok" | "valid" | "approved" => Quality::Checked,
        "suspect" | "s" | "bad" | "poor" | "invalid" | "rejected" | "failed" | "error" => Quality::Suspect,
        "missing" | "m" | "nodata" => return None,
        "unchecked" | "prov" | "provisional" | "estimated" | "u" | "e" | "v" => Quality::Unchecked,
        _ => match row.number(column) {
            Ok(code) => code.map_or(Quality::Unchecked, |code| Quality::from_code(code as i64)),
            Err(_) => {
                row.tally(Kind::Assumed, "a quality that is not known means unchecked");
                Quality::Unchecked
            }
        },
    })
}
