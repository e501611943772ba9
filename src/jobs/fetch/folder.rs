//! The folder that is fetched into, and the count of what has reached it.

use std::{
    fs::{self, File},
    path::Path,
};

use anyhow::{Context, Result, anyhow};
use chrono::NaiveDate;
use serde::Serialize;

use crate::base::{explain::explain, time::Hour};

pub(super) const STATIONS: &str = "stations.csv";
pub(super) const GAUGES: &str = "gauges";
pub(super) const RADAR: &str = "radar";

/// What became of one source's files.
#[derive(Serialize)]
pub(crate) struct Tally {
    /// What one file holds.
    pub unit: &'static str,
    pub wanted: usize,
    pub fetched: usize,
    pub already_here: usize,
    /// The source has nothing for these, or nothing that can be used. They are asked for again next time.
    pub missing: usize,
    /// Why the rest were not fetched.
    pub stopped: Option<String>,
}

impl Tally {
    pub(super) fn starting(unit: &'static str, already_here: usize, to_go: usize) -> Self {
        Self { unit, wanted: already_here + to_go, fetched: 0, already_here, missing: 0, stopped: None }
    }

    pub(super) fn ended(self, outcome: Result<()>) -> Self {
        Self { stopped: outcome.err().map(|error| explain(&error)), ..self }
    }

    pub(crate) fn to_go(&self) -> usize {
        self.wanted - self.fetched - self.already_here - self.missing
    }
}

/// Keeps a second fetch out of the folder for as long as the file is held.
pub(super) fn lock(folder: &Path) -> Result<File> {
    let file = fs::create_dir_all(folder).and_then(|()| File::create(folder.join(".lock")));
    let file = file.with_context(|| format!("cannot write in {}", folder.display()))?;
    file.try_lock().map_err(|_| anyhow!("another fetch is writing in {}", folder.display()))?;
    Ok(file)
}

/// The hours to be fetched, both ends included, and where their files go.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub folder: &'a Path,
    pub first: Hour,
    pub last: Hour,
}

impl Wanted<'_> {
    /// The days, in UTC, that the hours lie in.
    pub(super) fn days(self) -> impl Iterator<Item = NaiveDate> {
        let last_day = self.last.start().date_naive();
        self.first.start().date_naive().iter_days().take_while(move |day| *day <= last_day)
    }
}
