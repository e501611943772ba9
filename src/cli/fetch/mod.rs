//! `trunkwatch fetch`. The files are the only record of progress, so running it again carries on from them.

mod gauges;
mod radar;

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};

use anyhow::{Context as _, Result, anyhow, bail, ensure};
use chrono::{NaiveDate, Utc};
use serde::Serialize;

use super::{Context, Period, Usage, output};
use crate::{
    base::time::Hour,
    jobs::assess_hours::REACH_BACK_H,
    publish::tables,
    sources::radar::{ceda, ceda::Ceda},
};

const STATIONS: &str = "stations.csv";
const GAUGES: &str = "gauges";
const RADAR: &str = "radar";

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

/// What became of one source's files.
#[derive(Default, Serialize)]
struct Tally {
    /// What one file holds.
    unit: &'static str,
    wanted: usize,
    fetched: usize,
    already_here: usize,
    /// The source has nothing for these, or nothing that can be used. They are asked for again next time.
    missing: usize,
    /// Why the rest were not fetched.
    stopped: Option<String>,
}

impl Tally {
    fn ended(self, outcome: Result<()>) -> Self {
        Self { stopped: outcome.err().map(|error| output::explain(&error)), ..self }
    }

    fn has_files(&self) -> bool {
        self.fetched + self.already_here > 0
    }
}

#[derive(Serialize)]
struct Outcome {
    folder: String,
    gauges: Option<Tally>,
    radar: Option<Tally>,
    /// The arguments that assess the period from these files.
    replay: Vec<String>,
}

impl Outcome {
    fn tallies(&self) -> impl Iterator<Item = (&str, &Tally)> {
        [(GAUGES, &self.gauges), (RADAR, &self.radar)]
            .into_iter()
            .filter_map(|(name, tally)| Some((name, tally.as_ref()?)))
    }
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let (config, (first, last)) = (&context.config, args.period.checked()?);
    let last = last.min(Hour::completed_at(Utc::now()));
    ensure!(first <= last, Usage(format!("the hour {first} has not yet ended")));
    let ceda = (args.ceda_token_file.as_deref())
        .map(|file| Ceda::new(&args.ceda_url.as_str().into(), file, config.radar.timeout_seconds))
        .transpose()?;
    let wants_gauges = config.sepa.enabled && args.only != Some(Kind::Radar);
    let wants_radar = (config.radar.enabled || ceda.is_some()) && args.only != Some(Kind::Gauges);
    ensure!(wants_gauges || wants_radar, "there is nothing to fetch; see sepa.enabled and radar.enabled");
    let folder = args.into.map_or_else(|| context.data_dir().map(|data| data.join("history")), Ok)?;
    let _lock = lock(&folder)?;

    // The first hours' assessments rest on the rain before them.
    let hours = (first - REACH_BACK_H, last);
    let mut outcome = Outcome { folder: folder.display().to_string(), gauges: None, radar: None, replay: Vec::new() };
    if wants_radar {
        outcome.radar = Some(match &ceda {
            Some(ceda) => radar::from_ceda(ceda, &folder, hours).await,
            None => radar::from_open_archive(&config.radar, &folder, hours).await?,
        });
    }
    if wants_gauges {
        outcome.gauges = Some(gauges::from_sepa(context, &folder, hours, args.wait).await?);
    }
    outcome.replay = vec!["replay".into(), "--from".into(), first.to_string(), "--to".into(), last.to_string()];
    for (flag, name) in [("--stations", STATIONS), ("--gauges", GAUGES), ("--radar", RADAR)] {
        if folder.join(name).exists() {
            outcome.replay.extend([flag.to_owned(), folder.join(name).display().to_string()]);
        }
    }
    context.print(&outcome, text)?;
    let stops: Vec<_> =
        outcome.tallies().filter_map(|(name, tally)| Some(format!("{name}: {}", tally.stopped.as_ref()?))).collect();
    if !stops.is_empty() {
        bail!("{}. The same command carries on from here.", stops.join("; "));
    }
    ensure!(outcome.tallies().any(|(_, tally)| tally.has_files()), "the sources have nothing for this period");
    Ok(())
}

/// Keeps a second fetch out of the folder for as long as the file is held.
fn lock(folder: &Path) -> Result<File> {
    let file = fs::create_dir_all(folder).and_then(|()| File::create(folder.join(".lock")));
    let file = file.with_context(|| format!("cannot write in {}", folder.display()))?;
    file.try_lock().map_err(|_| anyhow!("another fetch is writing in {}", folder.display()))?;
    Ok(file)
}

/// The days, in UTC, that the hours lie in.
fn days((first, last): (Hour, Hour)) -> Vec<NaiveDate> {
    first.start().date_naive().iter_days().take_while(|day| *day <= last.start().date_naive()).collect()
}

fn text(outcome: &Outcome) -> String {
    let rows = outcome.tallies().map(|(name, tally)| {
        let Tally { unit, wanted, fetched, already_here, missing, .. } = *tally;
        let to_go = wanted - fetched - already_here - missing;
        let [fetched, already_here, missing, to_go] =
            [fetched, already_here, missing, to_go].map(|files| files.to_string());
        [format!("{name} ({unit})"), fetched, already_here, missing, to_go]
    });
    let table = tables::table(["", "fetched", "already here", "not at the source", "to go"], rows);
    if !outcome.tallies().any(|(_, tally)| tally.has_files()) {
        return table;
    }
    let for_shell = |word: &String| match word.chars().all(|c| c.is_alphanumeric() || "-_./:".contains(c)) {
        true => word.clone(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    let command: Vec<_> = outcome.replay.iter().map(for_shell).collect();
    format!("{table}To assess the period:\n  trunkwatch {}", command.join(" "))
}
