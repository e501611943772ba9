//! The daemon, and the order in which it starts and stops.

mod cycle;
pub(crate) mod demo;
pub(crate) mod feeds;
mod http;
mod nightly;
mod rate_limit;
mod role;
mod schedule;
mod services;
mod state;
mod supervision;
#[cfg(test)]
mod tests;
mod watch;

use std::{path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, Result, bail};

use self::{cycle::Cycler, services::Services, state::DaemonState};
use crate::{
    base::{clock::Clock, time::Hour},
    config::Config,
    publish::snapshot::Snapshot,
    store::{Store, lock},
};

/// How long a single run waits for its messages to be taken.
const ONCE_PATIENCE: Duration = Duration::from_secs(10);

/// What the daemon is started with.
pub(crate) struct Launch {
    pub config: Config,
    /// It is read again on SIGHUP.
    pub config_file: Option<PathBuf>,
    /// Where the SQLite file is. PostgreSQL has no use for it.
    pub data_dir: PathBuf,
}

/// Leads or stands by, until it is told to stop.
pub(crate) async fn run(launch: Launch) -> Result<()> {
    with_services(launch, role::serve, || Ok(())).await
}

/// Assesses and publishes the last complete hour, and hands it to `report`.
pub(crate) async fn run_once(launch: Launch, report: impl FnOnce(&Snapshot) -> Result<()>) -> Result<()> {
    let once = async |daemon: &Arc<DaemonState>, services: &mut Services| {
        let _lead = daemon.store.keep_lead().await?.context("another trunkwatch leads on this database")?;
        services.start_publishing();
        let (mut cycler, _) = Cycler::new(daemon.clone())?;
        cycler.cycle_by_clock(Hour::completed_at(daemon.clock.now())).await?;
        let backlog = services.flush(ONCE_PATIENCE).await?;
        if let Some(latest) = daemon.snapshot() {
            report(&latest)?;
        }
        match backlog {
            Some(backlog) => bail!("the hour is stored, but {backlog}; they go out at the next run"),
            None => Ok(()),
        }
    };
    with_services(launch, once, || bail!("stopped before the hour was published")).await
}

/// Starts everything, does `work` until it ends or a signal stops it, and then stops everything.
async fn with_services(
    Launch { config, config_file, data_dir }: Launch,
    work: impl AsyncFnOnce(&Arc<DaemonState>, &mut Services) -> Result<()>,
    if_stopped: fn() -> Result<()>,
) -> Result<()> {
    let stop = supervision::stop_signal()?;
    let hangups = supervision::hangups()?;
    let database_url = config.database.url.as_ref();
    let store = Store::open(database_url, &data_dir).await?.for_daemon();
    let _claim = database_url.is_none().then(|| lock::claim(&data_dir)).transpose()?;
    let daemon = DaemonState::new(config, store, Clock::System)?;
    let mut services = Services::start(daemon.clone()).await?;
    tokio::spawn(supervision::supervise(daemon.clone(), hangups, config_file));

    // A cycle that is dropped half way leaves nothing behind: each of its steps is one transaction.
    let outcome = stop.run_until_cancelled(work(&daemon, &mut services)).await.unwrap_or_else(if_stopped);

    supervision::notify(&[sd_notify::NotifyState::Stopping]);
    services.stop().await;
    tracing::info!("stopped");
    outcome
}
