//! The Department for Transport's annual average daily flows, by count point or by direction, for any years.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Result, ensure};

use super::columns::{AADF, CATEGORY, COUNT_POINT, category_is_trunk};
use crate::{
    base::text::key,
    model::network::traffic::CountPoint,
    sources::{
        account::{Kind, Reader},
        files::Source,
        places::Where,
        table::{Column, Row, Table},
        units,
    },
};

const YEAR: Column<'static> = &["year", "aadf_year"];
const ROAD: Column<'static> = &["road_name", "road", "road_number"];
const DIRECTION: Column<'static> = &["direction_of_travel", "direction", "directions"];
const LENGTH: Column<'static> = &["link_length_km", "length_km"];

/// One count point in one year.
struct Year {
    point: CountPoint,
    one_way: BTreeMap<String, f64>,
    both_ways: Option<f64>,
}

impl Year {
    /// Returns the flow that an earlier row gave for the same direction.
    fn note_flow(&mut self, direction: Option<&str>, aadf: f64) -> Option<f64> {
        let heading = direction.map(key).unwrap_or_default();
        match heading.trim_end_matches("bound") {
            "n" | "s" | "e" | "w" | "north" | "south" | "east" | "west" => {
                self.one_way.insert(heading[..1].to_owned(), aadf)
            }
            _ => self.both_ways.replace(aadf),
        }
    }

    fn has_both_directions(&self) -> bool {
        self.both_ways.is_some() || self.one_way.len() > 1
    }

    fn into_count_point(self) -> CountPoint {
        let aadf = self.both_ways.unwrap_or_else(|| self.one_way.values().sum());
        CountPoint { aadf, ..self.point }
    }
}

/// By count point and then by year.
type Points = BTreeMap<String, BTreeMap<i64, Year>>;

struct Columns {
    id: usize,
    flow: usize,
    place: Where,
    year: Option<usize>,
    road: Option<usize>,
    direction: Option<usize>,
    length: Option<usize>,
    category: Option<usize>,
}

impl Columns {
    fn of(table: &Table) -> Result<Self> {
        ensure!(!table.has(&["hour"]), "{table} has raw hourly counts, where annual average daily flows are needed");
        Ok(Self {
            id: table.require(COUNT_POINT)?,
            flow: table.require(AADF)?,
            place: Where::if_any(table, <[_]>::to_vec)?,
            year: table.find(YEAR),
            road: table.find(ROAD),
            direction: table.find(DIRECTION),
            length: table.find_spare_in(LENGTH, &units::LENGTH),
            category: table.find(CATEGORY),
        })
    }

    fn add(&self, row: &Row<'_>, points: &mut Points) -> Result<()> {
        let Some(aadf) = row.number(self.flow)? else {
            row.tally(Kind::LeftOut, "a row with no flow");
            return Ok(());
        };
        row.check(self.flow, aadf >= 0.0, "must be zero or more")?;
        let point = CountPoint {
            id: row.needed(self.id, row.id(self.id))?.to_owned(),
            road: row.text(self.road).map(str::to_owned),
            place: row.spare(self.place.first_column(), self.place.read(row))?,
            length_km: row.spare_number(self.length)?.filter(|km| *km > 0.0),
            trunk: row.text(self.category).and_then(category_is_trunk),
            aadf,
        };
        let years = points.entry(point.id.clone()).or_default();
        let found = years.entry(row.spare_number(self.year)?.unwrap_or_default() as i64);
        let found = found.or_insert(Year { point, one_way: BTreeMap::new(), both_ways: None });
        let earlier = found.note_flow(row.text(self.direction), aadf);
        let agrees = earlier.is_none_or(|earlier| earlier == aadf);
        row.check(self.flow, agrees, "differs from an earlier row for the same count point, year and direction")
    }
}

/// Each count point's newest year that has both directions, or failing that its newest.
pub(crate) fn read(path: &Path, reader: &Reader) -> Result<Vec<CountPoint>> {
    let source = Source::file(path)?;
    let mut points = Points::new();
    for (table, columns) in Table::open_all(&source, &[COUNT_POINT, AADF, YEAR, ROAD], reader, Columns::of)? {
        for row in table.rows()? {
            columns.add(&row?, &mut points)?;
        }
    }
    ensure!(!points.is_empty(), "{source} has no traffic counts");
    // Of equals the last is taken, which is the newest.
    let best = |years: BTreeMap<i64, Year>| years.into_values().max_by_key(Year::has_both_directions);
    Ok(points.into_values().filter_map(best).map(Year::into_count_point).collect())
}
