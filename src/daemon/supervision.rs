//! What the daemon tells its service manager, and what it does on SIGHUP or when the clock jumps.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;
use sd_notify::NotifyState;
use tokio::{
    signal::unix::{Signal, SignalKind, signal},
    time::Instant,
};
use tokio_util::sync::CancellationToken;

use super::{schedule::TICK, state::DaemonState};
use crate::{base::time::Time, config::Config, model::hazards::HazardKind};

/// The clock has jumped if it moves by this much more or less than the time that has passed.
const JUMP_S: i64 = 60;
/// The watchdog is told this often within its limit, so that one late message does no harm.
const SIGNS_OF_LIFE_PER_LIMIT: u32 = 3;

/// Without systemd this does nothing.
pub(super) fn notify(states: &[NotifyState<'_>]) {
    sd_notify::notify(states).unwrap_or_else(|error| tracing::warn!("systemd cannot be told: {error}"));
}

/// Cancelled by SIGTERM or Ctrl-C.
pub(super) fn stop_signal() -> Result<CancellationToken> {
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let stop = CancellationToken::new();
    let guard = stop.clone().drop_guard();
    tokio::spawn(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        drop(guard);
    });
    Ok(stop)
}

/// Taken first of all, since SIGHUP would otherwise end the process.
pub(super) fn hangups() -> Result<Signal> {
    Ok(signal(SignalKind::hangup())?)
}

pub(super) async fn supervise(daemon: Arc<DaemonState>, mut hangups: Signal, file: Option<PathBuf>) {
    let pause = sd_notify::watchdog_enabled().map_or(TICK, |limit| TICK.min(limit / SIGNS_OF_LIFE_PER_LIMIT));
    notify(&[NotifyState::Ready]);
    let mut last = Clocks::read(&daemon);
    loop {
        let hung_up = tokio::time::timeout(pause, hangups.recv()).await.is_ok();
        if hung_up {
            if let Ok(now) = NotifyState::monotonic_usec_now() {
                notify(&[NotifyState::Reloading, now]);
            }
            reload(&daemon, file.as_deref());
            notify(&[NotifyState::Ready]);
        }
        if daemon.is_alive() {
            notify(&[NotifyState::Watchdog]);
        }
        let now = Clocks::read(&daemon);
        let jump_s = now.jump_since_s(&last);
        if jump_s.abs() > JUMP_S {
            let direction = if jump_s > 0 { "forward" } else { "back" };
            tracing::warn!("the clock has jumped {direction} by {} s", jump_s.abs());
            daemon.metrics.clock_jumps.inc();
        }
        last = now;
    }
}

/// One moment, by a clock that cannot be set and by the one that can.
struct Clocks {
    steady: Instant,
    wall: Time,
}

impl Clocks {
    fn read(daemon: &DaemonState) -> Self {
        Self { steady: Instant::now(), wall: daemon.clock.now() }
    }

    /// Forward is positive.
    fn jump_since_s(&self, earlier: &Self) -> i64 {
        let passed_s = (self.steady - earlier.steady).as_secs() as i64;
        (self.wall - earlier.wall).num_seconds() - passed_s
    }
}

fn reload(daemon: &DaemonState, file: Option<&Path>) {
    let outcome = Config::load(file);
    daemon.metrics.config_ok.set(outcome.is_ok().into());
    match outcome {
        Ok(new) => take_up(daemon, &new),
        Err(error) => tracing::error!("the old configuration stays in use: {error}"),
    }
}

/// Puts into use those sections that can change while the daemon runs.
fn take_up(daemon: &DaemonState, new: &Config) {
    let Config { alerts, hazards, refit, schedule, retention, .. } = new.clone();
    let taken = Config { alerts, hazards, refit, schedule, retention, ..(*daemon.config()).clone() };
    if taken != *new {
        let hazards: String = HazardKind::ALL.iter().map(|kind| format!("[{}], ", kind.name())).collect();
        tracing::warn!(
            "only [alerts], {hazards}[refit], [schedule] and [retention] are reloaded; the other changes need a restart"
        );
    }
    daemon.set_config(taken);
    tracing::info!("reloaded the configuration");
}
