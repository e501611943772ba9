//! `trunkwatch run`

use std::{
    fs::{File, TryLockError},
    path::Path,
    time::Duration,
};

use anyhow::{Context as _, Result, bail, ensure};

use super::{Context, status};
use crate::{
    base::{clock::Clock, time::Hour},
    daemon::{
        cycle::Cycler,
        role,
        services::{Services, stop_signal},
        state::DaemonState,
        supervision,
    },
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Assess the last complete hour, publish it, print it and end
    #[arg(long)]
    once: bool,
}

/// Held for as long as the daemon runs: a second one on the same SQLite file would send every message twice.
pub(super) fn claim(data_dir: &Path) -> Result<File> {
    let path = data_dir.join("daemon.lock");
    let file = File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => bail!("another trunkwatch is running on {}", data_dir.display()),
        _ => Ok(file),
    }
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let (stop, hangups) = (stop_signal()?, supervision::hangups()?);
    let daemon = DaemonState::new(context.config.clone(), context.store().await?.for_daemon(), Clock::System)?;
    let _claim = context.config.database.url.is_none().then(|| claim(&context.data_dir()?)).transpose()?;
    let mut services = Services::start(daemon.clone()).await?;
    tokio::spawn(supervision::supervise(daemon.clone(), hangups, context.options.config.clone()));
    let work = async {
        if !args.once {
            return role::serve(&daemon, &mut services).await;
        }
        let _lead = daemon.store.keep_lead().await?.context("another trunkwatch leads on this database")?;
        services.start_publishing();
        Cycler::new(daemon.clone())?.cycle_by_clock(Hour::completed_at(daemon.clock.now())).await?;
        let waiting = services.flush(Duration::from_secs(10)).await?;
        if let Some(latest) = daemon.snapshot() {
            context.print(&latest.assessment, |assessment| {
                status::describe(assessment, &latest.alerts, status::USUAL_ROWS)
            })?;
        }
        ensure!(
            waiting == 0,
            "the hour is stored, but the broker at {} has not taken {waiting} messages; they go out at the next run",
            services.broker
        );
        Ok(())
    };
    // A cycle that is dropped half way leaves nothing behind: each of its steps is one transaction.
    let outcome = stop.run_until_cancelled(work).await.unwrap_or_else(|| {
        ensure!(!args.once, "stopped before the hour was published");
        Ok(())
    });
    supervision::notify(&[sd_notify::NotifyState::Stopping]);
    services.stop().await;
    tracing::info!("stopped");
    outcome
}
