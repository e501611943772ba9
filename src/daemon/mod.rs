//! The daemon: what runs when, and how it starts and stops.

pub(crate) mod cycle;
pub(crate) mod feeds;
pub(crate) mod http;
pub(crate) mod nightly;
pub(crate) mod rate_limit;
pub(crate) mod role;
mod schedule;
pub(crate) mod services;
pub(crate) mod state;
pub(crate) mod supervision;

use std::{sync::Arc, time::Duration};

use anyhow::{Result, ensure};
use tokio::time::sleep;

use self::{cycle::Cycler, schedule::turn_at, services::Services, state::DaemonState};
use crate::base::time::Hour;

const TICK: Duration = Duration::from_secs(2);
/// After a cycle that could not be stored, the next try comes this soon.
const RETRY: chrono::Duration = chrono::Duration::seconds(10);

/// Assesses the last complete hour at once, and then keeps to the schedule. It ends only if a task dies.
async fn keep_watch(daemon: &Arc<DaemonState>, services: &Services) -> Result<()> {
    // Tasks of their own, so that neither waits on the other or on a cycle. Dropping the set stops them.
    let mut beside = tokio::task::JoinSet::new();
    beside.spawn(nightly::keep_refitting(daemon.clone()));
    if let Some(poller) = feeds::incidents::Poller::new(daemon.clone())? {
        beside.spawn(poller.keep_polling());
    }
    let mut cycler = Cycler::new(daemon.clone())?;
    let mut hour = Hour::completed_at(daemon.clock.now());
    let (mut done, mut retry_at, mut config) = (None, None, daemon.config());
    loop {
        daemon.beat();
        let (now, reloaded) = (daemon.clock.now(), std::mem::replace(&mut config, daemon.config()) != config);
        if reloaded || done.is_none() {
            // A database that fails here fails the cycle too, which reports it.
            cycler.warn_of_idle_settings().await.ok();
        }
        let turn = turn_at(now, &config.schedule);
        let due = done != Some(turn) || retry_at.is_some_and(|time| now >= time);
        let outcome = if due {
            done = Some(turn);
            // The first cycle may be ahead of the schedule, but never of the clock.
            cycler.cycle_by_clock(hour.max(turn.hour).min(Hour::completed_at(now))).await.map(|assessed| {
                hour = assessed;
                retry_at = cycler.retry_at().map(|time| time.max(daemon.clock.now() + chrono::Duration::minutes(1)));
            })
        } else if daemon.metrics.store_up.get() == 1 {
            cycler.revise_if_needed(hour, reloaded).await
        } else {
            sleep(TICK).await;
            continue;
        };
        daemon.metrics.store_up.set(outcome.is_ok().into());
        if let Err(error) = outcome {
            tracing::error!("the cycle failed, and will be tried again: {error:#}");
            retry_at = Some(now + RETRY);
        }
        services.flush(Duration::ZERO).await.ok();
        ensure!(!services.has_failed() && beside.try_join_next().is_none(), "a part of the daemon has died");
        sleep(TICK).await;
    }
}
