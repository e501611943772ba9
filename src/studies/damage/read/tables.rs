//! Tables of unit costs, of damage by class of flood, and of observed damage.

use std::{collections::HashMap, ops::Range};

use anyhow::{Context, Result, ensure};

use crate::{
    base::{limits, text::key},
    sources::{
        account::Reader,
        files::Source,
        table::{Column, Row, Table},
        units::{HEIGHT, SHARE, WATER_SPEED},
    },
    studies::damage::{
        fit::{Class, Observation},
        function::Water,
        three_point::ThreePoint,
    },
};

const MINIMUM: Column<'static> = &["minimum", "min", "low"];
const MODE: Column<'static> = &["mode", "most_likely", "likely"];
const MAXIMUM: Column<'static> = &["maximum", "max", "high"];
const CLASS: Column<'static> = &["class", "road_class", "road_classification"];
const COST: Column<'static> = &["gbp_per_m", "cost_per_m", "cost", "unit_cost"];
pub(super) const DEPTH: Column<'static> = &["depth_m", "depth", "h"];
pub(super) const VELOCITY: Column<'static> = &["velocity_ms", "velocity", "velocity_m_per_s", "speed", "v"];
const DAMAGE: Column<'static> = &["damage", "damage_share", "damage_fraction", "d"];
pub(super) const DEPTH_FROM: Column<'static> = &["depth_from_m", "depth_from", "depth_min_m", "depth_min"];
pub(super) const DEPTH_TO: Column<'static> = &["depth_to_m", "depth_to", "depth_max_m", "depth_max"];
pub(super) const VELOCITY_FROM: Column<'static> =
    &["velocity_from_ms", "velocity_from", "velocity_min_ms", "velocity_min"];
pub(super) const VELOCITY_TO: Column<'static> = &["velocity_to_ms", "velocity_to", "velocity_max_ms", "velocity_max"];

/// The class whose cost serves for any that the table does not list.
const ANY_CLASS: &str = "other";
const MOST_GBP_PER_M: f64 = 1e9;
/// Damage is a share of the road.
const TOTAL_LOSS: f64 = 1.0;

fn number_up_to(row: &Row<'_>, column: usize, most: f64) -> Result<f64> {
    let value = row.needed_number(column)?;
    row.check(column, (0.0..=most).contains(&value), &format!("is not from 0 to {most}"))?;
    Ok(value)
}

struct ThreePointColumns {
    minimum: usize,
    mode: usize,
    maximum: usize,
}

impl ThreePointColumns {
    fn of(table: &Table) -> Result<Self> {
        Ok(Self { minimum: table.require(MINIMUM)?, mode: table.require(MODE)?, maximum: table.require(MAXIMUM)? })
    }

    fn of_shares(table: &Table) -> Result<Self> {
        let share = |column| table.require_in(column, &SHARE);
        Ok(Self { minimum: share(MINIMUM)?, mode: share(MODE)?, maximum: share(MAXIMUM)? })
    }

    /// One column serves for all three.
    fn certain(column: usize) -> Self {
        Self { minimum: column, mode: column, maximum: column }
    }

    fn read(&self, row: &Row<'_>, most: f64) -> Result<ThreePoint> {
        let minimum = number_up_to(row, self.minimum, most)?;
        let mode = number_up_to(row, self.mode, most)?;
        let maximum = number_up_to(row, self.maximum, most)?;
        row.check(self.mode, (minimum..=maximum).contains(&mode), "is not between the minimum and the maximum")?;
        Ok(ThreePoint { minimum, mode, maximum })
    }
}

