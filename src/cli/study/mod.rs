//! `trunkwatch study`

mod gauges;

use anyhow::Result;

use super::Context;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Where new rain gauges would cut the uncertainty along the roads most
    Gauges(gauges::Args),
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    match command {
        Command::Gauges(args) => gauges::run(context, args).await,
    }
}
