//! Polling Traffic Scotland's feed.

use std::{sync::Arc, time::Duration};

use anyhow::Result;

use super::Health;
use crate::{
    base::time::{Hour, Time},
    daemon::state::DaemonState,
    model::incidents::Outcome,
    sources::{
        http::FeedError,
        incidents::datex::{DatexFeed, ORIGIN, Publication},
    },
};

/// When the feed was last read, and the ids that were live then.
const LAST_POLL: &str = "datex_poll";
/// After a longer silence an incident could have come and gone unseen, so the log is not taken to cover it.
const LONGEST_GAP: chrono::Duration = chrono::Duration::minutes(65);

pub(crate) struct Poller {
    daemon: Arc<DaemonState>,
    feed: DatexFeed,
    health: Health,
}

impl Poller {
    pub(crate) fn new(daemon: Arc<DaemonState>) -> Result<Option<Self>> {
        Ok(DatexFeed::new(&daemon.config().incidents)?.map(|feed| Self { daemon, feed, health: Health::default() }))
    }

    pub(crate) async fn keep_polling(mut self) {
        loop {
            if let Err(error) = self.poll().await {
                tracing::error!("incidents cannot be stored: {error:#}");
            }
            tokio::time::sleep(Duration::from_secs(60 * self.daemon.config().incidents.poll_minutes as u64)).await;
        }
    }

    pub(crate) async fn poll(&mut self) -> Result<()> {
        let (daemon, now) = (&self.daemon, self.daemon.clock.now());
        if !self.health.may_ask(now) {
            return Ok(());
        }
        let publication = self.feed.poll().await;
        let last_poll: Option<(Time, Vec<String>)> = daemon.store.state(LAST_POLL).await?;
        let watched = last_poll.filter(|(then, _)| *then <= now && now - *then <= LONGEST_GAP);
        let Publication { published, entries } = match publication {
            Ok(publication) => publication,
            Err(error) => {
                daemon.incident_trouble.send_replace(watched.is_none().then(|| error.to_string()));
                self.health.note("incidents", daemon, Err(error));
                return Ok(());
            }
        };
        let frozen = published.is_some_and(|time| now - time > chrono::Duration::hours(24));
        self.health.note(
            "incidents",
            daemon,
            if frozen { Err(FeedError::Reply("it has not changed for over a day".into())) } else { Ok(()) },
        );
        daemon.incident_trouble.send_replace(self.health.error.clone());

        let live: Vec<&String> = entries.iter().map(|entry| &entry.id).collect();
        let mut writer = daemon.store.write().await?;
        // A record that stops mentioning its flood, as when only the queue is left, was still a flood.
        let mut changed = Vec::new();
        for entry in &entries {
            if entry.incident().is_some()
                || writer.incident(&entry.id).await?.is_none_or(|stored| stored.incident().is_none())
            {
                changed.push(entry.clone());
            }
        }
        if let Some((then, were_live)) = watched.filter(|_| !frozen) {
            writer.cover(Hour::running_at(then), Hour::running_at(now)).await?;
            // The feed gives no end times: an incident ends by vanishing.
            for id in were_live.iter().filter(|id| !live.contains(id)) {
                if let Some(mut entry) = writer.incident(id).await?.filter(|entry| entry.origin == ORIGIN)
                    && let Outcome::Read(incident) = &mut entry.outcome
                {
                    incident.end.get_or_insert((then + (now - then) / 2).max(incident.start));
                    changed.push(entry);
                }
            }
        }
        writer.put_incidents(&changed).await?;
        writer.set_state(LAST_POLL, &(now, live)).await?;
        writer.commit().await
    }
}
