//! Daily records of rain and temperature, for the freezing-rain study.

use std::{collections::HashMap, path::Path};

use anyhow::{Result, ensure};

use super::climate::{Counts, Record};
use crate::{
    base::{geo::Point, time::DateOrder},
    sources::{
        files::Source,
        places::{EASTING, LATITUDE, LONGITUDE, NORTHING, Where},
        table::{Column, Row, Table},
        weather::CELSIUS,
    },
};

const DATE: Column<'static> = &["date", "day", "time"];
const REGION: Column<'static> = &["region", "area", "station", "name"];
const RAIN: Column<'static> = &["rain_mm", "precipitation_mm", "precipitation", "precipitation_sum", "rain"];

pub(crate) struct Region {
    pub name: String,
    pub centre: Point,
    pub counts: Counts,
}

/// The columns of a day's lowest and highest temperature, which are the same if it gives only one.
fn range_columns(table: &Table, name: &str) -> Result<[usize; 2]> {
    let find =
        |ends: [&str; 3]| ends.iter().find_map(|end| table.find(&[&format!("{name}_{end}"), &format!("{end}_{name}")]));
    match (find(["min", "lower", "low"]), find(["max", "upper", "high"]), table.find(&[name])) {
        (Some(lowest), Some(highest), _) => Ok([lowest, highest]),
        (None, None, Some(only)) => Ok([only; 2]),
        _ => Err(table.lacks(&format!("{name}_min and {name}_max, or {name}"))),
    }
}

fn range(row: &Row<'_>, columns: [usize; 2]) -> Result<Option<[f64; 2]>> {
    let (Some(lowest), Some(highest)) = (row.number(columns[0])?, row.number(columns[1])?) else { return Ok(None) };
    for (column, value) in columns.into_iter().zip([lowest, highest]) {
        row.check(column, CELSIUS.contains(&value), "is not a possible value in °C")?;
    }
    row.check(columns[0], lowest <= highest, "is above the day's highest")?;
    Ok(Some([lowest, highest]))
}

/// Each place in the table is a region. Also gives the number of rows that lack a value, and are left out.
pub(crate) fn read(path: &Path, date_order: Option<DateOrder>) -> Result<(Vec<Region>, usize)> {
    let source = Source::file(path)?;
    let table = Table::open(&source, &[DATE, REGION, RAIN, EASTING, NORTHING, LATITUDE, LONGITUDE])?
        .with_date_order(date_order);
    let (date, rain, name, place) =
        (table.require(DATE)?, table.require(RAIN)?, table.find(REGION), Where::of(&table)?);
    let (aloft, surface) = (range_columns(&table, "temperature_1000m")?, range_columns(&table, "temperature_2m")?);
    let (mut regions, mut numbers, mut seen, mut incomplete) = (Vec::new(), HashMap::new(), HashMap::new(), 0);
    for row in table.rows()? {
        let row = row?;
        let (day, centre) = (row.needed(date, row.stamp(date)?)?.date, place.needed(&row)?);
        let (Some(rain_mm), Some(aloft_c), Some(surface_c)) =
            (row.number(rain)?, range(&row, aloft)?, range(&row, surface)?)
        else {
            incomplete += 1;
            continue;
        };
        row.check(rain, rain_mm >= 0.0, "cannot be negative")?;
        let number = *numbers.entry(centre.array().map(|metres| metres.round() as i64)).or_insert_with(|| {
            let name = row.id(name).map_or_else(|| (regions.len() + 1).to_string(), Into::into);
            regions.push(Region { name, centre, counts: Counts::default() });
            regions.len() - 1
        });
        row.check(
            date,
            regions.len() <= crate::base::limits::STATIONS,
            "is for one place too many; use a coarser grid",
        )?;
        let record = Record { rain_mm, aloft_c, surface_c };
        match seen.insert((number, day), record) {
            None => regions[number].counts.add(day, record),
            Some(earlier) => {
                row.check(date, earlier == record, "is given twice for this place; the records must be daily")?
            }
        }
    }
    ensure!(!regions.is_empty(), "{source} has no complete record");
    Ok((regions, incomplete))
}
