//! The daemon: what runs when, and how it starts and stops.

pub(crate) mod cycle;
mod gather;
pub(crate) mod incidents;
pub(crate) mod nightly;
mod schedule;
pub(crate) mod services;
pub(crate) mod shared;

use std::{sync::Arc, time::Duration};

use anyhow::{Result, ensure};
use tokio::time::sleep;

use self::{cycle::Cycler, schedule::turn_at, services::Services, shared::Shared};
use crate::time::Hour;

const TICK: Duration = Duration::from_secs(2);
/// After a cycle that could not be stored, the next try comes this soon.
const RETRY: chrono::Duration = chrono::Duration::seconds(10);

/// Assesses the last complete hour at once, and then keeps to the schedule. It ends only if a task dies.
pub(crate) async fn keep_watch(shared: &Arc<Shared>, services: &Services) -> Result<()> {
    // Tasks of their own, so that neither waits on the other or on a cycle. Dropping the set stops them.
    let mut beside = tokio::task::JoinSet::new();
    beside.spawn(nightly::keep_refitting(shared.clone()));
    if let Some(poller) = incidents::Poller::new(shared.clone())? {
        beside.spawn(poller.keep_polling());
    }
    let mut cycler = Cycler::new(shared.clone())?;
    let mut hour = Hour::completed_at(shared.clock.now());
    let (mut done, mut retry_at) = (None, None);
    loop {
        let now = shared.clock.now();
        let turn = turn_at(now, &shared.config().schedule);
        // The first cycle may be ahead of the schedule, but never of the clock.
        hour = hour.max(turn.hour).min(Hour::completed_at(now));
        if done != Some(turn) || retry_at.is_some_and(|time| now >= time) {
            done = Some(turn);
            retry_at = match cycler.cycle(hour).await {
                Ok(_) => cycler.retry_at().map(|time| time.max(shared.clock.now() + chrono::Duration::minutes(1))),
                Err(error) => {
                    tracing::error!("the cycle for {hour} failed: {error:#}");
                    Some(now + RETRY)
                }
            };
        } else if let Err(error) = cycler.revise_if_needed(hour, false).await {
            tracing::error!("{hour} cannot be revised: {error:#}");
        }
        services.flush(Duration::ZERO).await.ok();
        ensure!(!services.has_failed() && beside.try_join_next().is_none(), "a part of the daemon has died");
        sleep(TICK).await;
    }
}
