//! The three tables of the storm study: assets, gusts and faults.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Result, ensure};

use super::fit::Gusts;
use crate::{
    base::time::{DateOrder, Time},
    sources::{
        files::Source,
        table::{Column, Row, TIME, Table, When},
        weather::{GUST_MS, table::GUST},
    },
};

const AREA: Column<'static> = &["area", "area_id", "region", "district", "zone"];
const CLASS: Column<'static> = &["class", "asset_class", "land_class", "land_use", "type"];
const LENGTH: Column<'static> = &["length_km", "km", "length"];

pub(crate) struct Area {
    pub name: String,
    pub gusts: Gusts,
    /// By class, which is empty if the assets have none.
    pub length_km: BTreeMap<String, f64>,
    /// With the class, if it is known.
    pub faults: Vec<(Time, Option<String>)>,
}

/// Names match whatever their letter case.
fn folded(name: &str) -> String {
    name.to_lowercase()
}

pub(crate) fn read([assets, gusts, faults]: [&Path; 3], date_order: Option<DateOrder>) -> Result<Vec<Area>> {
    let open = |path, columns: &[Column<'_>]| {
        anyhow::Ok(Table::open(&Source::file(path)?, columns)?.with_date_order(date_order))
    };
    let area_of = |row: &Row<'_>, column| row.needed(column, row.id(column)).map(folded);

    let table = open(assets, &[AREA, LENGTH, CLASS])?;
    let (area, length, class) = (table.require(AREA)?, table.require(LENGTH)?, table.find(CLASS));
    let mut areas = BTreeMap::new();
    for row in table.rows()? {
        let row = row?;
        let length_km = row.needed_number(length)?;
        row.check(length, length_km >= 0.0, "cannot be negative")?;
        let entry = areas.entry(area_of(&row, area)?).or_insert_with(|| Area {
            name: row.id(area).unwrap_or_default().into(),
            gusts: Gusts::new(BTreeMap::new()),
            length_km: BTreeMap::new(),
            faults: Vec::new(),
        });
        if length_km > 0.0 {
            *entry.length_km.entry(row.id(class).map(folded).unwrap_or_default()).or_default() += length_km;
        }
    }
    areas.retain(|_, area| !area.length_km.is_empty());
    ensure!(!areas.is_empty(), "{} has no assets", assets.display());

    let table = open(gusts, &[TIME, AREA, GUST])?;
    let (when, area, gust) = (When::of(&table)?, table.require(AREA)?, table.require(GUST)?);
    let mut series = BTreeMap::<String, BTreeMap<Time, f64>>::new();
    for row in table.rows()? {
        let row = row?;
        if let Some(gust_ms) = row.number(gust)? {
            row.check(gust, GUST_MS.contains(&gust_ms), "is not a possible value in m/s")?;
            let held = series.entry(area_of(&row, area)?).or_default().entry(row.utc(when)?).or_insert(gust_ms);
            *held = held.max(gust_ms);
        }
    }
    for (key, area) in &mut areas {
        let Some(series) = series.remove(key) else {
            anyhow::bail!("{} has no gusts for the area {:?}, which has assets", gusts.display(), area.name)
        };
        area.gusts = Gusts::new(series);
    }
    if !series.is_empty() {
        tracing::warn!("{}: the gusts of {} areas without assets are not used", gusts.display(), series.len());
    }

    let table = open(faults, &[TIME, AREA, CLASS])?;
    let (when, column, class) = (When::of(&table)?, table.require(AREA)?, table.find(CLASS));
    for row in table.rows()? {
        let row = row?;
        let area = areas
            .get_mut(&area_of(&row, column)?)
            .ok_or_else(|| row.bad(column, &format!("has no assets in {}", assets.display())))?;
        let given = row.id(class).map(folded).filter(|_| area.length_km.keys().any(|class| !class.is_empty()));
        if let (Some(class), Some(given)) = (class, &given) {
            row.check(class, area.length_km.contains_key(given), "is not a class of this area's assets")?;
        }
        let only = area.length_km.keys().next().filter(|_| area.length_km.len() == 1).cloned();
        area.faults.push((row.utc(when)?, given.or(only)));
    }
    Ok(areas.into_values().collect())
}
