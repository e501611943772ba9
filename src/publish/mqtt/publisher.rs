//! Carries the outbox to the broker. A message leaves the database only once it is acknowledged.

use std::{collections::VecDeque, time::Duration};

use anyhow::Result;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::connection::{BATCH, Connection, Target};
use crate::{base::limits, publish::output::Outlet, store::outbox::Message};

const FIRST_WAIT: Duration = Duration::from_millis(250);
const LONGEST_WAIT: Duration = Duration::from_secs(8);
/// After a broker restart, subscribers get this long to come back before events flow again.
const RETURN_GRACE: Duration = Duration::from_secs(3);
/// A broker that is killed may have acknowledged the last events without passing them on, so they are sent again.
const DOUBTFUL_FOR: Duration = Duration::from_secs(2);
/// Another process, such as `alerts acknowledge`, may queue something, and cannot say so.
const LOOK_EVERY: Duration = Duration::from_secs(2);
/// Room in a packet for its topic and header.
const OVERHEAD_BYTES: usize = 1024;

pub(super) struct Publisher {
    outlet: Outlet,
    target: Target,
    recent_events: VecDeque<(Instant, Message)>,
    is_connected: bool,
    /// When the last connection was lost.
    lost_at: Option<Instant>,
}

impl Publisher {
    pub(super) fn new(outlet: Outlet, target: Target) -> Self {
        let target = target.with_will(&outlet.topics.status());
        Self { outlet, target, recent_events: VecDeque::new(), is_connected: false, lost_at: None }
    }

    /// Runs until `finish`, then sends what is left if it is connected, and says `offline`.
    pub(super) async fn run(mut self, finish: CancellationToken) {
        let mut wait = FIRST_WAIT;
        let mut last_complaint = String::new();
        while let Err(error) = self.serve(&finish).await {
            if self.is_connected {
                wait = FIRST_WAIT;
                last_complaint.clear();
                self.lost_at = Some(Instant::now());
                self.set_connected(false);
            }
            let complaint = format!("{error:#}");
            if complaint != last_complaint {
                tracing::warn!("MQTT: {complaint}; messages wait in the database");
                last_complaint = complaint;
            }
            if finish.run_until_cancelled(sleep(wait)).await.is_none() {
                break;
            }
            wait = (wait * 2).min(LONGEST_WAIT);
        }
    }

    fn set_connected(&mut self, is_connected: bool) {
        self.is_connected = is_connected;
        self.outlet.metrics.mqtt_connected.set(is_connected.into());
    }

    async fn serve(&mut self, finish: &CancellationToken) -> Result<()> {
        let mut committed = self.outlet.committed.subscribe();
        let mut connection = self.connect().await?;
        self.set_connected(true);
        loop {
            // Read before the outbox is, so that nothing committed before the stop is left behind.
            let finishing = finish.is_cancelled();
            self.drain(&mut connection).await?;
            if finishing {
                self.outlet.store.confirm_lead().await?;
                connection.send(&[&self.status("offline")]).await?;
                connection.close().await;
                return Ok(());
            }
            tokio::select! {
                error = connection.broken() => return Err(error),
                _ = committed.changed() => {}
                () = sleep(LOOK_EVERY) => {}
                () = finish.cancelled() => {}
            }
        }
    }

    /// Connects, and makes good what the broker may have lost.
    async fn connect(&self) -> Result<Connection> {
        // A daemon that has lost the lead must not connect, which would throw the new leader off the broker.
        self.outlet.store.confirm_lead().await?;
        let mut connection = Connection::open(&self.target).await?;
        let mut writer = self.outlet.store.write().await?;
        writer.requeue_retained().await?;
        writer.commit().await?;
        connection.send(&[&self.status("online")]).await?;
        if let Some(lost_at) = self.lost_at {
            sleep(RETURN_GRACE).await;
            let doubtful = self.recent_events.iter().filter(|(sent, _)| *sent + DOUBTFUL_FOR >= lost_at);
            let doubtful: Vec<&Message> = doubtful.map(|(_, event)| event).collect();
            for batch in doubtful.chunks(BATCH) {
                connection.send(batch).await?;
            }
        }
        Ok(connection)
    }

    fn status(&self, word: &str) -> Message {
        Message { topic: self.outlet.topics.status(), retain: true, payload: word.to_owned() }
    }

    async fn drain(&mut self, connection: &mut Connection) -> Result<()> {
        let Outlet { store, metrics, .. } = &self.outlet;
        loop {
            let batch = store.outbox(BATCH as i64).await?;
            let Some(&(last, _)) = batch.last() else { return Ok(()) };
            // One that is too large would break every connection in turn, and hold up all behind it.
            let fits = |message: &&Message| message.payload.len() + OVERHEAD_BYTES < limits::MQTT_BYTES;
            let (fitting, oversized): (Vec<&Message>, _) = batch.iter().map(|(_, message)| message).partition(fits);
            for message in oversized {
                tracing::error!("MQTT: dropped a message of {} bytes for {}", message.payload.len(), message.topic);
            }
            store.confirm_lead().await?;
            connection.send(&fitting).await?;
            metrics.mqtt_sent.inc_by(fitting.len() as u64);

            let now = Instant::now();
            let events = fitting.into_iter().filter(|message| !message.retain);
            self.recent_events.retain(|(sent, _)| *sent + DOUBTFUL_FOR >= now);
            self.recent_events.extend(events.map(|event| (now, event.clone())));

            let mut writer = store.write().await?;
            writer.acknowledge_through(last).await?;
            writer.commit().await?;
        }
    }
}

/// Whether it has finished or has been dropped with the lead.
impl Drop for Publisher {
    fn drop(&mut self) {
        self.set_connected(false);
    }
}
