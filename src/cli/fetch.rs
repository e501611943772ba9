//! `trunkwatch fetch`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use chrono::Utc;

use super::{Context, Period, Usage, output::Progress};
use crate::{
    base::time::Hour,
    jobs::fetch::{self, Outcome, Settings, Tally},
    publish::tables::table,
    sources::radar::ceda::{self, Ceda},
};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    period: Period,
    /// The folder for the files [default: history, in the data directory]
    #[arg(long, value_name = "DIR")]
    into: Option<PathBuf>,
    /// Fetch one kind of data [default: each that has its feed enabled]
    #[arg(long, value_name = "KIND")]
    only: Option<Kind>,
    /// When SEPA's credits run out, wait for more and do not stop
    #[arg(long)]
    wait: bool,
    /// Take radar from CEDA and not from the open archive, with the access token in this file
    #[arg(long, value_name = "FILE")]
    ceda_token_file: Option<PathBuf>,
    /// Where CEDA's archive is
    #[arg(long, value_name = "URL", default_value = ceda::URL, requires = "ceda_token_file")]
    ceda_url: String,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Gauges,
    Radar,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let settings = settings(context, args)?;
    let outcome = fetch::run::<Progress>(&context.config, &settings, async || context.store().await).await?;
    context.print(&outcome, describe)?;
    outcome.verdict()
}

fn settings(context: &Context, args: Args) -> Result<Settings> {
    let config = &context.config;
    let (first, last) = args.period.checked()?;
    let last = last.min(Hour::completed_at(Utc::now()));
    ensure!(first <= last, Usage(format!("the hour {first} has not yet ended")));
    let ceda = match &args.ceda_token_file {
        Some(file) => Some(Ceda::new(&args.ceda_url.as_str().into(), file, config.radar.timeout_seconds)?),
        None => None,
    };
    let wants_gauges = config.sepa.enabled && args.only != Some(Kind::Radar);
    let wants_radar = (config.radar.enabled || ceda.is_some()) && args.only != Some(Kind::Gauges);
    ensure!(wants_gauges || wants_radar, "there is nothing to fetch; see sepa.enabled and radar.enabled");
    let folder = match args.into {
        Some(folder) => folder,
        None => context.data_dir()?.join("history"),
    };
    Ok(Settings { first, last, folder, wants_gauges, wants_radar, ceda, wait: args.wait })
}

fn describe(outcome: &Outcome) -> String {
    let row = |(name, tally): (&str, &Tally)| {
        [
            format!("{name} ({})", tally.unit),
            tally.fetched.to_string(),
            tally.already_here.to_string(),
            tally.missing.to_string(),
            tally.to_go().to_string(),
        ]
    };
    let table = table(["", "fetched", "already here", "not at the source", "to go"], outcome.tallies().map(row));
    if !outcome.has_files() {
        return table;
    }
    let command: Vec<_> = outcome.replay.iter().map(|word| quoted_for_shell(word)).collect();
    format!("{table}To assess the period:\n  trunkwatch {}", command.join(" "))
}

fn quoted_for_shell(word: &str) -> String {
    let is_plain = word.chars().all(|c| c.is_alphanumeric() || "-_./:".contains(c));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
