//! Alerts and every change to them.

use anyhow::Result;
use serde::Deserialize;

use super::{Store, Writer, each_from_json, from_json};
use crate::{
    base::time::Hour,
    model::{
        alerts::{Alert, Change, Event, Kind, rank},
        levels::Level,
    },
};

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
    fn admits(&self, event: &Event) -> bool {
        let alert = event.alert.as_ref();
        self.road.as_ref().is_none_or(|road| {
            alert.and_then(|alert| alert.road.as_ref()).is_some_and(|own| own.eq_ignore_ascii_case(road))
        }) && self.level.is_none_or(|level| event.level.max(event.previous_level) >= level)
            && self.kind.as_ref().is_none_or(|kind| alert.is_some_and(|alert| alert.kind == *kind))
            && self.change.is_none_or(|change| event.change == change)
            && self.text.as_ref().is_none_or(|words| event.text.to_lowercase().contains(&words.to_lowercase()))
    }
}

impl Store {
    /// Gravest first.
    pub(crate) async fn active_alerts(&self) -> Result<Vec<Alert>> {
        let mut alerts = each_from_json(
            sqlx::query_scalar("SELECT body FROM alerts WHERE active = 1").fetch_all(&self.readers).await?,
        )?;
        rank(&mut alerts);
        Ok(alerts)
    }

    /// The newest events that match, oldest first.
    pub(crate) async fn events(&self, search: &EventSearch) -> Result<Vec<Event>> {
        let sql = "SELECT sequence, body FROM alert_events WHERE sequence < $1 AND hour BETWEEN $2 AND $3 AND (alert_id = $4 OR $4 = '')
                   ORDER BY sequence DESC LIMIT 500";
        let (limit, mut before, mut found) = (search.limit.unwrap_or(1000), i64::MAX, Vec::new());
        while found.len() < limit {
            let query = sqlx::query_as(sql)
                .bind(before)
                .bind(search.from.map_or(i64::MIN, |hour| hour.0))
                .bind(search.to.map_or(i64::MAX, |hour| hour.0));
            let page: Vec<(i64, String)> =
                query.bind(search.alert.as_deref().unwrap_or_default()).fetch_all(&self.readers).await?;
            let Some((last, _)) = page.last() else { break };
            before = *last;
            for (_, body) in &page {
                found.extend(Some(from_json(body)?).filter(|event| search.admits(event)));
            }
        }
        found.truncate(limit);
        found.reverse();
        Ok(found)
    }
}

impl Writer {
    /// The alerts that are active, and those raised in `hour`, whose ids are taken.
    pub(crate) async fn current_alerts(&mut self, hour: Hour) -> Result<Vec<Alert>> {
        let query = sqlx::query_scalar("SELECT body FROM alerts WHERE active = 1 OR raised_hour = $1").bind(hour.0);
        each_from_json(query.fetch_all(&mut *self.0).await?)
    }

    pub(crate) async fn put_alert(&mut self, alert: &Alert) -> Result<()> {
        let sql = "INSERT INTO alerts (id, active, raised_hour, body) VALUES ($1, $2, $3, $4)
                   ON CONFLICT (id) DO UPDATE SET active = excluded.active, body = excluded.body";
        let query = sqlx::query(sql).bind(&alert.id).bind(i64::from(alert.is_active())).bind(alert.raised.0);
        query.bind(serde_json::to_string(alert)?).execute(&mut *self.0).await?;
        Ok(())
    }

    pub(crate) async fn add_event(&mut self, event: &Event) -> Result<()> {
        let sequence = self.next_number("SELECT MAX(sequence) FROM alert_events").await?;
        let query =
            sqlx::query("INSERT INTO alert_events (sequence, id, alert_id, hour, body) VALUES ($1, $2, $3, $4, $5)")
                .bind(sequence)
                .bind(&event.id);
        let alert_id = event.alert.as_ref().map_or(&event.id, |alert| &alert.id);
        query.bind(alert_id).bind(event.hour.0).bind(serde_json::to_string(event)?).execute(&mut *self.0).await?;
        Ok(())
    }
}
