//! `trunkwatch study freezing-rain`

use std::path::PathBuf;

use anyhow::Result;

use crate::{
    cli::context::Context,
    studies::freezing_rain::{self, Settings, Study},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// Daily records: date, a place, rain_mm, and the _min and _max of temperature_2m and temperature_1000m
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    records: Option<PathBuf>,
    /// Run on simulated records
    #[arg(long, conflicts_with = "records")]
    example: bool,
    /// Pool each day with this many days on either side
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u8).range(..=90))]
    window_days: u8,
    /// A road further than this from every place in the records is unknown
    #[arg(long, value_name = "KM", default_value_t = 75)]
    reach_km: u16,
    /// Write report.html, regions.csv, links.csv and network.csv here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let settings = Settings {
        records: args.records,
        reader: context.reader.clone(),
        window_days: args.window_days.into(),
        reach_km: args.reach_km.into(),
        seed: context.seed(),
    };
    let network = context.store().await?.current_network().await?;
    let study = Study::run(&settings, network)?;
    if let Some(folder) = &args.out {
        freezing_rain::save_files(&study, folder)?;
    }
    context.print(&freezing_rain::json(&study), |_| freezing_rain::text(&study))
}
