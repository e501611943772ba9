//! The depth or the velocity that each class of a banded flood map stands for.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    path::Path,
};

use anyhow::{Context, Result, ensure};

use super::{
    Quantity,
    tables::{DEPTH, DEPTH_FROM, DEPTH_TO, VELOCITY, VELOCITY_FROM, VELOCITY_TO},
};
use crate::{
    base::limits,
    sources::{
        account::{Kind, Reader},
        files::Source,
        grids::Cell,
        table::{Column, Row, Table},
    },
};

const CLASS: Column<'static> = &["class", "band", "code", "value", "gridcode"];

pub(super) struct Bands {
    name: String,
    by_class: BTreeMap<i64, f32>,
}

impl Bands {
    pub(super) fn read(path: &Path, quantity: Quantity, reader: &Reader) -> Result<Self> {
        let (name, units, most) = quantity.facts();
        let names = match quantity {
            Quantity::Depth => [DEPTH, DEPTH_FROM, DEPTH_TO],
            Quantity::Velocity => [VELOCITY, VELOCITY_FROM, VELOCITY_TO],
        };
        let table = Table::open(&Source::file(path)?, &[&[CLASS], &names[..]].concat(), reader)?;
        let class = table.require(CLASS)?;
        let [one, from, to] = names.map(|names| table.find_in(names, units));
        let columns = [one?, from?, to?];
        let needed = format!("a column {:?}, or {:?} and {:?}", names[0][0], names[1][0], names[2][0]);
        ensure!(columns.iter().any(Option::is_some), table.lacks(&needed));
        let mut by_class = BTreeMap::new();
        for row in table.rows()? {
            let row = row?;
            let code = row.needed_number(class)?;
            row.check(class, code.fract() == 0.0, "is not a whole number")?;
            let value = value_in(&row, columns)?.ok_or_else(|| row.fault(format!("the class has no {name}")))?;
            ensure!((0.0..=most).contains(&value), row.fault(format!("a {name} of {value} is not from 0 to {most}")));
            row.check(class, by_class.insert(code as i64, value as f32).is_none(), "is listed twice")?;
            ensure!(by_class.len() <= limits::DAMAGE_CLASSES, "{table} has more than {} rows", limits::DAMAGE_CLASSES);
        }
        if let Entry::Vacant(dry) = by_class.entry(0) {
            dry.insert(0.0);
            table.page.remark(Kind::Assumed, format!("class 0 has no {name}"));
        }
        Ok(Self { name: table.to_string(), by_class })
    }

    pub(super) fn values_of(&self, classes: Vec<Cell>) -> Result<Vec<Cell>> {
        let value_of = |cell: Cell| {
            let Cell::Value(code) = cell else { return Ok(cell) };
            let value = self.by_class.get(&(code as i64)).filter(|_| code.fract() == 0.0);
            value
                .map(|&value| Cell::Value(value))
                .with_context(|| format!("it has the class {code}, and {} does not", self.name))
        };
        classes.into_iter().map(value_of).collect()
    }
}

/// The row's own value, or else the middle of its band.
fn value_in(row: &Row<'_>, [one, from, to]: [Option<usize>; 3]) -> Result<Option<f64>> {
    if let Some(value) = row.number(one)? {
        return Ok(Some(value));
    }
    match (row.number(from)?, row.number(to)?) {
        (from, Some(to)) => {
            row.tally(Kind::Assumed, "a band stands for its middle");
            Ok(Some(from.unwrap_or(0.0).midpoint(to)))
        }
        (from, None) => {
            row.tally(Kind::Assumed, "a band with no top stands for its bottom, which is too little");
            Ok(from)
        }
    }
}
