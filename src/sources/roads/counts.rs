//! The Department for Transport's annual average daily flows, by count point or by direction, for any years.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Result, ensure};

use super::columns::{AADF, CATEGORY, COUNT_POINT, category_is_trunk};
use crate::{
    base::text::key,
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

/// Each count point's newest year that has both directions, or failing that its newest.
pub(crate) fn read(path: &Path) -> Result<Vec<CountPoint>> {
    let source = Source::file(path)?;
    let table = Table::open(&source, &[COUNT_POINT, AADF, YEAR, ROAD])?;
    ensure!(
        table.find(&["hour"]).is_none(),
        "{source} has raw hourly counts, where annual average daily flows are needed"
    );
    let (id, flow, place) = (table.require(COUNT_POINT)?, table.require(AADF)?, Where::of(&table).ok());
    let [year, road, direction, length, category] =
        [YEAR, ROAD, DIRECTION, LENGTH, CATEGORY].map(|name| table.find(name));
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
        let heading = row.text(direction).map(key).unwrap_or_default();
        let earlier = match heading.trim_end_matches("bound") {
            "n" | "s" | "e" | "w" | "north" | "south" | "east" | "west" => {
                found.one_way.insert(heading[..1].to_owned(), aadf)
            }
            _ => found.both_ways.replace(aadf),
        };
        let agrees = earlier.is_none_or(|earlier| earlier == aadf);
        row.check(flow, agrees, "differs from an earlier row for the same count point, year and direction")?;
    }
    if without_flow > 0 {
        tracing::warn!("{source}: left out {} with no flow", crate::base::words::count(without_flow, "row"));
    }
    ensure!(!points.is_empty(), "{source} has no traffic counts");
    let best = |years: BTreeMap<i64, Year>| {
        let found = years.into_values().max_by_key(|year| year.both_ways.is_some() || year.one_way.len() > 1)?;
        Some(CountPoint { aadf: found.both_ways.unwrap_or_else(|| found.one_way.values().sum()), ..found.point })
    };
    Ok(points.into_values().filter_map(best).collect())
}
