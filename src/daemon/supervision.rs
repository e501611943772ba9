//! What the daemon tells its service manager, and what it does on SIGHUP or when the clock jumps.

use std::{path::PathBuf, sync::Arc, time::Duration};

use anyhow::Result;
use sd_notify::NotifyState;
use tokio::{
    signal::unix::{Signal, SignalKind, signal},
    time::Instant,
};
use tokio_util::sync::CancellationToken;

use super::{schedule::TICK, state::DaemonState};
use crate::{config::Config, model::hazards::HazardKind};

const JUMP_S: i64 = 60;

/// Without systemd this does nothing.
pub(super) fn notify(states: &[NotifyState<'_>]) {
    sd_notify::notify(states).unwrap_or_else(|error| tracing::warn!("systemd cannot be told: {error}"));
}

/// Cancelled by SIGTERM or Ctrl-C.
pub(super) fn stop_signal() -> Result<CancellationToken> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let stop = CancellationToken::new();
    let guard = stop.clone().drop_guard();
    tokio::spawn(async move {
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
        drop(guard);
    });
    Ok(stop)
}

/// Taken first of all, since SIGHUP would otherwise end the process.
pub(super) fn hangups() -> Result<Signal> {
    Ok(signal(SignalKind::hangup())?)
}

pub(super) async fn supervise(daemon: Arc<DaemonState>, mut hangups: Signal, file: Option<PathBuf>) {
    let pause = sd_notify::watchdog_enabled().map_or(TICK, |limit| TICK.min(limit / 3));
    notify(&[NotifyState::Ready]);
    let mut last = (Instant::now(), daemon.clock.now());
    loop {
        if tokio::time::timeout(pause, hangups.recv()).await.is_ok() {
            if let Ok(now) = NotifyState::monotonic_usec_now() {
                notify(&[NotifyState::Reloading, now]);
            }
            reload(&daemon, file.as_deref());
            notify(&[NotifyState::Ready]);
        }
        if daemon.is_alive() {
            notify(&[NotifyState::Watchdog]);
        }
        let now = (Instant::now(), daemon.clock.now());
        let passed: Duration = now.0 - last.0;
        let jump_s = (now.1 - last.1).num_seconds() - passed.as_secs() as i64;
        if jump_s.abs() > JUMP_S {
            tracing::warn!(
                "the clock has jumped {} by {} s",
                if jump_s > 0 { "forward" } else { "back" },
                jump_s.abs()
            );
            daemon.metrics.clock_jumps.inc();
        }
        last = now;
    }
}

fn reload(daemon: &DaemonState, file: Option<&std::path::Path>) {
    let outcome = Config::load(file);
    daemon.metrics.config_ok.set(outcome.is_ok().into());
    match outcome {
        Ok(new) => {
            let Config { alerts, hazards, refit, schedule, retention, .. } = new.clone();
            let taken = Config { alerts, hazards, refit, schedule, retention, ..(*daemon.config()).clone() };
            if taken != new {
                let hazards: String = HazardKind::ALL.iter().map(|kind| format!("[{}], ", kind.name())).collect();
                tracing::warn!(
                    "only [alerts], {hazards}[refit], [schedule] and [retention] are reloaded; the other changes need a restart"
                );
            }
            daemon.set_config(taken);
            tracing::info!("reloaded the configuration");
        }
        Err(error) => tracing::error!("the old configuration stays in use: {error}"),
    }
}
