//! `trunkwatch replay`

use std::path::PathBuf;

use anyhow::Result;

use super::{
    Context, Period,
    flags::{DryRun, RainFileFlags},
    output::Progress,
};
use crate::{
    base::words::{count, percent},
    jobs::replay::{self, Outcome, Rehearsal, Settings},
};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    period: Period,
    #[command(flatten)]
    files: RainFileFlags,
    /// A table of time, a place, and any of temperature_2m, temperature_1000m, gust_ms and precipitation_mm
    #[arg(long, value_name = "FILE")]
    weather: Option<PathBuf>,
    /// Share the period, week by week, with other replays on the same PostgreSQL; weeks already stored are skipped
    #[arg(long)]
    share: bool,
    #[command(flatten)]
    dry_run: DryRun,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let (first, last) = args.period.checked()?;
    let files = args.files.into_files(context);
    let settings = Settings { first, last, files, weather: args.weather, share: args.share };
    let store = context.store_for_import(args.dry_run.dry_run).await?;
    if args.dry_run.dry_run {
        let found = replay::rehearse(&store, &settings).await?;
        store.close().await;
        return context.print_import(&found, true, describe_rehearsal);
    }
    let outcome = replay::run::<Progress>(&store, &context.config, &settings).await?;
    store.close().await;
    warn_of_gaps(&outcome);
    context.print_import(&outcome, false, describe)
}

fn describe_rehearsal(
    &Rehearsal { hours, gauges, hours_with_readings, hours_with_radar, hours_with_weather }: &Rehearsal,
) -> String {
    format!(
        "Of {}, the files have readings from {} in {hours_with_readings}, radar in {hours_with_radar} and weather in {hours_with_weather}.",
        count(hours, "hour"),
        count(gauges, "gauge")
    )
}

fn warn_of_gaps(outcome: &Outcome) {
    if outcome.hours_skipped > 0 {
        eprintln!("{} were already stored, or are left to other replays", count(outcome.hours_skipped, "hour"));
    }
    if outcome.hours_kept > 0 {
        tracing::warn!(
            "{} stay as they were stored, since they rest on radar that was not given; add --radar",
            count(outcome.hours_kept, "hour")
        );
    } else if outcome.hours > 0 && outcome.hours_without_data == outcome.hours {
        tracing::warn!(
            "no road has rain data in these hours, so every link is unknown; check the period and the stations' places"
        );
    }
}

fn describe(outcome: &Outcome) -> String {
    let Outcome { hours_without_data, expected_disruptions, seconds, .. } = outcome;
    let hours = count(outcome.hours, "hour");
    let mut text = format!(
        "Stored {hours} in {seconds:.1} s, {hours_without_data} without data. \
         {expected_disruptions:.2} disruptions were expected."
    );
    if let Some(worst) = &outcome.worst {
        text += &format!("\nThe worst was {} at {}: {}.", worst.name, worst.hour, percent(worst.probability));
    }
    text
}
