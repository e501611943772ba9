//! What the daemon's tasks have in common.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Result;
use tokio::sync::{Semaphore, SemaphorePermit, watch};

use super::rate_limit::Allowance;
use crate::{
    base::{clock::Clock, geo::Bounds, limits},
    config::Config,
    jobs::{
        alert_actions,
        complete_hour::{RoadsCache, complete_stored},
        reports::Desk,
    },
    model::{
        alerts::Event,
        assessment::{known::Known, report::Assessment},
        feed::Feed,
        rain::observations::area_of_interest,
        roads::PreparedRoads,
    },
    publish::{
        messages::Topics,
        metrics::{self, Metrics},
        output::Outlet,
        snapshot::Snapshot,
    },
    store::{self, Store, alerts::EventSearch},
};

/// The longest cycle, which catches up on a week from slow feeds, takes well under this.
const LONGEST_BETWEEN_BEATS: Duration = Duration::from_mins(20);

/// Why no hour can be assessed at present.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Fault {
    #[error("the database cannot be used")]
    Database,
    /// The database answers, and the work on what it holds fails.
    #[error("the hour cannot be assessed")]
    Assessment,
}

impl Fault {
    pub(super) fn of(error: &anyhow::Error) -> Self {
        if store::is_the_cause_of(error) { Self::Database } else { Self::Assessment }
    }
}

pub(super) struct DaemonState {
    pub store: Store,
    pub clock: Clock,
    pub metrics: Arc<Metrics>,
    pub topics: Topics,
    /// Requests that change something, and requests of any kind.
    pub changes: Allowance,
    pub requests: Allowance,
    pub roads: RoadsCache,
    heavy: Semaphore,
    searching: Semaphore,
    refreshing: Semaphore,
    reading_messages: Semaphore,
    can_assess: watch::Sender<bool>,
    committed: watch::Sender<()>,
    last_beat: watch::Sender<Instant>,
    fault: watch::Sender<Option<Fault>>,
    feed_troubles: watch::Sender<BTreeMap<Feed, Option<String>>>,
    config: watch::Sender<Arc<Config>>,
    snapshot: watch::Sender<Option<Arc<Snapshot>>>,
}

impl DaemonState {
    /// On a simulated clock everything that goes out is marked as an exercise.
    pub(super) fn new(config: Config, store: Store, clock: Clock) -> Result<Arc<Self>> {
        let exercise = matches!(clock, Clock::Simulated(_));
        Ok(Arc::new(Self {
            store,
            clock,
            metrics: Arc::new(Metrics::new(exercise)?),
            topics: Topics { prefix: config.mqtt.topic_prefix.clone(), exercise },
            changes: Allowance::new(limits::CHANGES_A_SECOND),
            requests: Allowance::new(limits::REQUESTS_A_SECOND),
            roads: RoadsCache::default(),
            heavy: Semaphore::new(1),
            searching: Semaphore::new(1),
            refreshing: Semaphore::new(1),
            reading_messages: Semaphore::new(1),
            can_assess: watch::Sender::new(false),
            committed: watch::Sender::new(()),
            last_beat: watch::Sender::new(Instant::now()),
            fault: watch::Sender::new(None),
            feed_troubles: watch::Sender::new(BTreeMap::new()),
            config: watch::Sender::new(Arc::new(config)),
            snapshot: watch::Sender::new(None),
        }))
    }

    pub(super) fn config(&self) -> Arc<Config> {
        self.config.borrow().clone()
    }

    pub(super) fn set_config(&self, config: Config) {
        self.config.send_replace(Arc::new(config));
    }

    pub(super) async fn current_roads(&self) -> Result<Arc<PreparedRoads>> {
        let (network_version, _) = self.store.versions().await?;
        self.roads.get(&self.store, network_version).await
    }

    pub(super) async fn area_of_interest(&self) -> Result<Bounds> {
        let roads = self.current_roads().await?;
        Ok(area_of_interest(&roads.segments.middles, &self.store.stations().await?))
    }

