//! The incident log, and the periods that it covers.

use std::collections::{BTreeMap, HashSet};

use anyhow::Result;
use serde::Serialize;

use super::{Store, Writer, each_from_json};
use crate::{
    base::time::Hour,
    model::incidents::{Entry, MADE_ID, hours_of, periods::Periods},
};

const PERIODS: &str = "log_periods";

/// What an import did to the log.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Changes {
    pub added: usize,
    pub replaced: usize,
    pub unchanged: usize,
    pub removed: usize,
}

/// PostgreSQL's text cannot hold a NUL.
pub(super) fn storable(id: &str) -> String {
    id.replace('\0', "")
}

fn entries_in(bodies: Vec<String>) -> Result<Vec<Entry>> {
    Ok(each_from_json(bodies)?.into_iter().map(Entry::with_rain_cause).collect())
}

impl Store {
    /// In order of id.
    pub(crate) async fn incidents(&self) -> Result<Vec<Entry>> {
        let mut entries = entries_in(sqlx::query_scalar("SELECT body FROM incidents").fetch_all(&self.readers).await?)?;
        entries.sort_by(|a, b| a.id.cmp(&b.id));
        Ok(entries)
    }

    pub(crate) async fn log_periods(&self) -> Result<Periods> {
        Ok(self.state(PERIODS).await?.unwrap_or_default())
    }
}

impl Writer {
    pub(crate) async fn incident(&mut self, id: &str) -> Result<Option<Entry>> {
        let body: Option<String> = sqlx::query_scalar("SELECT body FROM incidents WHERE id = $1")
            .bind(storable(id))
            .fetch_optional(&mut *self.0)
            .await?;
        Ok(entries_in(Vec::from_iter(body))?.pop())
    }

    pub(crate) async fn incidents_from(&mut self, origin: &str) -> Result<Vec<Entry>> {
        let query = sqlx::query_scalar("SELECT body FROM incidents WHERE origin = $1").bind(origin);
        entries_in(query.fetch_all(&mut *self.0).await?)
    }

    /// Of entries with one id, the last stands.
    pub(crate) async fn put_incidents(&mut self, entries: &[Entry]) -> Result<Changes> {
        let mut changes = Changes::default();
        let by_id: BTreeMap<&String, &Entry> = entries.iter().map(|entry| (&entry.id, entry)).collect();
        for entry in by_id.into_values() {
            let is_moved = |stored: &Entry| stored.left_out_at.is_some_and(|at| Some(at) != entry.left_out_at);
            match self.incident(&entry.id).await? {
                Some(stored) if stored.outcome == entry.outcome && !is_moved(&stored) => {
                    changes.unchanged += 1;
                    // Format 1 did not keep where a row that was left out began, so it gains that now.
                    if stored.left_out_at == entry.left_out_at {
                        continue;
                    }
                }
                Some(_) => changes.replaced += 1,
                None => changes.added += 1,
            }
            let sql = "INSERT INTO incidents (id, origin, body) VALUES ($1, $2, $3)
                       ON CONFLICT (id) DO UPDATE SET origin = excluded.origin, body = excluded.body";
            sqlx::query(sql)
                .bind(storable(&entry.id))
                .bind(&entry.origin)
                .bind(serde_json::to_string(entry)?)
                .execute(&mut *self.0)
                .await?;
        }
        Ok(changes)
    }

    /// A row without an id can be corrected only by its file coming again. So this removes the rows that a file of
    /// this name once gave and no longer does, within the period that it now covers.
    pub(crate) async fn drop_superseded(
        &mut self,
        origin: &str,
        entries: &[Entry],
        (first, last): (Hour, Hour),
    ) -> Result<usize> {
        let kept: HashSet<&str> = entries.iter().map(|entry| entry.id.as_str()).collect();
        let stored = self.incidents_from(origin).await?;
        let in_period = |entry: &Entry| {
            let (day_starts, day_ends) = hours_of(entry.incident()?.date());
            Some(day_starts <= last && first <= day_ends)
        };
        // A row that could not be read has no date, and goes only if the file is plainly the same log again.
        let same_log = stored.iter().any(|entry| in_period(entry) == Some(true));
        let gone: Vec<_> = stored
            .iter()
            .filter(|entry| entry.id.starts_with(MADE_ID) && !kept.contains(entry.id.as_str()))
            .filter(|entry| in_period(entry).unwrap_or(same_log))
            .collect();
        for entry in &gone {
            self.remove_incident(&entry.id).await?;
        }
        Ok(gone.len())
    }

    pub(crate) async fn remove_incident(&mut self, id: &str) -> Result<()> {
        sqlx::query("DELETE FROM incidents WHERE id = $1").bind(storable(id)).execute(&mut *self.0).await?;
        Ok(())
    }

    /// Gives what is still covered.
    pub(crate) async fn uncover(&mut self, first: Hour, last: Hour) -> Result<Periods> {
        let mut periods: Periods = self.state(PERIODS).await?.unwrap_or_default();
        periods.remove(first, last);
        self.set_state(PERIODS, &periods).await?;
        Ok(periods)
    }

    pub(crate) async fn cover(&mut self, first: Hour, last: Hour) -> Result<()> {
        let mut periods: Periods = self.state(PERIODS).await?.unwrap_or_default();
        periods.add(first, last);
        self.set_state(PERIODS, &periods).await
    }
}
