//! The three tables of the storm study: assets, gusts and faults.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use anyhow::{Result, bail, ensure};

use super::gusts::Gusts;
use crate::{
    base::time::Time,
    sources::{
        account::{Kind, Reader},
        files::Source,
        table::{Column, Row, TIME, Table, When},
        units::{self, WIND_SPEED},
        weather::{GUST_MS, table::GUST},
    },
};

const AREA: Column<'static> = &["area", "area_id", "region", "district", "zone"];
const CLASS: Column<'static> = &["class", "asset_class", "land_class", "land_use", "type"];
const LENGTH: Column<'static> = &["length_km", "km", "length"];

pub(crate) struct Files {
    pub assets: PathBuf,
    pub gusts: PathBuf,
    pub faults: PathBuf,
}

pub(super) struct Area {
    pub name: String,
    pub gusts: Gusts,
    /// By class, which is empty if the assets have none.
    pub length_km: BTreeMap<String, f64>,
    pub faults: Vec<Fault>,
}

pub(super) struct Fault {
    pub time: Time,
    /// `None` if it is not given, and the area has several.
    pub class: Option<String>,
}

impl Area {
    fn has_classes(&self) -> bool {
        self.length_km.keys().any(|class| !class.is_empty())
    }

    fn only_class(&self) -> Option<&String> {
        if self.length_km.len() == 1 { self.length_km.keys().next() } else { None }
    }
}

/// By their [`folded`] names.
type Areas = BTreeMap<String, Area>;

/// The areas that have assets, in order of name.
pub(super) fn areas(files: &Files, reader: &Reader) -> Result<Vec<Area>> {
    let mut areas = assets(&files.assets, reader)?;
    add_gusts(&mut areas, &files.gusts, reader)?;
    add_faults(&mut areas, files, reader)?;
    Ok(areas.into_values().collect())
}

/// Names match whatever their letter case.
fn folded(name: &str) -> String {
    name.to_lowercase()
}

fn area_key(row: &Row<'_>, column: usize) -> Result<String> {
    row.needed(column, row.id(column)).map(folded)
}

fn assets(path: &Path, reader: &Reader) -> Result<Areas> {
    let table = Table::open(&Source::file(path)?, &[AREA, LENGTH, CLASS], reader)?;
    let area_column = table.require(AREA)?;
    let length_column = table.require_in(LENGTH, &units::LENGTH)?;
    let class_column = table.find(CLASS);

    let mut areas = Areas::new();
    for row in table.rows()? {
        let row = row?;
        let length_km = row.needed_number(length_column)?;
        row.check(length_column, length_km >= 0.0, "cannot be negative")?;
        let area = areas.entry(area_key(&row, area_column)?).or_insert_with(|| Area {
            name: row.id(area_column).unwrap_or_default().into(),
            gusts: Gusts::new(BTreeMap::new()),
            length_km: BTreeMap::new(),
            faults: Vec::new(),
        });
        if length_km > 0.0 {
            let class = row.id(class_column).map(folded).unwrap_or_default();
            *area.length_km.entry(class).or_default() += length_km;
        }
    }
    areas.retain(|_, area| !area.length_km.is_empty());
    ensure!(!areas.is_empty(), "{} has no assets", path.display());
    Ok(areas)
}

fn add_gusts(areas: &mut Areas, path: &Path, reader: &Reader) -> Result<()> {
    let columns = |table: &Table| Ok((When::of(table)?, table.require(AREA)?, table.require_in(GUST, &WIND_SPEED)?));
    let tables = Table::open_all(&Source::file(path)?, &[TIME, AREA, GUST], reader, columns)?;

    let mut by_area = BTreeMap::<String, BTreeMap<Time, f64>>::new();
    for (table, (when, area_column, gust_column)) in tables {
        for row in table.rows()? {
            let row = row?;
            let Some(gust_ms) = row.number(gust_column)? else {
                row.tally(Kind::LeftOut, "a row with no gust");
                continue;
            };
            row.check(gust_column, GUST_MS.contains(&gust_ms), "is not a possible value in m/s")?;
            let series = by_area.entry(area_key(&row, area_column)?).or_default();
            let strongest_ms = series.entry(row.utc(when)?).or_insert(gust_ms);
            *strongest_ms = strongest_ms.max(gust_ms);
        }
    }
    for (key, area) in areas {
        let Some(series) = by_area.remove(key) else {
            bail!("{} has no gusts for the area {:?}, which has assets", path.display(), area.name)
        };
        area.gusts = Gusts::new(series);
    }
    if !by_area.is_empty() {
        tracing::warn!("{}: the gusts of {} areas without assets are not used", path.display(), by_area.len());
    }
    Ok(())
}

fn add_faults(areas: &mut Areas, files: &Files, reader: &Reader) -> Result<()> {
    let columns = |table: &Table| Ok((When::of(table)?, table.require(AREA)?, table.find(CLASS)));
    let tables = Table::open_all(&Source::file(&files.faults)?, &[TIME, AREA, CLASS], reader, columns)?;

    for (table, (when, area_column, class_column)) in tables {
        for row in table.rows()? {
            let row = row?;
            let Some(area) = areas.get_mut(&area_key(&row, area_column)?) else {
                return Err(row.bad(area_column, &format!("has no assets in {}", files.assets.display())));
            };
            let given = if area.has_classes() { row.id(class_column).map(folded) } else { None };
            if let (Some(column), Some(given)) = (class_column, &given) {
                row.check(column, area.length_km.contains_key(given), "is not a class of this area's assets")?;
            }
            let class = given.or_else(|| area.only_class().cloned());
            area.faults.push(Fault { time: row.utc(when)?, class });
        }
    }
    Ok(())
}
