//! Alerts and every change to them.

use anyhow::Result;
use serde::Deserialize;
use sqlx::{AnyConnection, AssertSqlSafe};
use tokio::task::block_in_place;

use super::{Damage, Store, Writer, from_json};
use crate::{
    base::time::{Hour, Time},
    model::{
        alerts::{Alert, Change, Event, Kind, rank},
        levels::Level,
    },
};

/// The most events that a search gives, unless it says otherwise.
const USUAL_LIMIT: usize = 1000;
/// Events are read this many at a time, until enough of them match.
const PAGE_ROWS: i64 = 500;

/// In the store's state: what is added to the number of each event, since the last restore.
const EVENT_NUMBERS_FROM: &str = "event_numbers_from";
/// It goes by the time, which no backup can turn back, and rises faster than any alert has events.
const NUMBERS_A_SECOND: u64 = 1000;

/// Which events to find. Every part is optional.
#[derive(Clone, Debug, Default, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct EventSearch {
    /// The first hour, named by its end
    #[arg(long, value_name = "T")]
    pub from: Option<Hour>,
    /// The last hour
    #[arg(long, value_name = "T")]
    pub to: Option<Hour>,
    /// Only this alert
    #[arg(long, value_name = "ID")]
    pub alert: Option<String>,
    /// Only this road
    #[arg(long)]
    pub road: Option<String>,
    /// Only changes to or from this level or a graver one
    #[arg(long)]
    pub level: Option<Level>,
    /// Only this kind of alert
    #[arg(long)]
    pub kind: Option<Kind>,
    /// Only this kind of change
    #[arg(long)]
    pub change: Option<Change>,
    /// Only events whose sentence has these words, in any letter case
    #[arg(long)]
    pub text: Option<String>,
    /// At most this many, the newest [default: 1000]
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
}

impl EventSearch {
    /// Judges the parts that the query does not, which are held only in an event's body.
    fn admits(&self, event: &Event) -> bool {
        let alert = event.alert.as_ref();
        let own_road = alert.and_then(|alert| alert.road.as_ref());
        let is_on = |road: &String| own_road.is_some_and(|own| own.eq_ignore_ascii_case(road));
        let reaches = |level| event.level.max(event.previous_level) >= level;
        let is_of = |kind: &Kind| alert.is_some_and(|alert| alert.kind == *kind);
        let says = |words: &String| event.text.to_lowercase().contains(&words.to_lowercase());
        self.road.as_ref().is_none_or(is_on)
            && self.level.is_none_or(reaches)
            && self.kind.as_ref().is_none_or(is_of)
            && self.change.is_none_or(|change| event.change == change)
            && self.text.as_ref().is_none_or(says)
    }
}

/// The active alerts, and those raised in `hour`. One that is damaged is taken from its last event.
async fn alerts(from: &mut AnyConnection, damage: &Damage, hour: Option<Hour>) -> Result<Vec<Alert>> {
    let column = damage.bytes_of("body");
    let query =
        sqlx::query_as(AssertSqlSafe(format!("SELECT id, {column} FROM alerts WHERE active = 1 OR raised_hour = $1")));
    let rows: Vec<(String, Vec<u8>)> = query.bind(hour.map_or(i64::MIN, |hour| hour.0)).fetch_all(&mut *from).await?;
    let mut alerts = Vec::new();
    for (id, body) in rows {
        let mut alert = damage.unless(from_json(&body), format_args!("the alert {id}"));
        if alert.is_none() {
            let sql = format!("SELECT {column} FROM alert_events WHERE alert_id = $1 ORDER BY sequence DESC");
            let events: Vec<Vec<u8>> = sqlx::query_scalar(AssertSqlSafe(sql)).bind(&id).fetch_all(&mut *from).await?;
            let last = events.iter().find_map(|event| from_json::<Event>(event).ok()?.alert);
            alert = last.map(|last| Alert { changes: last.changes.max(events.len() as u32), ..last });
        }
        alerts.extend(alert);
    }
    Ok(alerts)
}

impl Store {
    /// Keeps the events that follow a restore from taking the ids of those that it has undone.
    pub(crate) async fn note_restore(&self, at: Time) -> Result<()> {
        self.set_state(EVENT_NUMBERS_FROM, &(at.timestamp().max(0) as u64 * NUMBERS_A_SECOND)).await
    }

    /// Gravest first.
    pub(crate) async fn active_alerts(&self) -> Result<Vec<Alert>> {
        let mut alerts = alerts(&mut *self.readers.acquire().await?, &self.damage, None).await?;
        alerts.retain(Alert::is_active);
        rank(&mut alerts);
        Ok(alerts)
    }

