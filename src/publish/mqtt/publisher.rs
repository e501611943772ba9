//! Carries the outbox to the broker. A message leaves the database only once it is acknowledged.

use std::{collections::VecDeque, time::Duration};

use anyhow::Result;
use tokio::time::{Instant, sleep, sleep_until};
use tokio_util::sync::CancellationToken;

use super::{
    connection::{Connection, DROPPED_AFTER, Dropped, Target},
    pace::Pace,
};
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
    /// Subscribers have until then to come back.
    events_wait_until: Instant,
    pace: Pace,
    /// Whether the broker was last told `online` or `offline`, on this connection.
    said_online: Option<bool>,
}

impl Publisher {
    pub(super) fn new(outlet: Outlet, target: Target, broker_is_new: bool) -> Self {
        Self {
            target: target.with_will(&outlet.topics.status()),
            outlet,
            recent_events: VecDeque::new(),
            is_connected: false,
            lost_at: None,
            events_wait_until: Instant::now() + if broker_is_new { RETURN_GRACE } else { Duration::ZERO },
            pace: Pace::default(),
            said_online: None,
        }
    }

    /// Runs until `finish`, then sends what is left if it is connected, and says `offline`.
    pub(super) async fn run(mut self, finish: CancellationToken) {
        let mut wait = FIRST_WAIT;
        let mut last_complaint = String::new();
        while let Err(error) = self.serve(&finish).await {
            if self.is_connected {
                wait = FIRST_WAIT;
                last_complaint.clear();
                let unnoticed_for = if error.is::<Dropped>() { DROPPED_AFTER } else { Duration::ZERO };
                self.lost_at = Instant::now().checked_sub(unnoticed_for);
                self.set_connected(false);
            }
            let mut complaint = format!("{error:#}");
            if let Some(Dropped { taken }) = error.downcast_ref() {
                complaint += &format!(", and will be sent {:.1} a second", self.pace.slow_down(*taken));
            }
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
        // A daemon that has lost the lead must not connect, which would throw the new leader off the broker.
        self.outlet.store.confirm_lead().await?;
        let mut connection = Connection::open(&self.target).await?;
        let outcome = self.publish(&mut connection, finish).await;
        // A broker that is only too busy is taken leave of, so that it does not announce `offline`.
        if outcome.as_ref().err().is_none_or(|error| error.is::<Dropped>()) {
            connection.close().await;
        }
        outcome
    }

    async fn publish(&mut self, connection: &mut Connection, finish: &CancellationToken) -> Result<()> {
        let mut committed = self.outlet.committed.subscribe();
        let mut can_assess = self.outlet.can_assess.clone();
        self.make_good(connection).await?;
        self.set_connected(true);
        loop {
            // Read before the outbox is, so that nothing committed before the stop is left behind.
            let finishing = finish.is_cancelled();
            self.drain(connection).await?;
            if finishing {
                self.outlet.store.confirm_lead().await?;
                return self.say_online(connection, false).await;
            }
            tokio::select! {
                error = connection.broken() => return Err(error),
                _ = committed.changed() => {}
                _ = can_assess.changed() => {}
                () = sleep(LOOK_EVERY) => {}
                () = finish.cancelled() => {}
            }
        }
    }

    /// Sends again what the broker may have lost.
    async fn make_good(&mut self, connection: &mut Connection) -> Result<()> {
        let mut writer = self.outlet.store.write().await?;
        writer.requeue_retained().await?;
        writer.commit().await?;
        self.said_online = None;
        self.keep_status_true(connection).await?;
        if let Some(lost_at) = self.lost_at {
            sleep(RETURN_GRACE).await;
            let doubtful = self.recent_events.iter().filter(|(sent, _)| *sent + DOUBTFUL_FOR >= lost_at);
            for (_, event) in doubtful {
                self.send(connection, &[event]).await?;
            }
        }
        Ok(())
    }

    async fn keep_status_true(&mut self, connection: &mut Connection) -> Result<()> {
        let can_assess = *self.outlet.can_assess.borrow();
        self.say_online(connection, can_assess).await
    }

    async fn say_online(&mut self, connection: &mut Connection, is_online: bool) -> Result<()> {
        if self.said_online != Some(is_online) {
            let payload = if is_online { "online" } else { "offline" }.to_owned();
            self.send(connection, &[&Message { topic: self.outlet.topics.status(), retain: true, payload }]).await?;
            self.said_online = Some(is_online);
        }
        Ok(())
    }

    async fn send(&self, connection: &mut Connection, messages: &[&Message]) -> Result<()> {
        let Some(gap) = self.pace.gap() else { return connection.send(messages).await };
        for message in messages {
            sleep(gap).await;
            connection.send(&[message]).await?;
        }
        Ok(())
    }

    async fn drain(&mut self, connection: &mut Connection) -> Result<()> {
        loop {
            self.keep_status_true(connection).await?;
            let mut batch = self.outlet.store.outbox(self.pace.batch() as i64, &self.outlet.topics.alerts()).await?;
            let Some((_, first)) = batch.first() else { return Ok(()) };
            if !first.retain {
                sleep_until(self.events_wait_until).await;
                batch.retain(|(_, message)| !message.retain);
            }
            self.outlet.store.confirm_lead().await?;
            // Events go one at a time, so that none can overtake another that the broker has dropped.
            let at_once = if batch[0].1.retain { batch.len() } else { 1 };
            let mut sent = 0;
            let mut outcome = Ok(());
            for part in batch.chunks(at_once) {
                outcome = self.send_part(connection, part).await;
                if outcome.is_err() {
                    break;
                }
                sent += part.len();
            }
            let mut writer = self.outlet.store.write().await?;
            writer.acknowledge(batch[..sent].iter().map(|&(sequence, _)| sequence)).await?;
            writer.commit().await?;
            outcome?;
        }
    }

    async fn send_part(&mut self, connection: &mut Connection, part: &[(i64, Message)]) -> Result<()> {
        // One that is too large would break every connection in turn, and hold up all behind it.
        let fits = |message: &&Message| message.payload.len() + OVERHEAD_BYTES < limits::MQTT_BYTES;
        let (fitting, oversized): (Vec<&Message>, _) = part.iter().map(|(_, message)| message).partition(fits);
        for message in oversized {
            tracing::error!("MQTT: dropped a message of {} bytes for {}", message.payload.len(), message.topic);
        }
        self.send(connection, &fitting).await?;
        self.outlet.metrics.mqtt_sent.inc_by(fitting.len() as u64);

        let now = Instant::now();
        let events = fitting.into_iter().filter(|message| !message.retain);
        self.recent_events.retain(|(sent, _)| *sent + DOUBTFUL_FOR >= now);
        self.recent_events.extend(events.map(|event| (now, event.clone())));
        Ok(())
    }
}

/// Whether it has finished or has been dropped with the lead.
impl Drop for Publisher {
    fn drop(&mut self) {
        self.set_connected(false);
    }
}
