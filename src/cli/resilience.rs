//! `trunkwatch resilience`

use std::path::PathBuf;

use anyhow::Result;

use super::Context;
use crate::{
    base::text,
    jobs::resilience::{self, Resilience},
    publish::tables::percent,
};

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
    let ids = Vec::from_iter(args.emergency.iter().map(|id| text::composed(id.trim())));
    let emergency = Vec::from_iter(ids.iter().map(AsRef::as_ref));
    context.print(&resilience::of_table(&args.links, &emergency, &context.reader)?, describe)
}

fn describe(&Resilience { wipw, wipw_baseline, performance_reduction }: &Resilience) -> String {
    let reduction = percent(performance_reduction);
    format!("WIPW {wipw:.6}, against {wipw_baseline:.6} with every link open: a performance reduction of {reduction}")
}
