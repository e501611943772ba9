//! The resilience index of a table of links.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Context, Result};
use serde::Serialize;

use crate::{
    base::text,
    model::resilience::{Link, Pathways},
    sources::{
        files::Source,
        table::{Column, Table},
    },
};

const FROM: Column<'static> = &["from", "from_node", "start", "start_node", "source"];
const TO: Column<'static> = &["to", "to_node", "end", "end_node", "target"];
const LENGTH: Column<'static> = &["length_km", "length", "km", "distance_km"];
const TRAFFIC: Column<'static> = &["aadf", "aadt", "adt", "traffic"];
const RELIABILITY: Column<'static> = &["reliability", "q"];

#[derive(Serialize)]
pub(crate) struct Resilience {
    pub wipw: f64,
    pub wipw_baseline: f64,
    pub performance_reduction: f64,
}

/// `emergency` names the nodes that have an emergency department.
pub(crate) fn of_table(path: &Path, emergency: &[&str]) -> Result<Resilience> {
    let source = Source::file(path)?;
    let (links, reliabilities) = read(&source)?;
    warn_of_similar_nodes(&source, &links);
    let pathways = Pathways::find(&links, emergency).with_context(|| source.to_string())?;
    let wipw = pathways.wipw(&reliabilities)?;
    Ok(Resilience {
        wipw,
        wipw_baseline: pathways.baseline(),
        performance_reduction: pathways.performance_reduction(wipw),
    })
}

/// The links, and the reliability of each.
fn read(source: &Source) -> Result<(Vec<Link>, Vec<f64>)> {
    let table = Table::open(source, &[FROM, TO, LENGTH, TRAFFIC, RELIABILITY])?;
    let from = table.require(FROM)?;
    let to = table.require(TO)?;
    let length = table.require(LENGTH)?;
    let reliability = table.require(RELIABILITY)?;
    let traffic = table.require(TRAFFIC)?;
    let mut links = Vec::new();
    let mut reliabilities = Vec::new();
    for row in table.rows()? {
        let row = row?;
        let length_km = row.needed_number(length)?;
        let aadf = row.number(traffic)?;
        let chance = row.needed_number(reliability)?;
        row.check(length, length_km > 0.0, "must be above zero")?;
        row.check(traffic, aadf.is_none_or(|aadf| aadf >= 0.0), "cannot be negative")?;
        row.check(reliability, (0.0..=1.0).contains(&chance), "must be from 0 to 1")?;
        links.push(Link::new(row.needed(from, row.text(from))?, row.needed(to, row.text(to))?, length_km, aadf));
        reliabilities.push(chance);
    }
    Ok((links, reliabilities))
}

fn warn_of_similar_nodes(source: &Source, links: &[Link]) {
    let mut spellings = BTreeMap::new();
    for id in links.iter().flat_map(|link| [&link.from, &link.to]) {
        let earlier = spellings.insert(text::key(id), id);
        if let Some(other) = earlier.filter(|&other| other != id) {
            tracing::warn!("{source}: {other:?} and {id:?} are taken as two nodes; are they one?");
        }
    }
}
