//! The leader's main loop: a cycle whenever one is due, and revisions in between.

use std::{sync::Arc, time::Duration};

use anyhow::{Result, ensure};
use tokio::{task::JoinSet, time::sleep};

use super::{
    cycle::Cycler,
    feeds::Watcher,
    nightly,
    schedule::{TICK, Turn, turn_at},
    services::{PART_DIED, Services},
    state::{DaemonState, Fault},
};
use crate::base::time::{Hour, Time};

/// After a cycle that failed, the next try comes this soon.
const RETRY: chrono::Duration = chrono::Duration::seconds(10);
/// However soon a feed would like to be tried again, a cycle that worked is followed by this much rest.
const LEAST_REST: chrono::Duration = chrono::Duration::minutes(1);

/// Assesses the last complete hour at once, and then keeps to the schedule. It ends only if a task dies.
pub(super) async fn keep_watch(daemon: &Arc<DaemonState>, services: &Services) -> Result<()> {
    let (cycler, watchers) = Cycler::new(daemon.clone())?;
    // Tasks of their own, so that none waits on another or on a cycle. Dropping the set stops them.
    let mut beside = JoinSet::new();
    beside.spawn(nightly::keep_refitting(daemon.clone()));
    beside.spawn(keep_reminding(daemon.clone()));
    for watcher in watchers {
        beside.spawn(keep_polling(watcher, daemon.clone()));
    }
    let mut watch =
        Watch { daemon, cycler, hour: Hour::completed_at(daemon.clock.now()), last_turn: None, retry_at: None };
    let mut settings = daemon.config();
    warn_of_idle_settings(daemon).await;
    loop {
        daemon.beat();
        let latest_settings = daemon.config();
        let settings_changed = latest_settings != settings;
        settings = latest_settings;
        if settings_changed {
            warn_of_idle_settings(daemon).await;
        }
        watch.tick(settings_changed).await;
        // This only brings the outputs' gauges up to date. If the database fails here, the next tick reports it.
        services.flush(Duration::ZERO).await.ok();
        ensure!(!services.has_failed() && beside.try_join_next().is_none(), PART_DIED);
        sleep(TICK).await;
    }
}

struct Watch<'a> {
    daemon: &'a DaemonState,
    cycler: Cycler,
    /// The hour that is on show, or is about to be.
    hour: Hour,
    last_turn: Option<Turn>,
    retry_at: Option<Time>,
}

impl Watch<'_> {
    async fn tick(&mut self, settings_changed: bool) {
        let now = self.daemon.clock.now();
        let turn = turn_at(now, &self.daemon.config().schedule);
        let is_due = self.last_turn != Some(turn) || self.retry_at.is_some_and(|time| now >= time);
        let outcome = if is_due {
            self.cycle(turn, now).await
        } else if self.daemon.fault().is_none() {
            self.cycler.revise_if_needed(self.hour, settings_changed).await
        } else {
            // Only a whole cycle shows that a fault has passed.
            return;
        };
        self.daemon.set_fault(outcome.as_ref().err().map(Fault::of));
        if let Err(error) = outcome {
            tracing::error!("the cycle failed, and will be tried again: {error:#}");
            self.retry_at = Some(now + RETRY);
        }
    }

    async fn cycle(&mut self, turn: Turn, now: Time) -> Result<()> {
        self.last_turn = Some(turn);
        // The first cycle may be ahead of the schedule, but never of the clock.
        let by_clock = self.hour.max(turn.hour).min(Hour::completed_at(now));
        self.hour = self.cycler.cycle_by_clock(by_clock).await?;
        let rested = self.daemon.clock.now() + LEAST_REST;
        self.retry_at = self.cycler.retry_at().map(|time| time.max(rested));
        Ok(())
    }
}

async fn keep_reminding(daemon: Arc<DaemonState>) {
    loop {
        sleep(TICK).await;
        // A database that fails here fails the cycle too, which reports it.
        daemon.send_reminders().await.ok();
    }
}

async fn keep_polling(mut watcher: Box<dyn Watcher>, daemon: Arc<DaemonState>) {
    loop {
        if let Err(error) = watcher.poll(&daemon).await {
            tracing::error!("{} cannot be stored: {error:#}", watcher.feed());
        }
        sleep(watcher.interval(&daemon.config())).await;
    }
}

/// Says which names in the configuration match nothing, since those settings then do nothing.
async fn warn_of_idle_settings(daemon: &DaemonState) {
    // A database that fails here fails the cycle too, which reports it.
    let Ok(roads) = daemon.current_roads().await else { return };
    let config = daemon.config();
    let is_in_network = |road: &str| roads.network.links.iter().any(|link| link.road.eq_ignore_ascii_case(road));
    for road in config.alerts.roads.keys().filter(|road| !is_in_network(road)) {
        tracing::warn!("alerts.roads names {road:?}, which is not a road of the network");
    }
    for (section, push) in config.pushes() {
        for road in push.roads.iter().filter(|road| !is_in_network(road)) {
            tracing::warn!("{section}.roads names {road:?}, which is not a road of the network");
        }
    }
    for sentence in config.hazards.each().flat_map(|(_, hazard)| hazard.idle_settings(&roads)) {
        tracing::warn!("{sentence}");
    }
}
