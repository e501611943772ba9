//! `trunkwatch resilience`

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use serde_json::json;

use super::Context;
use crate::{
    model::resilience::{Link, Pathways},
    publish::tables::percent,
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

#[derive(clap::Args)]
pub(super) struct Args {
    /// A table of from, to, length_km, aadf and reliability
    #[arg(long, value_name = "FILE")]
    links: PathBuf,
    /// The nodes that have an emergency department [default: every node weighs the same]
    #[arg(long, value_name = "ID,...", value_delimiter = ',')]
    emergency: Vec<String>,
}

pub(super) fn run(context: &Context, args: Args) -> Result<()> {
    let source = Source::file(&args.links)?;
    let table = Table::open(&source, &[FROM, TO, LENGTH, TRAFFIC, RELIABILITY])?;
    let (from, to, length, reliability) =
        (table.require(FROM)?, table.require(TO)?, table.require(LENGTH)?, table.require(RELIABILITY)?);
    let traffic = table.require(TRAFFIC)?;
    let (mut links, mut reliabilities) = (Vec::new(), Vec::new());
    for row in table.rows()? {
        let row = row?;
        let (length_km, aadf, chance) =
            (row.needed_number(length)?, row.number(traffic)?, row.needed_number(reliability)?);
        row.check(length, length_km > 0.0, "must be above zero")?;
        row.check(traffic, aadf.is_none_or(|aadf| aadf >= 0.0), "cannot be negative")?;
        row.check(reliability, (0.0..=1.0).contains(&chance), "must be from 0 to 1")?;
        links.push(Link::new(row.needed(from, row.text(from))?, row.needed(to, row.text(to))?, length_km, aadf));
        reliabilities.push(chance);
    }
    let mut spellings = std::collections::BTreeMap::new();
    for id in links.iter().flat_map(|link| [&link.from, &link.to]) {
        if let Some(other) = spellings.insert(crate::base::text::key(id), id).filter(|other| *other != id) {
            tracing::warn!("{source}: {other:?} and {id:?} are taken as two nodes; are they one?");
        }
    }
    let emergency: Vec<&str> = args.emergency.iter().map(|id| id.trim()).collect();
    let pathways = Pathways::find(&links, &emergency).with_context(|| source.to_string())?;
    let (wipw, baseline) = (pathways.wipw(&reliabilities)?, pathways.baseline());
    let reduction = pathways.performance_reduction(wipw);
    context.print(&json!({"wipw": wipw, "wipw_baseline": baseline, "performance_reduction": reduction}), |_| {
        format!(
            "WIPW {wipw:.6}, against {baseline:.6} with every link open: a performance reduction of {}",
            percent(reduction)
        )
    })
}