    /// Requests that take real work wait their turn, so that they cannot crowd out the cycle.
    pub(super) async fn heavy_work(&self) -> Result<SemaphorePermit<'_>> {
        Ok(self.heavy.acquire().await?)
    }

    /// Searches take turns too, which leaves the cycle the rest of the database's connections.
    pub(super) async fn search(&self, search: &EventSearch) -> Result<Vec<Event>> {
        let _turn = self.searching.acquire().await?;
        self.store.events(search).await
    }

    /// The events behind CAP and Atom, which must not wait for searches.
    pub(super) async fn messages(&self, search: &EventSearch) -> Result<Vec<Event>> {
        let _turn = self.reading_messages.acquire().await?;
        self.store.events(search).await
    }

    /// The main loop calls this each time round.
    pub(super) fn beat(&self) {
        self.last_beat.send_replace(Instant::now());
    }

    pub(super) fn is_alive(&self) -> bool {
        self.last_beat.borrow().elapsed() < LONGEST_BETWEEN_BEATS
    }

    pub(super) fn fault(&self) -> Option<Fault> {
        *self.fault.borrow()
    }

    pub(super) fn set_fault(&self, fault: Option<Fault>) {
        self.fault.send_replace(fault);
        if fault.is_some() {
            self.note_can_assess(false);
        }
        self.metrics.damaged_rows.set(self.store.damaged_rows() as i64);
        self.metrics.cycle_ok.set(fault.is_none().into());
        self.metrics.store_up.set((fault != Some(Fault::Database)).into());
    }

    /// The outputs say that the daemon is up only while this holds.
    pub(super) fn note_can_assess(&self, can: bool) {
        self.can_assess.send_if_modified(|could| std::mem::replace(could, can) != can);
    }

    /// Why a feed that keeps its own pace counts as stale, if it does.
    pub(super) fn trouble_with(&self, feed: Feed) -> Option<String> {
        self.feed_troubles.borrow().get(&feed)?.clone()
    }

    pub(super) fn note_trouble(&self, feed: Feed, trouble: Option<String>) {
        self.feed_troubles.send_modify(|troubles| drop(troubles.insert(feed, trouble)));
    }

    pub(super) fn outlet(&self) -> Outlet {
        Outlet {
            store: self.store.clone(),
            topics: self.topics.clone(),
            metrics: self.metrics.clone(),
            committed: self.committed.clone(),
            can_assess: self.can_assess.subscribe(),
        }
    }

    pub(super) fn wake_outputs(&self) {
        self.committed.send_replace(());
    }

    pub(super) fn snapshot(&self) -> Option<Arc<Snapshot>> {
        self.snapshot.borrow().clone()
    }

    /// Makes this the hour that HTTP serves.
    pub(super) async fn show(&self, assessment: Assessment) -> Result<()> {
        self.snapshot.send_replace(Some(self.snapshot_of(assessment).await?));
        Ok(())
    }

    pub(super) async fn known_on(&self, roads: &PreparedRoads) -> Result<Known> {
        Ok(Known::standing(&self.store.standing_reports().await?, roads, self.config().incidents.snap_m))
    }

    pub(super) fn desk<'a>(&'a self, roads: &'a PreparedRoads, config: &'a Config) -> Desk<'a> {
        Desk { store: &self.store, topics: &self.topics, roads, config, now: self.clock.now() }
    }

    /// Sends and shows what has been stored between cycles.
    pub(super) async fn announce(&self) -> Result<()> {
        self.wake_outputs();
        self.refresh_alerts().await
    }

    pub(super) async fn send_reminders(&self) -> Result<Vec<Event>> {
        let events = alert_actions::remind(&self.store, &self.topics, &self.config().alerts, self.clock.now()).await?;
        if !events.is_empty() {
            log_events(&events);
            self.announce().await?;
        }
        Ok(events)
    }

    /// Shows a change to an alert or a report, from wherever it was made, without waiting for the next cycle.
    pub(super) async fn refresh_alerts(&self) -> Result<()> {
        let _turn = self.refreshing.acquire().await?;
        let Some(shown) = self.snapshot() else { return Ok(()) };
        let assessment = match self.with_new_reports(&shown.assessment).await? {
            Some(assessment) => assessment,
            None if self.store.active_alerts().await? == shown.alerts => return Ok(()),
            None => shown.assessment.clone(),
        };
        let fresh = self.snapshot_of(assessment).await?;
        self.snapshot.send_modify(|held| {
            // A cycle may have finished meanwhile, and its hour must not be replaced by the one before.
            if held.as_ref().is_some_and(|held| Arc::ptr_eq(held, &shown)) {
                *held = Some(fresh);
            }
        });
        Ok(())
    }

    /// `None` if it has the reports that stand.
    async fn with_new_reports(&self, shown: &Assessment) -> Result<Option<Assessment>> {
        let roads = self.roads.get(&self.store, shown.summary.network.version).await?;
        if self.known_on(&roads).await? == Known::shown_in(shown) {
            return Ok(None);
        }
        let Some(stored) = self.store.assessment(shown.summary.hour).await? else { return Ok(None) };
        Ok(Some(complete_stored(&self.store, &self.config(), &self.roads, stored).await?))
    }

    async fn snapshot_of(&self, assessment: Assessment) -> Result<Arc<Snapshot>> {
        Ok(Arc::new(Snapshot::new(&self.store, assessment, metrics::hour::exposition).await?))
    }
}

pub(super) fn log_events(events: &[Event]) {
    for event in events {
        tracing::info!(id = event.id, "{}: {}", event.change, event.text.escape_debug());
    }
}
