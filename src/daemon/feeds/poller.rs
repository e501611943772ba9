//! What a feed must provide, and what it is given.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use anyhow::Result;
use async_trait::async_trait;
use futures_util::future::LocalBoxFuture;

use super::health::Health;
use crate::{
    base::{geo::Bounds, time::Hour, units::HOURS_PER_WEEK},
    config::Config,
    daemon::state::DaemonState,
    model::{
        assessment::report::{Inputs, Summary},
        feed::Feed,
        hazards::{HazardKind, Lack},
        rain::observations::Station,
        roads::PreparedRoads,
    },
};

/// The hours behind an assessment that are fetched for its longest window.
pub(super) const BEHIND_H: i64 = 24;

pub(in crate::daemon) const USUAL_OVER_H: i64 = 4 * HOURS_PER_WEEK;

/// A feed in the list.
pub(super) struct Entry {
    pub feed: Feed,
    pub start: fn(&Config) -> Result<Started>,
    /// For `check`: asks for a little and says what came, or `None` if the feed is switched off.
    pub try_out: fn(&Config) -> LocalBoxFuture<'_, Result<Option<String>>>,
}

pub(super) enum Started {
    Off,
    WithCycle(Box<dyn Poller>),
    AtOwnPace(Box<dyn Watcher>),
}

/// A feed that each cycle reads before it assesses. The feed's own failures go to its [`Health`]: an error from any of
/// these methods is the store's, and fails the cycle.
#[async_trait]
pub(super) trait Poller: Send + Sync {
    fn health(&self) -> &Health;

    /// Stores the places that it reports from. This comes before any feed is read, as they widen the area wanted.
    async fn list_places(&mut self, _daemon: &DaemonState) -> Result<()> {
        Ok(())
    }

    /// Stores what it has for the round's hours.
    async fn read(&mut self, round: &Round<'_>) -> Result<()>;

    /// Stores what has come unasked. It is called every few seconds between cycles.
    async fn take_deliveries(&mut self, _daemon: &DaemonState) -> Result<()> {
        Ok(())
    }

    fn clock_has_gone_back(&mut self, _config: &Config) -> Result<()> {
        Ok(())
    }

    /// Why it counts as stale in the hour just assessed, as a clause.
    fn trouble(&self, evidence: &Evidence<'_>) -> Option<String>;

    fn is_old_forecast(&self, _hour: Hour) -> bool {
        false
    }
}

/// A feed that is read on a task of its own, so that a cycle never waits on it.
/// It tells of its trouble through [`DaemonState::note_trouble`].
#[async_trait]
pub(in crate::daemon) trait Watcher: Send {
    fn feed(&self) -> Feed;

    fn interval(&self, config: &Config) -> Duration;

    async fn poll(&mut self, daemon: &DaemonState) -> Result<()>;
}

/// What one cycle wants of the feeds.
pub(super) struct Round<'a> {
    pub daemon: &'a DaemonState,
    /// The first hour worth fetching.
    pub earliest: Hour,
    /// The hour to be assessed.
    pub hour: Hour,
    pub roads: Arc<PreparedRoads>,
    pub stations: Vec<Station>,
    pub area: Bounds,
}

impl<'a> Round<'a> {
    pub(super) async fn new(daemon: &'a DaemonState, hour: Hour, published: Option<Hour>) -> Result<Self> {
        let first_missed = published.map_or(hour, |last| last + 1);
        let oldest = hour - daemon.config().schedule.catch_up_hours;
        Ok(Self {
            daemon,
            earliest: first_missed.min(hour - BEHIND_H).max(oldest),
            hour,
            roads: daemon.current_roads().await?,
            stations: daemon.store.stations().await?,
            area: daemon.area_of_interest().await?,
        })
    }
}

/// What the hour just assessed shows of the feeds.
pub(in crate::daemon) struct Evidence<'a> {
    pub now: &'a Summary,
    /// Those hours of the last day that were assessed before it.
    pub earlier: &'a [Summary],
    /// Likewise of the last [`USUAL_OVER_H`]. A loss that has lasted longer is taken to be the new state of things.
    pub last_weeks: &'a [Summary],
    pub unjudged: &'a BTreeSet<(HazardKind, Lack)>,
}

impl Evidence<'_> {
    /// The latest hour is often still filling, so a feed is judged by the better of it and the one before.
    pub(super) fn last_two(&self) -> impl Iterator<Item = &Inputs> {
        self.earlier.last().into_iter().chain([self.now]).map(|hour| &hour.inputs)
    }

    /// A feed is stale if the hour lacks its data, and either its poll failed or the hour before lacks it too.
    /// Just after the hour most gauges have yet to report, which is no fault.
    pub(super) fn staleness(&self, health: &Health, has_data: impl Fn(&Inputs) -> bool) -> Option<String> {
        if has_data(&self.now.inputs) {
            return None;
        }
        let hour_before = self.earlier.last().filter(|before| before.hour == self.now.hour - 1);
        let had_data = hour_before.is_some_and(|before| has_data(&before.inputs));
        health.error().or_else(|| (!had_data).then(|| SILENT.to_owned()))
    }
}

pub(super) const SILENT: &str = "it has had little or no data for two hours or more";
