//! Fetching what is missing from each feed into the store. A feed's failure is noted and never stops a cycle.
//!
//! A feed is a file that declares an [`Entry`], and a line in [`FEEDS`]. From there it reaches the cycle, the alerts,
//! the metrics and `check`.
//!
//! Its settings are a section in `config/mod.rs`, and it needs a stand-in in `sources/simulated/feeds.rs` so that the
//! demo stays offline. Observations are stored before they are used, so late data only marks its hours as stale.

mod gauges;
mod health;
mod incidents;
mod poller;
mod radar;
#[cfg(test)]
pub(super) mod roadside;
mod weather;

use std::sync::Arc;

use anyhow::Result;
use futures_util::future::{join_all, try_join_all};

use self::poller::{Entry, Poller, Round, Started};
pub(super) use self::poller::{Evidence, USUAL_OVER_H, Watcher};
use super::state::DaemonState;
use crate::{
    base::time::{Hour, Time},
    config::Config,
    model::feed::{Feed, FeedState},
};

const FEEDS: &[Entry] = &[
    gauges::ENTRY,
    radar::ENTRY,
    weather::ENTRY,
    incidents::ENTRY,
    #[cfg(test)]
    roadside::ENTRY,
];

/// The feeds that are switched on.
pub(super) struct Feeds {
    daemon: Arc<DaemonState>,
    pollers: Vec<(Feed, Box<dyn Poller>)>,
    /// Those that keep their own pace, and leave word of their trouble with the daemon.
    watched: Vec<Feed>,
}

impl Feeds {
    /// Also gives the watchers, which the caller must keep polling.
    pub(super) fn start(daemon: Arc<DaemonState>) -> Result<(Self, Vec<Box<dyn Watcher>>)> {
        let config = daemon.config();
        let mut feeds = Self { daemon, pollers: Vec::new(), watched: Vec::new() };
        let mut watchers = Vec::new();
        for entry in FEEDS {
            match (entry.start)(&config)? {
                Started::Off => {}
                Started::WithCycle(poller) => feeds.pollers.push((entry.feed, poller)),
                Started::AtOwnPace(watcher) => {
                    feeds.watched.push(entry.feed);
                    watchers.push(watcher);
                }
            }
        }
        Ok((feeds, watchers))
    }

    /// Fetches for an assessment of `hour`, from all the feeds at once. It fails only if the store does.
    pub(super) async fn gather(&mut self, hour: Hour, published: Option<Hour>) -> Result<()> {
        let daemon = &*self.daemon;
        for (_, poller) in &mut self.pollers {
            poller.list_places(daemon).await?;
        }
        let round = Round::new(daemon, hour, published).await?;
        try_join_all(self.pollers.iter_mut().map(|(_, poller)| poller.read(&round))).await?;
        Ok(())
    }

    pub(super) async fn take_deliveries(&mut self) -> Result<()> {
        for (_, poller) in &mut self.pollers {
            poller.take_deliveries(&self.daemon).await?;
        }
        Ok(())
    }

    pub(super) fn clock_has_gone_back(&mut self) -> Result<()> {
        let config = self.daemon.config();
        self.pollers.iter_mut().try_for_each(|(_, poller)| poller.clock_has_gone_back(&config))
    }

    /// When a feed that failed would like another cycle.
    pub(super) fn retry_at(&self) -> Option<Time> {
        self.pollers.iter().filter_map(|(_, poller)| poller.health().retry_at()).min()
    }

    pub(super) fn states(&self, evidence: &Evidence<'_>) -> Vec<FeedState> {
        let polled = self.pollers.iter().map(|(feed, poller)| FeedState {
            feed: *feed,
            trouble: poller.trouble(evidence),
            is_old_forecast: poller.is_old_forecast(evidence.now.hour),
        });
        let watched = self.watched.iter().map(|&feed| FeedState {
            feed,
            trouble: self.daemon.trouble_with(feed),
            is_old_forecast: false,
        });
        polled.chain(watched).collect()
    }
}

/// Asks each feed for a little, and stores nothing. Says what it gave, or `None` if it is switched off.
pub(crate) async fn try_each(config: &Config) -> Vec<(Feed, Result<Option<String>>)> {
    join_all(FEEDS.iter().map(async |entry| (entry.feed, (entry.try_out)(config).await))).await
}
