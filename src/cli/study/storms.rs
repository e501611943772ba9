//! `trunkwatch study storms`

use std::path::PathBuf;

use anyhow::Result;

use crate::{
    cli::context::Context,
    studies::storms::{self, Files, Settings, Study},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// A table of time, area and gust_ms
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    gusts: Option<PathBuf>,
    /// A table of time, area and optionally class, with one row for each fault
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    faults: Option<PathBuf>,
    /// A table of area, length_km and optionally class
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    assets: Option<PathBuf>,
    /// Run on simulated tables
    #[arg(long, conflicts_with_all = ["gusts", "faults", "assets"])]
    example: bool,
    /// A storm is a run of gusts above this
    #[arg(long, value_name = "M/S", default_value_t = 17, value_parser = clap::value_parser!(u8).range(1..100))]
    threshold_ms: u8,
    /// Write report.html, bins.csv and storms.csv here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Args {
    /// `None` with `--example`, the only way to leave one out.
    fn files(&self) -> Option<Files> {
        Some(Files { assets: self.assets.clone()?, gusts: self.gusts.clone()?, faults: self.faults.clone()? })
    }
}

pub(super) fn run(context: &Context, args: Args) -> Result<()> {
    let study = Study::run(&Settings {
        files: args.files(),
        reader: context.reader.clone(),
        threshold_ms: args.threshold_ms.into(),
        seed: context.seed(),
    })?;
    if let Some(folder) = &args.out {
        storms::save_files(&study, folder)?;
    }
    context.print(&study, storms::text)
}
