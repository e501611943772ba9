//! The command line: one file for each command.

mod alerts;
mod backtest;
mod backup;
mod check;
mod context;
mod curves;
mod demo;
mod fetch;
mod flags;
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

use std::{io::IsTerminal, process::ExitCode};

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use self::{
    context::{Context, Options},
    flags::{OpenPeriod, Period, Usage},
};
use crate::{
    base::{explain::explain, panics},
    config::{BadConfig, Config},
};

/// The same as clap gives for the mistakes that it finds.
const EXIT_BAD_USAGE: u8 = 2;
/// `EX_CONFIG` of sysexits.h.
const EXIT_BAD_CONFIG: u8 = 78;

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

#[derive(Subcommand)]
enum Command {
    /// Run the daemon
    Run(run::Args),
    /// Run the daemon on a simulated storm, offline and in scratch data
    Demo(demo::Args),
    /// Validate the configuration, try each feed, the broker and the database, and say what is still assumed
    Check(check::Args),
    /// Download the gauges and radar of a past period, as files for replay
    Fetch(fetch::Args),
    /// Assess and store past hours from files, sending no messages
    Replay(replay::Args),
    /// Show the latest stored assessment, or that of one hour
    Status(status::Args),
    /// Print each link's probability hour by hour, as CSV
    History(history::Args),
    /// Count the alerts that the stored rain would raise under the present settings, storing nothing
    Backtest(backtest::Args),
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

async fn dispatch(Cli { options, command }: Cli) -> Result<()> {
    let config = Config::load(options.config.as_deref())?;
    let context = Context::new(options, config);
    perform(&context, command).await?;
    context.log_account();
    Ok(())
}

async fn perform(context: &Context, command: Command) -> Result<()> {
    match command {
        Command::Run(args) => run::run(context, args).await,
        Command::Demo(args) => demo::run(context, args).await,
        Command::Check(args) => check::run(context, args).await,
        Command::Fetch(args) => fetch::run(context, args).await,
        Command::Replay(args) => replay::run(context, args).await,
        Command::Status(args) => status::run(context, args).await,
        Command::History(args) => history::run(context, args).await,
        Command::Backtest(args) => backtest::run(context, args).await,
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
    panics::die_on_other_panics();
    // Two providers are linked in, and rustls will not choose between them.
    rustls::crypto::aws_lc_rs::default_provider().install_default().ok();
    let cli = Cli::parse();
    start_logging(&cli.command);
    match run_to_end(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<output::ReaderGone>() => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", explain(&error));
            exit_code(&error)
        }
    }
}

fn start_logging(command: &Command) {
    let own_level = if matches!(command, Command::Run(_)) { "info" } else { "warn" };
    let filter =
        EnvFilter::try_from_env("TRUNKWATCH_LOG").unwrap_or_else(|_| EnvFilter::new(format!("trunkwatch={own_level}")));
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .with_target(false)
        .log_internal_errors(false)
        .init();
}

fn run_to_end(cli: Cli) -> Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(dispatch(cli));
    // Dropping the runtime would wait for any blocking work, such as a refit, that nobody now wants.
    runtime.shutdown_background();
    outcome
}

fn exit_code(error: &anyhow::Error) -> ExitCode {
    if error.is::<BadConfig>() {
        EXIT_BAD_CONFIG.into()
    } else if error.is::<Usage>() {
        EXIT_BAD_USAGE.into()
    } else {
        ExitCode::FAILURE
    }
}
