//! The command line: one file for each command.

mod alerts;
mod backup;
mod check;
mod curves;
mod demo;
mod fetch;
mod help;
mod history;
mod incidents;
mod network;
mod output;
mod radar;
mod rain;
mod refit;
mod replay;
mod resilience;
mod run;
mod status;
mod study;
mod verify;

use std::{io::IsTerminal, path::PathBuf, process::ExitCode};

use anyhow::{Context as _, Result};
use clap::{CommandFactory, Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use crate::{
    base::time::{DateOrder, Hour},
    config::{BadConfig, Config},
    store::Store,
};

/// Hourly disruption probabilities and network resilience for trunk roads.
///
/// Times are RFC 3339 in UTC, and an hour is named by its end. Start with `trunkwatch demo`.
#[derive(Parser)]
#[command(name = "trunkwatch", version)]
struct Cli {
    #[command(flatten)]
    options: Options,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Options for every command")]
struct Options {
    /// The configuration file; any key can also be set as TRUNKWATCH_<SECTION>__<KEY>
    #[arg(long, global = true, value_name = "FILE", env = "TRUNKWATCH_CONFIG")]
    config: Option<PathBuf>,
    /// Where the SQLite database is kept [default: ~/.local/share/trunkwatch]
    #[arg(long, global = true, value_name = "DIR", env = "TRUNKWATCH_DATA_DIR")]
    data_dir: Option<PathBuf>,
    /// Print results as JSON
    #[arg(long, global = true)]
    json: bool,
    /// The seed of anything random [default: refit.seed, which is 1]
    #[arg(long, global = true, value_name = "N")]
    seed: Option<u64>,
    /// How to read a date such as 01/02/2024, if its table does not show it
    #[arg(long, global = true, value_name = "ORDER")]
    date_order: Option<DateOrder>,
}

#[derive(Subcommand)]
enum Command {
    /// Run the daemon
    Run(run::Args),
    /// Run the daemon on a simulated storm, offline and in scratch data
    Demo(demo::Args),
    /// Validate the configuration, then try each feed, the broker and the database
    Check(check::Args),
    /// Download the gauges and radar of a past period, as files for replay
    Fetch(fetch::Args),
    /// Assess and store past hours from files, sending no messages
    Replay(replay::Args),
    /// Show the latest stored assessment, or that of one hour
    Status(status::Args),
    /// Print each link's probability hour by hour, as CSV
    History(history::Args),
    /// List, search, acknowledge or silence alerts
    #[command(subcommand)]
    Alerts(alerts::Command),
    /// Import, describe or export the road network
    #[command(subcommand)]
    Network(network::Command),
    /// Look inside radar files
    #[command(subcommand)]
    Radar(radar::Command),
    /// Krige, validate or map rain
    #[command(subcommand)]
    Rain(rain::Command),
    /// Import or list logged incidents
    #[command(subcommand)]
    Incidents(incidents::Command),
    /// Refit the curves to the incident log now, as the daemon does each night
    Refit,
    /// List, show or roll back versions of the curves
    #[command(subcommand)]
    Curves(curves::Command),
    /// Score the stored predictions against the incident log
    Verify(verify::Args),
    /// Work out WIPW for a table of links
    Resilience(resilience::Args),
    /// Planning studies
    #[command(subcommand)]
    Study(study::Command),
    /// Copy the database to one file, even while the daemon runs
    Backup(backup::Args),
    /// Replace the database with a backup, keeping a copy of what was there
    Restore(backup::Args),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, in roff
    Manual,
}

/// What every command is given.
struct Context {
    options: Options,
    config: Config,
}

impl Context {
    fn data_dir(&self) -> Result<PathBuf> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let own = variable("XDG_DATA_HOME")
            .or_else(|| Some(std::env::home_dir()?.join(".local/share")))
            .map(|share| share.join("trunkwatch"));
        self.options
            .data_dir
            .clone()
            .or_else(|| variable("STATE_DIRECTORY"))
            .or(own)
            .context("there is no home directory; give --data-dir")
    }

    fn seed(&self) -> u64 {
        self.options.seed.unwrap_or(self.config.refit.seed)
    }

    /// Empty with PostgreSQL, which must work for a user who has no home directory.
    fn sqlite_dir(&self) -> Result<PathBuf> {
        if self.config.database.url.is_some() { Ok(PathBuf::new()) } else { self.data_dir() }
    }

    async fn store(&self) -> Result<Store> {
        Store::open(self.config.database.url.as_ref(), &self.sqlite_dir()?).await
    }

    /// Prints a result as JSON if that was asked for, and otherwise as `text` words it.
    fn print<T: serde::Serialize>(&self, result: &T, text: impl FnOnce(&T) -> String) -> Result<()> {
        output::print(&if self.options.json { serde_json::to_string_pretty(result)? } else { text(result) })
    }
}

/// A mistake in the arguments that the parser could not see.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

#[derive(Clone, Copy, clap::Args)]
struct Period {
    /// The first hour, named by its end
    #[arg(long, value_name = "T")]
    from: Hour,
    /// The last hour, which is included
    #[arg(long, value_name = "T")]
    to: Hour,
}

impl Period {
    fn checked(self) -> Result<(Hour, Hour), Usage> {
        if self.from <= self.to {
            Ok((self.from, self.to))
        } else {
            Err(Usage(format!("--from {} is after --to {}", self.from, self.to)))
        }
    }
}

/// Lets a command leave out either end of its period.
#[derive(Clone, Copy, clap::Args)]
struct OpenPeriod {
    /// The first hour, named by its end [default: the first that there is]
    #[arg(long, value_name = "T")]
    from: Option<Hour>,
    /// The last hour, which is included [default: the last that there is]
    #[arg(long, value_name = "T")]
    to: Option<Hour>,
}

impl OpenPeriod {
    fn checked(self) -> Result<(Hour, Hour), Usage> {
        // From about 1800 to 2300.
        Period { from: self.from.unwrap_or(Hour(-1_500_000)), to: self.to.unwrap_or(Hour(2_900_000)) }.checked()
    }
}

async fn dispatch(Cli { options, command }: Cli) -> Result<()> {
    let context = &Context { config: Config::load(options.config.as_deref())?, options };
    match command {
        Command::Run(args) => run::run(context, args).await,
        Command::Demo(args) => demo::run(context, args).await,
        Command::Check(args) => check::run(context, args).await,
        Command::Fetch(args) => fetch::run(context, args).await,
        Command::Replay(args) => replay::run(context, args).await,
        Command::Status(args) => status::run(context, args).await,
        Command::History(args) => history::run(context, args).await,
        Command::Alerts(command) => alerts::run(context, command).await,
        Command::Network(command) => network::run(context, command).await,
        Command::Radar(command) => radar::run(context, command),
        Command::Rain(command) => rain::run(context, command).await,
        Command::Incidents(command) => incidents::run(context, command).await,
        Command::Refit => refit::run(context).await,
        Command::Curves(command) => curves::run(context, command).await,
        Command::Verify(args) => verify::run(context, args).await,
        Command::Resilience(args) => resilience::run(context, args),
        Command::Study(command) => study::run(context, command).await,
        Command::Backup(args) => backup::backup(context, args).await,
        Command::Restore(args) => backup::restore(context, args).await,
        Command::Completions { shell } => help::completions(Cli::command(), shell),
        Command::Manual => help::manual(Cli::command()),
    }
}

/// The whole program. It is public only so that the binary can call it.
pub fn main() -> ExitCode {
    crate::base::panics::die_on_other_panics();
    // Two providers are linked in, and rustls will not choose between them.
    rustls::crypto::aws_lc_rs::default_provider().install_default().ok();
    let cli = Cli::parse();
    let own_level = if matches!(cli.command, Command::Run(_)) { "info" } else { "warn" };
    let filter =
        EnvFilter::try_from_env("TRUNKWATCH_LOG").unwrap_or_else(|_| EnvFilter::new(format!("trunkwatch={own_level}")));
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .with_target(false)
        .log_internal_errors(false)
        .init();

    let outcome = tokio::runtime::Runtime::new().map_err(Into::into).and_then(|runtime| {
        let outcome = runtime.block_on(dispatch(cli));
        runtime.shutdown_background();
        outcome
    });
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    if error.is::<output::ReaderGone>() {
        return ExitCode::SUCCESS;
    }
    eprintln!("error: {}", output::explain(&error));
    ExitCode::from(if error.is::<BadConfig>() {
        78
    } else if error.is::<Usage>() {
        2
    } else {
        1
    })
}
