//! `trunkwatch rain`

mod krige;
mod map;
mod validate;

use anyhow::Result;

use super::context::Context;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Estimate rain at a table of targets from a table of gauges
    Krige(krige::Args),
    /// Compare the methods by cross-validation
    Validate(validate::Args),
    /// Draw the estimate and its uncertainty for one hour
    Map(map::Args),
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    match command {
        Command::Krige(args) => krige::run(context, args),
        Command::Validate(args) => validate::run(context, args),
        Command::Map(args) => map::run(context, args).await,
    }
}
