//! `trunkwatch study`

mod freezing_rain;
mod gauges;
mod storms;

use anyhow::Result;

use super::Context;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Where new rain gauges would cut the uncertainty along the roads most
    Gauges(gauges::Args),
    /// The chance of freezing rain and the network's resilience on each day of the year, from daily records
    FreezingRain(freezing_rain::Args),
    /// Wind fragility curves for any linear asset, from its gusts and faults
    Storms(storms::Args),
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    match command {
        Command::Gauges(args) => gauges::run(context, args).await,
        Command::FreezingRain(args) => freezing_rain::run(context, args).await,
        Command::Storms(args) => storms::run(context, args),
    }
}
