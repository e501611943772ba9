//! `trunkwatch study risk`

use std::{ops::RangeInclusive, path::PathBuf};

use anyhow::Result;

use super::{OutOfRange, number_in};
use crate::{
    base::limits,
    cli::{
        context::Context,
        flags::{OpenPeriod, Usage},
        output::Progress,
    },
    studies::risk::{self, Basis, Delays, Measure, Settings, Study},
};

/// Macdonald et al. quote these for mean winter rain in Scotland: by 2050 with low emissions, and by 2080 with high.
const USUAL_UPLIFTS_PERCENT: [&str; 2] = ["8", "19"];

// What the flags may be.
const UPLIFT_PERCENT: RangeInclusive<f64> = -90.0..=300.0;
const DETOUR_KMH: RangeInclusive<f64> = 1.0..=200.0;
const SLOWED_MINUTES: RangeInclusive<f64> = 0.0..=600.0;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    period: OpenPeriod,
    /// Also work out a climate with this much more rain, in per cent; give it once for each
    #[arg(long, value_name = "PERCENT", default_values = USUAL_UPLIFTS_PERCENT)]
    #[arg(allow_negative_numbers = true, value_parser = uplift_percent)]
    uplift: Vec<f64>,
    /// Raise only the rain of December to February
    #[arg(long)]
    winter_only: bool,
    /// The speed on a detour
    #[arg(long, value_name = "KM/H", default_value_t = 60.0, value_parser = detour_kmh)]
    detour_kmh: f64,
    /// What each vehicle loses at a disruption that leaves the road open
    #[arg(long, value_name = "MINUTES", default_value_t = 5.0, value_parser = slowed_minutes)]
    slowed_minutes: f64,
    /// What protecting a link should save most of
    #[arg(long, value_name = "MEASURE", value_enum, default_value_t = Measure::VehicleHours)]
    rank_by: Measure,
    /// Write report.html, links.csv and links.geojson here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run on a year of simulated rain, with the built-in schematic and the starting curves
    #[arg(long, conflicts_with_all = ["from", "to"])]
    example: bool,
}

fn uplift_percent(text: &str) -> Result<f64, OutOfRange> {
    number_in(text.trim_end_matches('%'), UPLIFT_PERCENT)
}

fn detour_kmh(text: &str) -> Result<f64, OutOfRange> {
    number_in(text, DETOUR_KMH)
}

fn slowed_minutes(text: &str) -> Result<f64, OutOfRange> {
    number_in(text, SLOWED_MINUTES)
}

impl Args {
    fn settings(&self) -> Result<Settings, Usage> {
        if self.uplift.len() > limits::UPLIFTS {
            return Err(Usage(format!("give --uplift at most {} times", limits::UPLIFTS)));
        }
        Ok(Settings {
            uplifts_percent: self.uplift.clone(),
            winter_only: self.winter_only,
            delays: Delays { detour_kmh: self.detour_kmh, slowed_minutes: self.slowed_minutes },
            rank_by: self.rank_by,
        })
    }
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let settings = args.settings()?;
    let basis = if args.example {
        Basis::example(context.seed())
    } else {
        let (first, last) = args.period.checked()?;
        Basis::stored(&context.store().await?, first..=last).await?
    };
    let study = tokio::task::block_in_place(|| Study::run::<Progress>(&settings, &basis))?;
    for caution in &study.findings.cautions {
        tracing::warn!("{caution}");
    }
    if let Some(folder) = &args.out {
        risk::save_files(&study, folder)?;
    }
    context.print(&study.findings, risk::text)
}
