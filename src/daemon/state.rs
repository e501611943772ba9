//! What the daemon's tasks have in common.

use std::sync::Arc;

use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::{Notify, Semaphore, SemaphorePermit, watch};

use super::rate_limit::Allowance;
use crate::{
    base::{clock::Clock, limits},
    config::Config,
    jobs::complete_hour::RoadsCache,
    publish::{messages::Topics, metrics::Metrics, snapshot::Snapshot},
    store::Store,
};

pub(crate) struct DaemonState {
    pub store: Store,
    pub clock: Clock,
    pub metrics: Metrics,
    pub topics: Topics,
    pub outbox_filled: Notify,
    pub changes: Allowance,
    pub requests: Allowance,
    pub roads: RoadsCache,
    heavy: Semaphore,
    last_beat: watch::Sender<Instant>,
    /// Why the incident feed counts as stale, if it does.
    pub incident_trouble: watch::Sender<Option<String>>,
    config: watch::Sender<Arc<Config>>,
    snapshot: watch::Sender<Option<Arc<Snapshot>>>,
}

impl DaemonState {
    /// On a simulated clock everything that goes out is marked as an exercise.
    pub(crate) fn new(config: Config, store: Store, clock: Clock) -> Result<Arc<Self>> {
        let exercise = matches!(clock, Clock::Simulated(_));
        Ok(Arc::new(Self {
            store,
            clock,
            metrics: Metrics::new(exercise)?,
            topics: Topics { prefix: config.mqtt.topic_prefix.clone(), exercise },
            outbox_filled: Notify::new(),
            changes: Allowance::new(limits::CHANGES_A_SECOND),
            requests: Allowance::new(limits::REQUESTS_A_SECOND),
            roads: RoadsCache::default(),
            heavy: Semaphore::new(1),
            last_beat: watch::Sender::new(Instant::now()),
            incident_trouble: watch::Sender::new(None),
            config: watch::Sender::new(Arc::new(config)),
            snapshot: watch::Sender::new(None),
        }))
    }

    pub(crate) fn config(&self) -> Arc<Config> {
        self.config.borrow().clone()
    }

    pub(crate) fn set_config(&self, config: Config) {
        self.config.send_replace(Arc::new(config));
    }

    /// The main loop calls this each time round.
    pub(crate) fn beat(&self) {
        self.last_beat.send_replace(Instant::now());
    }

    /// The longest cycle, which catches up on a week from slow feeds, takes well under this.
    pub(crate) fn is_alive(&self) -> bool {
        self.last_beat.borrow().elapsed() < Duration::from_secs(20 * 60)
    }

    pub(crate) fn snapshot(&self) -> Option<Arc<Snapshot>> {
        self.snapshot.borrow().clone()
    }

    /// Requests that take real work wait their turn, so that they cannot crowd out the cycle.
    pub(crate) async fn heavy_work(&self) -> Result<SemaphorePermit<'_>> {
        Ok(self.heavy.acquire().await?)
    }

    /// Shows an acknowledgement or a silence, from wherever it was made, without waiting for the next cycle.
    pub(crate) async fn refresh_alerts(&self) -> Result<()> {
        let Some(shown) = self.snapshot() else { return Ok(()) };
        if self.store.active_alerts().await? != shown.alerts {
            let fresh = Arc::new(Snapshot::new(&self.store, shown.assessment.clone()).await?);
            // A cycle may have finished meanwhile, and its hour must not be replaced by the one before.
            self.snapshot.send_if_modified(|held| {
                held.as_ref().is_some_and(|held| Arc::ptr_eq(held, &shown)) && held.replace(fresh).is_some()
            });
        }
        Ok(())
    }

    pub(crate) fn show(&self, snapshot: Snapshot) {
        self.snapshot.send_replace(Some(Arc::new(snapshot)));
    }
}
