//! What every command is given.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use serde::Serialize;

use super::output;
use crate::{
    base::{explain::tame, time::DateOrder},
    config::Config,
    sources::account::{self, FileAccount, Reader},
    store::Store,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Options for every command")]
pub(super) struct Options {
    /// The configuration file; any key can also be set as TRUNKWATCH_<SECTION>__<KEY>
    #[arg(long, global = true, value_name = "FILE", env = "TRUNKWATCH_CONFIG")]
    pub config: Option<PathBuf>,
    /// Where the SQLite database is kept [default: ~/.local/share/trunkwatch]
    #[arg(long, global = true, value_name = "DIR", env = "TRUNKWATCH_DATA_DIR")]
    pub data_dir: Option<PathBuf>,
    /// Print results as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// The seed of anything random [default: refit.seed, which is 1]
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,
    /// How to read a date such as 01/02/2024, if its table does not show it
    #[arg(long, global = true, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
}

pub(super) struct Context {
    pub options: Options,
    pub config: Config,
    pub reader: Reader,
}

/// The result of an import, with the account of its files.
#[derive(Serialize)]
struct Imported<'a, T> {
    #[serde(flatten)]
    result: &'a T,
    dry_run: bool,
    files: Vec<FileAccount>,
}

impl Context {
    pub(super) fn new(options: Options, config: Config) -> Self {
        Self { reader: Reader::default().with_date_order(options.date_order), options, config }
    }

    pub(super) fn data_dir(&self) -> Result<PathBuf> {
        // systemd sets STATE_DIRECTORY for a service.
        if let Some(named) = self.options.data_dir.clone().or_else(|| folder_in_variable("STATE_DIRECTORY")) {
            return Ok(named);
        }
        let data_home = match folder_in_variable("XDG_DATA_HOME") {
            Some(folder) => folder,
            None => std::env::home_dir().context("there is no home directory; give --data-dir")?.join(".local/share"),
        };
        Ok(data_home.join("trunkwatch"))
    }

    pub(super) fn seed(&self) -> u64 {
        self.options.seed.unwrap_or(self.config.refit.seed)
    }

    /// Empty with PostgreSQL, which must work for a user who has no home directory.
    pub(super) fn sqlite_dir(&self) -> Result<PathBuf> {
        if self.config.database.url.is_some() { Ok(PathBuf::new()) } else { self.data_dir() }
    }

    pub(super) async fn store(&self) -> Result<Store> {
        Store::open(self.config.database.url.as_ref(), &self.sqlite_dir()?).await
    }

    pub(super) async fn store_for_import(&self, dry_run: bool) -> Result<Store> {
        if !dry_run {
            return self.store().await;
        }
        Store::open_for_a_dry_run(self.config.database.url.as_ref(), &self.sqlite_dir()?).await
    }

    /// Prints a result as JSON if that was asked for, and otherwise as `text` words it.
    pub(super) fn print<T: Serialize>(&self, result: &T, text: impl FnOnce(&T) -> String) -> Result<()> {
        output::print(&if self.options.json { serde_json::to_string_pretty(result)? } else { text(result) })
    }

    /// [`Self::print`], ending with the account of the files that were read.
    pub(super) fn print_import<T: Serialize>(
        &self,
        result: &T,
        dry_run: bool,
        text: impl FnOnce(&T) -> String,
    ) -> Result<()> {
        self.print(&Imported { result, dry_run, files: self.reader.take_account() }, |imported| {
            let ending = if dry_run { "This was a dry run: nothing was stored." } else { "" };
            let parts = [&text(result), &account::in_words(&imported.files), ending];
            Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join("\n")
        })
    }

    /// For a command whose results have standard output to themselves.
    pub(super) fn log_account(&self) {
        let words = account::in_words(&self.reader.take_account());
        if !words.is_empty() {
            eprintln!("{}", tame(&words));
        }
    }
}

fn folder_in_variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}
