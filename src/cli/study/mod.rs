//! `trunkwatch study`

pub(crate) mod damage;
mod freezing_rain;
mod gauges;
pub(crate) mod risk;
mod storms;

use anyhow::Result;

use super::Context;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Expected annual flood damage from flood maps, with its spread
    Damage(Box<damage::Args>),
    /// Where new rain gauges would cut the uncertainty along the roads most
    Gauges(gauges::Args),
    /// The chance of freezing rain and the network's resilience on each day of the year, from daily records
    FreezingRain(freezing_rain::Args),
    /// Each link's disruptions and vehicle-hours lost a year, from the stored rain, and what to protect first
    Risk(risk::Args),
    /// Wind fragility curves for any linear asset, from its gusts and faults
    Storms(storms::Args),
}

/// The value of a flag that is a number within limits.
fn between(text: &str, least: f64, most: f64) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|number| (least..=most).contains(number));
    number.ok_or_else(|| format!("{text:?} is not a number from {least} to {most}"))
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    match command {
        Command::Damage(args) => damage::run(context, *args).await,
        Command::Gauges(args) => gauges::run(context, args).await,
        Command::FreezingRain(args) => freezing_rain::run(context, args).await,
        Command::Risk(args) => risk::run(context, args).await,
        Command::Storms(args) => storms::run(context, args),
    }
}
