//! Tables of unit costs, of damage by class of flood, and of observed damage.

use std::{collections::HashMap, ops::Range};

use anyhow::{Result, ensure};

use crate::{
    base::{limits, text::key},
    sources::{
        files::Source,
        table::{Column, Row, Table},
    },
    studies::damage::{
        costs::ThreePoint,
        fit::{Class, Observation},
        function::Water,
    },
};

const MINIMUM: Column<'static> = &["minimum", "min", "low"];
const MODE: Column<'static> = &["mode", "most_likely", "likely"];
const MAXIMUM: Column<'static> = &["maximum", "max", "high"];
const CLASS: Column<'static> = &["class", "road_class", "road_classification"];
const COST: Column<'static> = &["gbp_per_m", "cost_per_m", "cost", "unit_cost"];
const DEPTH: Column<'static> = &["depth_m", "depth", "h"];
const VELOCITY: Column<'static> = &["velocity_ms", "velocity", "velocity_m_per_s", "speed", "v"];
const DAMAGE: Column<'static> = &["damage", "damage_share", "damage_fraction", "d"];
const DEPTH_FROM: Column<'static> = &["depth_from_m", "depth_from", "depth_min_m", "depth_min"];
const DEPTH_TO: Column<'static> = &["depth_to_m", "depth_to", "depth_max_m", "depth_max"];
const VELOCITY_FROM: Column<'static> = &["velocity_from_ms", "velocity_from", "velocity_min_ms", "velocity_min"];
const VELOCITY_TO: Column<'static> = &["velocity_to_ms", "velocity_to", "velocity_max_ms", "velocity_max"];

/// The class whose cost serves for any that the table does not list.
const ANY_CLASS: &str = "other";
const MOST_GBP_PER_M: f64 = 1e9;

fn within(row: &Row<'_>, column: usize, most: f64) -> Result<f64> {
    let value = row.needed_number(column)?;
    row.check(column, (0.0..=most).contains(&value), &format!("is not from 0 to {most}"))?;
    Ok(value)
}

fn three_point_columns(table: &Table) -> Result<[usize; 3]> {
    Ok([table.require(MINIMUM)?, table.require(MODE)?, table.require(MAXIMUM)?])
}

fn three_point(row: &Row<'_>, [low, middle, high]: [usize; 3], most: f64) -> Result<ThreePoint> {
    let (minimum, mode, maximum) = (within(row, low, most)?, within(row, middle, most)?, within(row, high, most)?);
    row.check(middle, (minimum..=maximum).contains(&mode), "is not between the minimum and the maximum")?;
    Ok(ThreePoint { minimum, mode, maximum })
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
pub(crate) struct UnitCosts(HashMap<String, ThreePoint>);

impl UnitCosts {
    pub(crate) fn read(source: &Source) -> Result<Self> {
        let table = Table::open(source, &[CLASS, COST, MINIMUM, MODE, MAXIMUM])?;
        let class = table.require(CLASS)?;
        let columns = match (table.find(COST), table.find(MINIMUM).or(table.find(MAXIMUM))) {
            (Some(_), None) => [table.require(COST)?; 3],
            (None, None) => return Err(table.lacks("a column \"gbp_per_m\", or minimum, mode and maximum")),
            _ => three_point_columns(&table)?,
        };
        let mut costs = HashMap::new();
        each_row(source, &table, limits::DAMAGE_CLASSES, |row| {
            let name = key(row.needed(class, row.id(class))?);
            row.check(
                class,
                costs.insert(name, three_point(row, columns, MOST_GBP_PER_M)?).is_none(),
                "is listed twice",
            )
        })?;
        Ok(Self(costs))
    }

    pub(crate) fn of(&self, class: &str) -> Result<ThreePoint> {
        let found = self.0.get(&key(class)).or(self.0.get(ANY_CLASS)).copied();
        found.ok_or_else(|| {
            anyhow::anyhow!("there is no cost for the class {class:?}; add it, or a class {ANY_CLASS:?}")
        })
    }
}

/// A blank limit leaves that end open.
fn span(row: &Row<'_>, from: Option<usize>, to: Option<usize>) -> Result<Range<f64>> {
    let span = row.number(from)?.unwrap_or(0.0)..row.number(to)?.unwrap_or(f64::INFINITY);
    if span.is_empty() {
        return Err(row.fault(format!("the range from {} to {} is empty", span.start, span.end)));
    }
    Ok(span)
}

pub(crate) fn classes(source: &Source) -> Result<Vec<Class>> {
    let table = Table::open(source, &[DEPTH_FROM, DEPTH_TO, VELOCITY_FROM, VELOCITY_TO, MINIMUM, MODE, MAXIMUM])?;
    let (from, to, shares) = (table.require(DEPTH_FROM)?, table.require(DEPTH_TO)?, three_point_columns(&table)?);
    let (slowest, fastest) = (table.find(VELOCITY_FROM), table.find(VELOCITY_TO));
    let overlap = |a: &Range<f64>, b: &Range<f64>| a.start < b.end && b.start < a.end;
    let mut classes: Vec<(u64, Class)> = Vec::new();
    each_row(source, &table, limits::DAMAGE_CLASSES, |row| {
        let (depth_m, velocity_ms) = (span(row, Some(from), Some(to))?, span(row, slowest, fastest)?);
        let clash = |other: &Class| overlap(&other.depth_m, &depth_m) && overlap(&other.velocity_ms, &velocity_ms);
        if let Some((line, _)) = classes.iter().find(|(_, other)| clash(other)) {
            return Err(row.fault(format!("this class overlaps the one on line {line}")));
        }
        classes.push((row.line, Class { depth_m, velocity_ms, share: three_point(row, shares, 1.0)? }));
        Ok(())
    })?;
    Ok(classes.into_iter().map(|(_, class)| class).collect())
}

pub(crate) fn observations(source: &Source) -> Result<Vec<Observation>> {
    let table = Table::open(source, &[DEPTH, VELOCITY, DAMAGE])?;
    let (depth, velocity, damage) = (table.require(DEPTH)?, table.find(VELOCITY), table.require(DAMAGE)?);
    let mut all = Vec::new();
    each_row(source, &table, limits::DAMAGE_OBSERVATIONS, |row| {
        let depth_m = within(row, depth, limits::FLOOD_DEPTH_M)?;
        let velocity_ms = velocity.map_or(Ok(0.0), |column| within(row, column, limits::FLOOD_VELOCITY_MS))?;
        all.push(Observation { water: Water { depth_m, velocity_ms }, share: within(row, damage, 1.0)? });
        Ok(())
    })?;
    Ok(all)
}
