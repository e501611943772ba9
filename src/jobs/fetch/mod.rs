//! Downloads the gauges and radar of a past period, as files for a replay.
//!
//! The files are the only record of progress, so a second run carries on from them.

mod account;
mod folder;
mod gauges;
mod radar;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::Serialize;

pub(crate) use self::folder::Tally;
use self::{
    account::Account,
    folder::{GAUGES, RADAR, STATIONS, Wanted},
};
use super::{assess_hours::REACH_BACK_H, progress::Progress};
use crate::{base::time::Hour, config::Config, sources::radar::ceda::Ceda, store::Store};

pub(crate) struct Settings {
    pub first: Hour,
    pub last: Hour,
    pub folder: PathBuf,
    pub wants_gauges: bool,
    pub wants_radar: bool,
    /// Where radar comes from, if not the open archive.
    pub ceda: Option<Ceda>,
    /// When SEPA's credits run out, wait for more.
    pub wait: bool,
}

#[derive(Serialize)]
pub(crate) struct Outcome {
    folder: String,
    gauges: Option<Tally>,
    radar: Option<Tally>,
    /// The arguments that assess the period from these files.
    pub replay: Vec<String>,
}

impl Outcome {
    /// Each source that was asked, under its name.
    pub(crate) fn tallies(&self) -> impl Iterator<Item = (&str, &Tally)> {
        let gauges = self.gauges.as_ref().map(|tally| (GAUGES, tally));
        let radar = self.radar.as_ref().map(|tally| (RADAR, tally));
        gauges.into_iter().chain(radar)
    }

    pub(crate) fn has_files(&self) -> bool {
        self.tallies().any(|(_, tally)| tally.fetched + tally.already_here > 0)
    }

    /// Fails if a source stopped short, or none has anything.
    pub(crate) fn verdict(&self) -> Result<()> {
        let stops: Vec<_> =
            self.tallies().filter_map(|(name, tally)| Some(format!("{name}: {}", tally.stopped.as_ref()?))).collect();
        ensure!(stops.is_empty(), "{}. The same command carries on from here.", stops.join("; "));
        ensure!(self.has_files(), "the sources have nothing for this period");
        Ok(())
    }
}

/// The store holds the count of SEPA's credits, and so is opened only if gauges are wanted.
pub(crate) async fn run<P: Progress>(
    config: &Config,
    settings: &Settings,
    open_store: impl AsyncFnOnce() -> Result<Store>,
) -> Result<Outcome> {
    let _lock = folder::lock(&settings.folder)?;
    // The first hours' assessments rest on the rain before them.
    let wanted = Wanted { folder: &settings.folder, first: settings.first - REACH_BACK_H, last: settings.last };
    let radar = match &settings.ceda {
        _ if !settings.wants_radar => None,
        Some(ceda) => Some(radar::from_ceda::<P>(ceda, wanted).await),
        None => Some(radar::from_open_archive::<P>(&config.radar, wanted).await?),
    };
    let mut gauges = None;
    if settings.wants_gauges {
        let store = open_store().await?;
        let mut account = Account::new(&config.sepa, &store, settings.wait)?;
        gauges = Some(gauges::from_sepa::<P>(&mut account, wanted).await);
        store.close().await;
    }
    Ok(Outcome { folder: settings.folder.display().to_string(), gauges, radar, replay: replay_arguments(settings) })
}

fn replay_arguments(Settings { first, last, folder, .. }: &Settings) -> Vec<String> {
    let mut arguments = vec!["replay".into(), "--from".into(), first.to_string(), "--to".into(), last.to_string()];
    for (flag, name) in [("--stations", STATIONS), ("--gauges", GAUGES), ("--radar", RADAR)] {
        let path = folder.join(name);
        if path.exists() {
            arguments.extend([flag.to_owned(), path.display().to_string()]);
        }
    }
    arguments
}
