//! `trunkwatch study gauges`

use std::path::PathBuf;

use anyhow::Result;

use crate::{
    cli::context::Context,
    studies::gauges::{self, Settings, Study},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// Today's gauges [default: the stored ones that reported in the last week of data]
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// How many sites to propose
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=200))]
    count: u16,
    /// Weigh each road by its traffic, and not only by its length
    #[arg(long)]
    by_traffic: bool,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let settings = Settings {
        stations: args.stations,
        reader: context.reader.clone(),
        sites: args.count.into(),
        by_traffic: args.by_traffic,
    };
    let study = Study::run(&settings, &context.store().await?).await?;
    context.print(&study, gauges::text)
}
