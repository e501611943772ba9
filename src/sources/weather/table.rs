//! Weather for a replay.

use std::{ops::RangeInclusive, path::Path};

use anyhow::{Result, ensure};

use super::{CELSIUS, GUST_MS, WeatherHours};
use crate::{
    base::time::{DateOrder, Hour},
    model::weather::WeatherPoint,
    sources::{
        files::Source,
        places::{EASTING, LATITUDE, LONGITUDE, NORTHING, Where},
        table::{Column, TIME, Table, When},
    },
};

const SURFACE: Column<'static> = &["temperature_2m", "temperature_2m_c", "t2m", "temperature"];
const ALOFT: Column<'static> = &["temperature_1000m", "temperature_1000m_c", "t1000m"];
pub(crate) const GUST: Column<'static> = &["gust_ms", "gust_m_s", "wind_gust_ms", "wind_gusts_10m_ms", "gust"];

/// A row belongs to the hour that its time ends or falls in.
pub(crate) fn read(path: &Path, wanted: RangeInclusive<Hour>, date_order: Option<DateOrder>) -> Result<WeatherHours> {
    let table =
        Table::open(&Source::file(path)?, &[TIME, EASTING, NORTHING, LATITUDE, LONGITUDE, SURFACE, ALOFT, GUST])?
            .with_date_order(date_order);
    let (when, place, [surface, aloft, gust]) =
        (When::of(&table)?, Where::of(&table)?, [SURFACE, ALOFT, GUST].map(|column| table.find(column)));
    ensure!(surface.or(aloft).or(gust).is_some(), table.lacks("one of temperature_2m, temperature_1000m and gust_ms"));
    let mut hours = WeatherHours::new();
    for row in table.rows()? {
        let row = row?;
        let value = |column: Option<usize>, range: RangeInclusive<f64>, unit: &str| match (column, row.number(column)?)
        {
            (Some(column), Some(value)) if !range.contains(&value) => {
                Err(row.bad(column, &format!("is not a possible value in {unit}")))
            }
            (_, value) => Ok(value),
        };
        let (hour, place) = (Hour::of_total_ending(row.utc(when)?), place.needed(&row)?);
        let point = WeatherPoint {
            place,
            surface_c: value(surface, CELSIUS, "°C")?,
            aloft_c: value(aloft, CELSIUS, "°C")?,
            gust_ms: value(gust, GUST_MS, "m/s")?,
            rain_mm: None,
        };
        if wanted.contains(&hour) {
            hours.entry(hour).or_default().push(point);
        }
    }
    Ok(hours)
}
