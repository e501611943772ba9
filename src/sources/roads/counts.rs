//! The Department for Transport's annual average daily flows, by count point or by direction, for any years.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Result, ensure};

use super::columns::{AADF, CATEGORY, COUNT_POINT, category_is_trunk};
use crate::{
    base::{text::key, words::count},
    model::network::traffic::CountPoint,
    sources::{
        files::Source,
        places::Where,
        table::{Column, Table},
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

/// Each count point's newest year that has both directions, or failing that its newest.
pub(crate) fn read(path: &Path) -> Result<Vec<CountPoint>> {
    let source = Source::file(path)?;
    let table = Table::open(&source, &[COUNT_POINT, AADF, YEAR, ROAD])?;
    ensure!(
        table.find(&["hour"]).is_none(),
        "{source} has raw hourly counts, where annual average daily flows are needed"
    );
    let id = table.require(COUNT_POINT)?;
    let flow = table.require(AADF)?;
    let place = Where::of(&table).ok();
    let year = table.find(YEAR);
    let road = table.find(ROAD);
    let direction = table.find(DIRECTION);
    let length = table.find(LENGTH);
    let category = table.find(CATEGORY);
    let mut points: BTreeMap<String, BTreeMap<i64, Year>> = BTreeMap::new();
    let mut without_flow = 0;
    for row in table.rows()? {
        let row = row?;
        let Some(aadf) = row.number(flow)? else {
            without_flow += 1;
            continue;
        };
        row.check(flow, aadf >= 0.0, "must be zero or more")?;
        let point = CountPoint {
            id: row.needed(id, row.id(id))?.to_owned(),
            road: row.text(road).map(str::to_owned),
            place: place.map_or(Ok(None), |place| place.read(&row))?,
            length_km: row.number(length)?.filter(|km| *km > 0.0),
            trunk: row.text(category).and_then(category_is_trunk),
            aadf,
        };
        let years = points.entry(point.id.clone()).or_default();
        let found = years.entry(row.number(year)?.unwrap_or_default() as i64);
        let found = found.or_insert(Year { point, one_way: BTreeMap::new(), both_ways: None });
        let earlier = found.note_flow(row.text(direction), aadf);
        let agrees = earlier.is_none_or(|earlier| earlier == aadf);
        row.check(flow, agrees, "differs from an earlier row for the same count point, year and direction")?;
    }
    if without_flow > 0 {
        tracing::warn!("{source}: left out {} with no flow", count(without_flow, "row"));
    }
    ensure!(!points.is_empty(), "{source} has no traffic counts");
    // Of equals the last is taken, which is the newest.
    let best = |years: BTreeMap<i64, Year>| years.into_values().max_by_key(Year::has_both_directions);
    Ok(points.into_values().filter_map(best).map(Year::into_count_point).collect())
}
