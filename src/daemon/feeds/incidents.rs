//! Traffic Scotland's feed of live incidents, which goes into the incident log and reports the roads.

use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;

use super::{
    health::Health,
    poller::{self, Started, Watcher},
};
use crate::{
    base::{
        time::{Hour, Time},
        words::count,
    },
    config::Config,
    daemon::state::DaemonState,
    model::{
        feed::Feed,
        incidents::{Entry, Outcome},
    },
    sources::{
        http::FeedError,
        incidents::datex::{DatexFeed, ORIGIN, Publication},
    },
    store::Writer,
};

const FEED: Feed = Feed {
    name: "incidents",
    when_stale: "New incidents are not being logged, and its closures and reopenings are missed.",
};
pub(super) const ENTRY: poller::Entry =
    poller::Entry { feed: FEED, start, try_out: |config| Box::pin(try_out(config)) };

/// In the store's state: when the feed was last read, and the ids that were live then.
const LAST_POLL: &str = "datex_poll";
/// After a longer silence an incident could have come and gone unseen, so the log is not taken to cover it.
const LONGEST_GAP: chrono::Duration = chrono::Duration::minutes(65);
const FROZEN_AFTER: chrono::Duration = chrono::Duration::days(1);

struct Incidents {
    datex: DatexFeed,
    health: Health,
}

fn start(config: &Config) -> Result<Started> {
    let Some(datex) = DatexFeed::new(&config.incidents)? else { return Ok(Started::Off) };
    Ok(Started::AtOwnPace(Box::new(Incidents { datex, health: Health::new(FEED) })))
}

async fn try_out(config: &Config) -> Result<Option<String>> {
    let Some(datex) = DatexFeed::new(&config.incidents)? else { return Ok(None) };
    Ok(Some(format!("{} live", count(datex.poll().await?.entries.len(), "record"))))
}

#[async_trait]
impl Watcher for Incidents {
    fn feed(&self) -> Feed {
        FEED
    }

    fn interval(&self, config: &Config) -> Duration {
        Duration::from_mins(config.incidents.poll_minutes.unsigned_abs())
    }

    async fn poll(&mut self, daemon: &DaemonState) -> Result<()> {
        let now = daemon.clock.now();
        if !self.health.may_ask(now) {
            return Ok(());
        }
        let publication = self.datex.poll().await;
        let last_poll: Option<(Time, Vec<String>)> = daemon.store.state(LAST_POLL).await?;
        let recent_poll = last_poll.filter(|(then, _)| *then <= now && now - *then <= LONGEST_GAP);
        let Publication { published, mut entries, suspended } = match publication {
            Ok(publication) => publication,
            Err(error) => {
                // A failure or two loses nothing, and is not worth an alert.
                daemon.note_trouble(FEED, recent_poll.is_none().then(|| error.to_string()));
                self.health.note(daemon, Err(error));
                return Ok(());
            }
        };
        let is_frozen = published.is_some_and(|time| now - time > FROZEN_AFTER);
        let outcome =
            if is_frozen { Err(FeedError::Reply("it has not changed for over a day".into())) } else { Ok(()) };
        self.health.note(daemon, outcome);
        daemon.note_trouble(FEED, self.health.error());

        // A record that is suspended has ended, as one that vanishes has.
        entries.retain(|entry| !suspended.contains(&entry.id));
        let live: Vec<&String> = entries.iter().map(|entry| &entry.id).collect();
        let (roads, config) = (daemon.current_roads().await?, daemon.config());
        let mut writer = daemon.store.write().await?;
        let mut changed = worth_storing(&mut writer, &entries).await?;
        if let Some((then, were_live)) = recent_poll.filter(|_| !is_frozen) {
            writer.cover(Hour::running_at(then), Hour::running_at(now)).await?;
            // The feed gives no end times: an incident ends by vanishing, at some time between two polls.
            let midway = then + (now - then) / 2;
            for id in were_live.iter().filter(|id| !live.contains(id)) {
                changed.extend(ended(&mut writer, id, midway).await?);
            }
        }
        writer.put_incidents(&changed).await?;
        writer.set_state(LAST_POLL, &(now, live)).await?;
        if !is_frozen {
            daemon.desk(&roads, &config).follow_feed(&mut writer, &entries, published).await?;
        }
        writer.commit().await?;
        daemon.announce().await
    }
}

/// A record that stops mentioning its flood, as when only the queue is left, was still a flood.
async fn worth_storing(writer: &mut Writer, entries: &[Entry]) -> Result<Vec<Entry>> {
    let mut kept = Vec::new();
    for entry in entries {
        let would_erase = entry.incident().is_none()
            && writer.incident(&entry.id).await?.is_some_and(|stored| stored.incident().is_some());
        if !would_erase {
            kept.push(entry.clone());
        }
    }
    Ok(kept)
}

/// The stored incident with an end, if it came from this feed.
async fn ended(writer: &mut Writer, id: &str, at: Time) -> Result<Option<Entry>> {
    let Some(mut entry) = writer.incident(id).await?.filter(|entry| entry.origin == ORIGIN) else { return Ok(None) };
    let Outcome::Read(incident) = &mut entry.outcome else { return Ok(None) };
    incident.end.get_or_insert(at.max(incident.start));
    Ok(Some(entry))
}
