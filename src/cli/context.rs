//! What every command is given.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use serde::Serialize;

use super::output;
use crate::{base::time::DateOrder, config::Config, store::Store};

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
}

impl Context {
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

    /// Prints a result as JSON if that was asked for, and otherwise as `text` words it.
    pub(super) fn print<T: Serialize>(&self, result: &T, text: impl FnOnce(&T) -> String) -> Result<()> {
        output::print(&if self.options.json { serde_json::to_string_pretty(result)? } else { text(result) })
    }
}

fn folder_in_variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}