/// Hands over each row, of which there must be from one to `most`.
fn each_row(source: &Source, table: &Table, most: usize, mut take: impl FnMut(&Row<'_>) -> Result<()>) -> Result<()> {
    let mut count = 0;
    for row in table.rows()? {
        count += 1;
        ensure!(count <= most, "{source} has more than {most} rows");
        take(&row?)?;
    }
    ensure!(count > 0, "{source} has no rows");
    Ok(())
}

/// Pounds a metre, by the [`key`] of the class.
pub(in crate::studies::damage) struct UnitCosts(HashMap<String, ThreePoint>);

impl UnitCosts {
    pub(in crate::studies::damage) fn read(source: &Source, reader: &Reader) -> Result<Self> {
        let table = Table::open(source, &[CLASS, COST, MINIMUM, MODE, MAXIMUM], reader)?;
        let class = table.require(CLASS)?;
        let columns = match (table.has(COST), table.has(MINIMUM) || table.has(MAXIMUM)) {
            (true, false) => ThreePointColumns::certain(table.require(COST)?),
            (false, false) => return Err(table.lacks("a column \"gbp_per_m\", or minimum, mode and maximum")),
            _ => ThreePointColumns::of(&table)?,
        };
        let mut costs = HashMap::new();
        each_row(source, &table, limits::DAMAGE_CLASSES, |row| {
            let name = key(row.needed(class, row.id(class))?);
            let earlier = costs.insert(name, columns.read(row, MOST_GBP_PER_M)?);
            row.check(class, earlier.is_none(), "is listed twice")
        })?;
        Ok(Self(costs))
    }

    pub(in crate::studies::damage) fn of(&self, class: &str) -> Result<ThreePoint> {
        let found = self.0.get(&key(class)).or(self.0.get(ANY_CLASS)).copied();
        found.with_context(|| format!("there is no cost for the class {class:?}; add it, or a class {ANY_CLASS:?}"))
    }
}

/// A blank limit leaves that end open.
fn span(row: &Row<'_>, from: Option<usize>, to: Option<usize>) -> Result<Range<f64>> {
    let start = row.number(from)?.unwrap_or(0.0);
    let end = row.number(to)?.unwrap_or(f64::INFINITY);
    let span = start..end;
    if span.is_empty() {
        return Err(row.fault(format!("the range from {start} to {end} is empty")));
    }
    Ok(span)
}

pub(in crate::studies::damage) fn classes(source: &Source, reader: &Reader) -> Result<Vec<Class>> {
    let table =
        Table::open(source, &[DEPTH_FROM, DEPTH_TO, VELOCITY_FROM, VELOCITY_TO, MINIMUM, MODE, MAXIMUM], reader)?;
    let shallowest = table.require_in(DEPTH_FROM, &HEIGHT)?;
    let deepest = table.require_in(DEPTH_TO, &HEIGHT)?;
    let shares = ThreePointColumns::of_shares(&table)?;
    let slowest = table.find_in(VELOCITY_FROM, &WATER_SPEED)?;
    let fastest = table.find_in(VELOCITY_TO, &WATER_SPEED)?;

    let mut classes: Vec<Class> = Vec::new();
    let mut lines = Vec::new();
    each_row(source, &table, limits::DAMAGE_CLASSES, |row| {
        let depth_m = span(row, Some(shallowest), Some(deepest))?;
        let velocity_ms = span(row, slowest, fastest)?;
        let clashes = |other: &Class| overlap(&other.depth_m, &depth_m) && overlap(&other.velocity_ms, &velocity_ms);
        if let Some(other) = classes.iter().position(clashes) {
            return Err(row.fault(format!("this class overlaps the one on line {}", lines[other])));
        }
        classes.push(Class { depth_m, velocity_ms, share: shares.read(row, TOTAL_LOSS)? });
        lines.push(row.line);
        Ok(())
    })?;
    Ok(classes)
}

fn overlap(a: &Range<f64>, b: &Range<f64>) -> bool {
    a.start < b.end && b.start < a.end
}

pub(in crate::studies::damage) fn observations(source: &Source, reader: &Reader) -> Result<Vec<Observation>> {
    let table = Table::open(source, &[DEPTH, VELOCITY, DAMAGE], reader)?;
    let depth = table.require_in(DEPTH, &HEIGHT)?;
    let velocity = table.find_in(VELOCITY, &WATER_SPEED)?;
    let damage = table.require_in(DAMAGE, &SHARE)?;
    let mut all = Vec::new();
    each_row(source, &table, limits::DAMAGE_OBSERVATIONS, |row| {
        let depth_m = number_up_to(row, depth, limits::FLOOD_DEPTH_M)?;
        let velocity_ms = velocity.map_or(Ok(0.0), |column| number_up_to(row, column, limits::FLOOD_VELOCITY_MS))?;
        all.push(Observation { water: Water { depth_m, velocity_ms }, share: number_up_to(row, damage, TOTAL_LOSS)? });
        Ok(())
    })?;
    Ok(all)
}
