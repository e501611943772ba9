//! `trunkwatch study`

mod damage;
mod freezing_rain;
mod gauges;
mod risk;
mod storms;

use std::ops::RangeInclusive;

use anyhow::Result;

use super::context::Context;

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

#[derive(Debug, thiserror::Error)]
#[error("{text:?} is not a number from {} to {}", allowed.start(), allowed.end())]
struct OutOfRange {
    text: String,
    allowed: RangeInclusive<f64>,
}

/// The value of a flag that is a number within limits.
fn number_in(text: &str, allowed: RangeInclusive<f64>) -> Result<f64, OutOfRange> {
    match text.trim().parse() {
        Ok(number) if allowed.contains(&number) => Ok(number),
        _ => Err(OutOfRange { text: text.to_owned(), allowed }),
    }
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
