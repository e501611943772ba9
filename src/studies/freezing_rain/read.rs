//! Daily records of rain and temperature, for the freezing-rain study.

use std::{collections::HashMap, path::Path};

use anyhow::{Result, ensure};

use super::climate::{Climate, Extremes, Record};
use crate::{
    base::{geo::Point, limits},
    sources::{
        account::Reader,
        files::Source,
        places::{EASTING, LATITUDE, LONGITUDE, NORTHING, Where},
        table::{Column, Row, Table},
        units::{RAINFALL, TEMPERATURE},
        weather::CELSIUS,
    },
};

const DATE: Column<'static> = &["date", "day", "time"];
const REGION: Column<'static> = &["region", "area", "station", "name"];
const RAIN: Column<'static> = &["rain_mm", "precipitation_mm", "precipitation", "precipitation_sum", "rain"];

pub(super) struct Region {
    pub name: String,
    pub centre: Point,
    pub climate: Climate,
}

pub(super) struct Records {
    /// One for each place in the table.
    pub regions: Vec<Region>,
    /// Rows that lack a value.
    pub left_out: usize,
}

/// The columns of a day's lowest and highest temperature, which are the same if the table gives only one.
struct ExtremeColumns {
    lowest: usize,
    highest: usize,
}

impl ExtremeColumns {
    fn of(table: &Table, name: &str) -> Result<Self> {
        let marked = |words: [&str; 3]| {
            let names = words.map(|word| [format!("{name}_{word}"), format!("{word}_{name}")]);
            table.find_in(&Vec::from_iter(names.iter().flatten().map(String::as_str)), &TEMPERATURE)
        };
        let lowest = marked(["min", "lower", "low"])?;
        let highest = marked(["max", "upper", "high"])?;
        let only = if lowest.or(highest).is_none() { table.find_in(&[name], &TEMPERATURE)? } else { None };
        match (lowest, highest, only) {
            (Some(lowest), Some(highest), _) => Ok(Self { lowest, highest }),
            (None, None, Some(only)) => Ok(Self { lowest: only, highest: only }),
            _ => Err(table.lacks(&format!("{name}_min and {name}_max, or {name}"))),
        }
    }

    fn read(&self, row: &Row<'_>) -> Result<Option<Extremes>> {
        let (Some(lowest_c), Some(highest_c)) = (row.number(self.lowest)?, row.number(self.highest)?) else {
            return Ok(None);
        };
        for (column, celsius) in [(self.lowest, lowest_c), (self.highest, highest_c)] {
            row.check(column, CELSIUS.contains(&celsius), "is not a possible value in °C")?;
        }
        row.check(self.lowest, lowest_c <= highest_c, "is above the day's highest")?;
        Ok(Some(Extremes { lowest_c, highest_c }))
    }
}

struct Columns {
    date: usize,
    rain: usize,
    name: Option<usize>,
    place: Where,
    aloft: ExtremeColumns,
    surface: ExtremeColumns,
}

impl Columns {
    fn of(table: &Table) -> Result<Self> {
        Ok(Self {
            date: table.require(DATE)?,
            rain: table.require_in(RAIN, &RAINFALL)?,
            name: table.find(REGION),
            place: Where::of(table)?,
            aloft: ExtremeColumns::of(table, "temperature_1000m")?,
            surface: ExtremeColumns::of(table, "temperature_2m")?,
        })
    }

    /// `None` if the row lacks a value.
    fn record(&self, row: &Row<'_>) -> Result<Option<Record>> {
        let rain_mm = row.number(self.rain)?;
        let aloft = self.aloft.read(row)?;
        let surface = self.surface.read(row)?;
        let (Some(rain_mm), Some(aloft), Some(surface)) = (rain_mm, aloft, surface) else { return Ok(None) };
        row.check(self.rain, rain_mm >= 0.0, "cannot be negative")?;
        Ok(Some(Record { rain_mm, aloft, surface }))
    }
}

/// Regions in the order in which the table first gives them. Places that agree to the metre are one.
#[derive(Default)]
struct Regions {
    all: Vec<Region>,
    numbers: HashMap<[i64; 2], usize>,
}

impl Regions {
    fn find_or_add(&mut self, centre: Point, name: Option<&str>) -> usize {
        let whole_metres = centre.array().map(|metres| metres.round() as i64);
        let next = self.all.len();
        let number = *self.numbers.entry(whole_metres).or_insert(next);
        if number == next {
            let name = name.map_or_else(|| (number + 1).to_string(), Into::into);
            self.all.push(Region { name, centre, climate: Climate::default() });
        }
        number
    }
}

pub(super) fn records(path: &Path, reader: &Reader) -> Result<Records> {
    let source = Source::file(path)?;
    let wanted = [DATE, REGION, RAIN, EASTING, NORTHING, LATITUDE, LONGITUDE];
    let tables = Table::open_all(&source, &wanted, reader, Columns::of)?;

    let mut regions = Regions::default();
    let mut seen = HashMap::new();
    let mut left_out = 0;
    for (table, columns) in &tables {
        for row in table.rows()? {
            let row = row?;
            let date = row.needed(columns.date, row.stamp(columns.date)?)?.date;
            let centre = columns.place.needed_on_the_grid(&row)?;
            let Some(record) = columns.record(&row)? else {
                left_out += 1;
                continue;
            };
            let number = regions.find_or_add(centre, row.id(columns.name));
            let has_room = regions.all.len() <= limits::STATIONS;
            row.check(columns.date, has_room, "is for one place too many; use a coarser grid")?;
            match seen.insert((number, date), record) {
                None => regions.all[number].climate.add(date, record),
                Some(earlier) if earlier == record => {}
                Some(_) => {
                    return Err(row.bad(columns.date, "is given twice for this place; the records must be daily"));
                }
            }
        }
    }
    ensure!(!regions.all.is_empty(), "{source} has no complete record");
    Ok(Records { regions: regions.all, left_out })
}
