//! Messages wait here until the broker has acknowledged them.

use std::collections::{BTreeMap, HashSet};

use anyhow::Result;
use sqlx::AssertSqlSafe;

use super::{Store, Writer};
use crate::base::{time::Hour, units::HOURS_PER_WEEK};

/// Numbers are never used twice, or a late acknowledgement could delete a newer message.
const LAST_SEQUENCE: &str = "outbox_sequence";
/// A cleared topic is cleared again on each connection for this long, in case the broker has restored an old copy.
const CLEARED_KEPT_H: i64 = HOURS_PER_WEEK;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Message {
    pub topic: String,
    pub retain: bool,
    pub payload: String,
}

impl Message {
    /// An empty payload clears the topic.
    fn to_retain(topic: String, payload: String) -> Self {
        Self { topic, retain: true, payload }
    }
}

impl Store {
    /// The most pressing messages, with their numbers: events, then the alerts' states, and otherwise the oldest.
    pub(crate) async fn outbox(&self, most: i64, alerts_topic: &str) -> Result<Vec<(i64, Message)>> {
        let sql = format!(
            "SELECT sequence, topic, retain, {} FROM outbox
             ORDER BY retain, SUBSTR(topic, 1, LENGTH($2)) <> $2, sequence LIMIT $1",
            self.damage.bytes_of("payload")
        );
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(most).bind(alerts_topic);
        let message = |(sequence, topic, retain, bytes): (i64, String, i64, Vec<u8>)| {
            (sequence, Message { payload: self.damage.payload(&topic, &bytes), topic, retain: retain != 0 })
        };
        Ok(query.fetch_all(&self.readers).await?.into_iter().map(message).collect())
    }

    pub(crate) async fn outbox_length(&self) -> Result<i64> {
        Ok(sqlx::query_scalar("SELECT COUNT(*) FROM outbox").fetch_one(&self.readers).await?)
    }
}

impl Writer {
    /// Queues messages. A retained one replaces any that still waits for its topic, so an outage cannot pile them up.
    pub(crate) async fn enqueue(&mut self, messages: &[Message], hour: Hour) -> Result<()> {
        let mut sequence: i64 = match self.state(LAST_SEQUENCE).await? {
            Some(last) => last,
            None => self.next_number("SELECT MAX(sequence) FROM outbox").await? - 1,
        };
        for Message { topic, retain, payload } in messages {
            if *retain {
                sqlx::query("DELETE FROM outbox WHERE topic = $1").bind(topic).execute(&mut *self.0).await?;
                let sql = "INSERT INTO retained (topic, payload, hour) VALUES ($1, $2, $3)
                           ON CONFLICT (topic) DO UPDATE SET payload = excluded.payload, hour = excluded.hour";
                sqlx::query(sql).bind(topic).bind(payload).bind(hour.0).execute(&mut *self.0).await?;
            }
            sequence += 1;
            let query = sqlx::query("INSERT INTO outbox (sequence, topic, retain, payload) VALUES ($1, $2, $3, $4)");
            query.bind(sequence).bind(topic).bind(i64::from(*retain)).bind(payload).execute(&mut *self.0).await?;
        }
        self.set_state(LAST_SEQUENCE, &sequence).await
    }

    /// Makes `wanted` the whole retained state: queues those that differ, and clears every other topic.
    pub(crate) async fn retain_only(&mut self, wanted: Vec<Message>, hour: Hour) -> Result<()> {
        sqlx::query("DELETE FROM retained WHERE payload = '' AND hour < $1")
            .bind((hour - CLEARED_KEPT_H).0)
            .execute(&mut *self.0)
            .await?;
        let held = self.retained("payload <> ''").await?.into_iter().map(|(topic, payload, _)| (topic, payload));
        let held: BTreeMap<String, String> = held.collect();
        let topics: HashSet<&String> = wanted.iter().map(|message| &message.topic).collect();
        let gone = held.keys().filter(|topic| !topics.contains(topic));
        let mut changes: Vec<Message> = gone.map(|topic| Message::to_retain(topic.clone(), String::new())).collect();
        changes.extend(wanted.into_iter().filter(|message| held.get(&message.topic) != Some(&message.payload)));
        self.enqueue(&changes, hour).await
    }

    /// The topic, payload and hour of each that meets an SQL condition.
    async fn retained(&mut self, condition: &'static str) -> Result<Vec<(String, String, i64)>> {
        let payload = self.1.bytes_of("payload");
        let sql = format!("SELECT topic, {payload}, hour FROM retained WHERE {condition} ORDER BY topic");
        let rows: Vec<(String, Vec<u8>, i64)> = sqlx::query_as(AssertSqlSafe(sql)).fetch_all(&mut *self.0).await?;
        Ok(rows.into_iter().map(|(topic, bytes, hour)| (topic.clone(), self.1.payload(&topic, &bytes), hour)).collect())
    }

    /// Queues the retained state again, for a broker that may have lost it.
    pub(crate) async fn requeue_retained(&mut self) -> Result<()> {
        let held = self.retained("topic NOT IN (SELECT topic FROM outbox)").await?;
        for same_hour in held.chunk_by(|(.., one_hour), (.., next_hour)| one_hour == next_hour) {
            let (.., hour) = same_hour[0];
            let messages: Vec<_> = same_hour
                .iter()
                .map(|(topic, payload, _)| Message::to_retain(topic.clone(), payload.clone()))
                .collect();
            self.enqueue(&messages, Hour(hour)).await?;
        }
        Ok(())
    }

    pub(crate) async fn acknowledge(&mut self, sequences: impl Iterator<Item = i64>) -> Result<()> {
        for sequence in sequences {
            sqlx::query("DELETE FROM outbox WHERE sequence = $1").bind(sequence).execute(&mut *self.0).await?;
        }
        Ok(())
    }
}
