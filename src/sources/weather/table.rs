//! Weather for a replay.

use std::{ops::RangeInclusive, path::Path};

use anyhow::{Result, ensure};

use super::{ALTITUDE_M, CELSIUS, GUST_MS, RAIN_MM, WeatherHours};
use crate::{
    base::time::{DateOrder, Hour},
    model::weather::WeatherPoint,
    sources::{
        files::Source,
        places::{ALTITUDE, EASTING, LATITUDE, LONGITUDE, NORTHING, Where},
        table::{Column, Row, TIME, Table, When},
    },
};

const SURFACE: Column<'static> = &["temperature_2m", "temperature_2m_c", "t2m", "temperature"];
const ALOFT: Column<'static> = &["temperature_1000m", "temperature_1000m_c", "t1000m"];
const PRECIPITATION: Column<'static> = &["precipitation_mm", "precipitation", "precip_mm"];
pub(crate) const GUST: Column<'static> = &["gust_ms", "gust_m_s", "wind_gust_ms", "wind_gusts_10m_ms", "gust"];

/// A row belongs to the hour that its time ends or falls in.
pub(crate) fn read(path: &Path, wanted: RangeInclusive<Hour>, date_order: Option<DateOrder>) -> Result<WeatherHours> {
    let table = Table::open(
        &Source::file(path)?,
        &[TIME, EASTING, NORTHING, LATITUDE, LONGITUDE, SURFACE, ALOFT, GUST, PRECIPITATION],
    )?
    .with_date_order(date_order);
    let when = When::of(&table)?;
    let place = Where::of(&table)?;
    let surface = table.find(SURFACE);
    let aloft = table.find(ALOFT);
    let gust = table.find(GUST);
    let precipitation = table.find(PRECIPITATION);
    let altitude = table.find(ALTITUDE);
    let needed = "one of temperature_2m, temperature_1000m, gust_ms and precipitation_mm";
    ensure!(surface.or(aloft).or(gust).or(precipitation).is_some(), table.lacks(needed));
    let mut hours = WeatherHours::new();
    for row in table.rows()? {
        let row = row?;
        let hour = Hour::of_total_ending(row.utc(when)?);
        let point = WeatherPoint {
            place: place.needed(&row)?,
            surface_c: within(&row, surface, CELSIUS, "°C")?,
            aloft_c: within(&row, aloft, CELSIUS, "°C")?,
            gust_ms: within(&row, gust, GUST_MS, "m/s")?,
            rain_mm: within(&row, precipitation, RAIN_MM, "mm")?,
            altitude_m: within(&row, altitude, ALTITUDE_M, "m")?,
        };
        if wanted.contains(&hour) {
            hours.entry(hour).or_default().push(point);
        }
    }
    Ok(hours)
}

fn within(row: &Row<'_>, column: Option<usize>, range: RangeInclusive<f64>, unit: &str) -> Result<Option<f64>> {
    let Some((column, value)) = column.zip(row.number(column)?) else { return Ok(None) };
    if !range.contains(&value) {
        return Err(row.bad(column, &format!("is not a possible value in {unit}")));
    }
    Ok(Some(value))
}