    /// The newest events that match, oldest first.
    pub(crate) async fn events(&self, search: &EventSearch) -> Result<Vec<Event>> {
        let limit = search.limit.unwrap_or(USUAL_LIMIT);
        let mut before = i64::MAX;
        let mut found = Vec::new();
        while found.len() < limit {
            let page = self.page_of_events(search, before).await?;
            if page.is_empty() {
                break;
            }
            before = page.last().map_or(before, |&(sequence, _)| sequence);
            let read = |(sequence, body): &(i64, Vec<u8>)| {
                self.damage.unless(from_json(body), format_args!("event {sequence}"))
            };
            block_in_place(|| found.extend(page.iter().filter_map(read).filter(|event| search.admits(event))));
        }
        found.truncate(limit);
        found.reverse();
        Ok(found)
    }

    /// The next page of the log, for an output that keeps its own place in it. Events are numbered from 1, and one
    /// that is damaged has its number alone.
    pub(crate) async fn events_after(&self, number: i64) -> Result<Vec<(i64, Option<Event>)>> {
        let body = self.damage.bytes_of("body");
        let sql = format!("SELECT sequence, {body} FROM alert_events WHERE sequence > $1 ORDER BY sequence LIMIT $2");
        let rows: Vec<(i64, Vec<u8>)> =
            sqlx::query_as(AssertSqlSafe(sql)).bind(number).bind(PAGE_ROWS).fetch_all(&self.readers).await?;
        let read = |(number, body)| (number, self.damage.unless(from_json(body), format_args!("event {number}")));
        Ok(rows.into_iter().map(read).collect())
    }

    pub(crate) async fn last_event_number(&self) -> Result<i64> {
        let last: Option<i64> =
            sqlx::query_scalar("SELECT MAX(sequence) FROM alert_events").fetch_one(&self.readers).await?;
        Ok(last.unwrap_or(0))
    }

    /// The number of each active alert's last event.
    pub(crate) async fn last_events_of_active(&self) -> Result<Vec<i64>> {
        let sql = "SELECT MAX(sequence) FROM alert_events
                   WHERE alert_id IN (SELECT id FROM alerts WHERE active = 1) GROUP BY alert_id";
        Ok(sqlx::query_scalar(sql).fetch_all(&self.readers).await?)
    }

    /// The numbers and bodies of the events before the one numbered `before`, newest first.
    async fn page_of_events(&self, search: &EventSearch, before: i64) -> Result<Vec<(i64, Vec<u8>)>> {
        let sql = format!(
            "SELECT sequence, {} FROM alert_events
             WHERE sequence < $1 AND hour BETWEEN $2 AND $3 AND (alert_id = $4 OR $4 = '')
             ORDER BY sequence DESC LIMIT $5",
            self.damage.bytes_of("body")
        );
        let query = sqlx::query_as(AssertSqlSafe(sql))
            .bind(before)
            .bind(search.from.map_or(i64::MIN, |hour| hour.0))
            .bind(search.to.map_or(i64::MAX, |hour| hour.0))
            .bind(search.alert.as_deref().unwrap_or_default())
            .bind(PAGE_ROWS);
        Ok(query.fetch_all(&self.readers).await?)
    }
}

impl Writer {
    /// The alerts that are active, and those raised in `hour`, whose ids are taken.
    pub(crate) async fn current_alerts(&mut self, hour: Hour) -> Result<Vec<Alert>> {
        alerts(&mut self.0, &self.1, Some(hour)).await
    }

    pub(crate) async fn put_alert(&mut self, alert: &Alert) -> Result<()> {
        let sql = "INSERT INTO alerts (id, active, raised_hour, body) VALUES ($1, $2, $3, $4)
                   ON CONFLICT (id) DO UPDATE SET active = excluded.active, body = excluded.body";
        sqlx::query(sql)
            .bind(&alert.id)
            .bind(i64::from(alert.is_active()))
            .bind(alert.raised.0)
            .bind(serde_json::to_string(alert)?)
            .execute(&mut *self.0)
            .await?;
        Ok(())
    }

    /// Also gives the event the id that it goes out under.
    pub(crate) async fn add_event(&mut self, event: &mut Event) -> Result<()> {
        event.renumber(self.state(EVENT_NUMBERS_FROM).await?.unwrap_or(0));
        let sequence = self.next_number("SELECT MAX(sequence) FROM alert_events").await?;
        let alert_id = event.alert.as_ref().map_or(&event.id, |alert| &alert.id);
        sqlx::query("INSERT INTO alert_events (sequence, id, alert_id, hour, body) VALUES ($1, $2, $3, $4, $5)")
            .bind(sequence)
            .bind(&event.id)
            .bind(alert_id)
            .bind(event.hour.0)
            .bind(serde_json::to_string(event)?)
            .execute(&mut *self.0)
            .await?;
        Ok(())
    }
}
