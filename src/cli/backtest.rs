//! `trunkwatch backtest`

use std::path::PathBuf;

use anyhow::Result;

use super::{Context, Period, output::Progress};
use crate::{
    jobs::backtest::{self, Settings, report},
    publish::tables::save,
};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    period: Period,
    /// The version of the curves to try [default: the active one]
    #[arg(long, value_name = "N")]
    curves: Option<i64>,
    /// Also write one HTML page, with a calendar, a map and the trade-off between thresholds
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let (first, last) = args.period.checked()?;
    let settings = Settings { first, last, curves_version: args.curves };
    let findings = backtest::run::<Progress>(&context.store().await?, &context.config, &settings).await?;
    if let Some(path) = &args.report {
        save(path, report::page(&findings)?)?;
    }
    context.print(&findings, report::text)
}
