//! Carries the outbox to the broker. A message leaves the database only once it is acknowledged.

pub(crate) mod connection;

use std::{collections::VecDeque, sync::Arc, time::Duration};

use anyhow::Result;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use self::connection::{BATCH, Connection, Target};
use crate::{base::limits, daemon::state::DaemonState, store::outbox::Message};

const FIRST_WAIT: Duration = Duration::from_millis(250);
const LONGEST_WAIT: Duration = Duration::from_secs(8);
/// After a broker restart, subscribers get this long to come back before events flow again.
const RETURN_GRACE: Duration = Duration::from_secs(3);
/// A broker that is killed may have acknowledged the last events without passing them on, so they are sent again.
const DOUBTFUL_FOR: Duration = Duration::from_secs(2);

pub(crate) struct Publisher {
    shared: Arc<DaemonState>,
    target: Target,
    recent_events: VecDeque<(Instant, Message)>,
    /// When the last connection was lost.
    lost_at: Option<Instant>,
}

impl Publisher {
    pub(crate) fn new(shared: Arc<DaemonState>, target: Target) -> Self {
        Self {
            target: target.with_will(&shared.topics.status()),
            shared,
            recent_events: VecDeque::new(),
            lost_at: None,
        }
    }

    /// Runs until `finish`, then sends what is left if it is connected, and says `offline`.
    pub(crate) async fn run(mut self, finish: CancellationToken) {
        let (mut wait, mut last_complaint) = (FIRST_WAIT, String::new());
        loop {
            let Err(error) = self.serve(&finish).await else { break };
            if self.shared.metrics.mqtt_connected.get() == 1 {
                (wait, self.lost_at) = (FIRST_WAIT, Some(Instant::now()));
                last_complaint.clear();
            }
            self.shared.metrics.mqtt_connected.set(0);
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
        self.shared.metrics.mqtt_connected.set(0);
    }

    async fn serve(&mut self, finish: &CancellationToken) -> Result<()> {
        // A daemon that has lost the lead must not connect, which would throw the new leader off the broker.
        self.shared.store.confirm_lead().await?;
        let mut connection = Connection::open(&self.target).await?;
        let mut writer = self.shared.store.write().await?;
        writer.requeue_retained().await?;
        writer.commit().await?;
        let status =
            |word: &str| Message { topic: self.shared.topics.status(), retain: true, payload: word.to_owned() };
        let (online, offline) = (status("online"), status("offline"));
        connection.send(&[&online]).await?;
        if let Some(lost_at) = self.lost_at {
            sleep(RETURN_GRACE).await;
            let doubtful: Vec<&Message> = self
                .recent_events
                .iter()
                .filter(|(sent, _)| *sent + DOUBTFUL_FOR >= lost_at)
                .map(|(_, event)| event)
                .collect();
            for batch in doubtful.chunks(BATCH) {
                connection.send(batch).await?;
            }
        }
        self.shared.metrics.mqtt_connected.set(1);
        loop {
            let finishing = finish.is_cancelled();
            self.drain(&mut connection).await?;
            if finishing {
                self.shared.store.confirm_lead().await?;
                connection.send(&[&offline]).await?;
                connection.close().await;
                return Ok(());
            }
            tokio::select! {
                error = connection.broken() => return Err(error),
                () = self.shared.outbox_filled.notified() => {}
                // Another process, such as `alerts acknowledge`, may have queued something.
                () = sleep(Duration::from_secs(2)) => {}
                () = finish.cancelled() => {}
            }
        }
    }

    async fn drain(&mut self, connection: &mut Connection) -> Result<()> {
        loop {
            let batch = self.shared.store.outbox(BATCH as i64).await?;
            let Some(&(last, _)) = batch.last() else { return Ok(()) };
            // One that is too large would break every connection in turn, and hold up all behind it.
            let (fitting, oversized): (Vec<&Message>, _) = batch
                .iter()
                .map(|(_, message)| message)
                .partition(|message| message.payload.len() + 1024 < limits::MQTT_BYTES);
            for message in oversized {
                tracing::error!("MQTT: dropped a message of {} bytes for {}", message.payload.len(), message.topic);
            }
            self.shared.store.confirm_lead().await?;
            connection.send(&fitting).await?;
            self.shared.metrics.mqtt_sent.inc_by(fitting.len() as u64);
            let now = Instant::now();
            self.recent_events.retain(|(sent, _)| *sent + DOUBTFUL_FOR >= now);
            self.recent_events
                .extend(fitting.into_iter().filter(|message| !message.retain).map(|event| (now, event.clone())));
            let mut writer = self.shared.store.write().await?;
            writer.acknowledge_through(last).await?;
            writer.commit().await?;
        }
    }
}
