//! Rows that cannot be read. One that an hour can do without counts as missing, so that it cannot stop the daemon.

use std::{
    collections::BTreeSet,
    fmt::Display,
    sync::{Arc, Mutex},
};

use anyhow::{Result, ensure};

use super::{Engine, Error, Store};
use crate::{base::time::Hour, model::rain::windows::LEAD_IN_H};

/// What has been found damaged since the store was opened, each as a phrase.
#[derive(Clone)]
pub(super) struct Damage {
    engine: Engine,
    found: Arc<Mutex<BTreeSet<String>>>,
}

impl Damage {
    pub(super) fn none_yet(engine: Engine) -> Self {
        Self { engine, found: Arc::default() }
    }

    /// SQL for a column of text as bytes. One bad byte in text would fail the whole query, and not only its own row.
    pub(super) fn bytes_of(&self, column: &str) -> String {
        match self.engine {
            Engine::Sqlite => format!("CAST({column} AS BLOB)"),
            Engine::Postgres => format!("CONVERT_TO({column}, 'UTF8')"),
        }
    }

    /// A message with a bad byte is still sent, since most of it can be read.
    pub(super) fn payload(&self, topic: &str, bytes: &[u8]) -> String {
        self.unless(str::from_utf8(bytes).map_err(Into::into), format_args!("a message for {topic}"));
        String::from_utf8_lossy(bytes).into_owned()
    }

    /// `None` if it could not be read, which is logged the first time.
    pub(super) fn unless<T>(&self, read: Result<T>, what: impl Display) -> Option<T> {
        let error = match read {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        if self.found().insert(what.to_string()) {
            tracing::error!("{what} is damaged, and is rebuilt or treated as missing: {error:#}");
        }
        None
    }

    fn found(&self) -> std::sync::MutexGuard<'_, BTreeSet<String>> {
        self.found.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

impl Store {
    pub(crate) fn damaged_rows(&self) -> usize {
        self.damage.found().len()
    }

    /// Reads all that a cycle could, and names what is damaged. It fails at damage that no cycle can get round.
    pub(crate) async fn look_for_damage(&self) -> Result<Vec<String>> {
        if self.engine == Engine::Sqlite {
            let verdict: String = sqlx::query_scalar("PRAGMA quick_check(1)").fetch_one(&self.readers).await?;
            ensure!(verdict == "ok", Error::DamagedFile { verdict });
        }
        self.current_network().await?;
        self.active_curves().await?;
        self.stations().await?;
        self.active_alerts().await?;
        self.standing_reports().await?;
        self.refits(1).await?;
        for name in sqlx::query_scalar::<_, String>("SELECT name FROM state").fetch_all(&self.readers).await? {
            self.state::<serde_json::Value>(&name).await?;
        }
        self.outbox(i64::MAX, "").await?;
        if let Some((_, last)) = self.assessed_span().await? {
            self.read_hours(last - LEAD_IN_H, last).await?;
        }
        Ok(self.damage.found().iter().cloned().collect())
    }

    async fn read_hours(&self, first: Hour, last: Hour) -> Result<()> {
        self.weather_between(first, last + LEAD_IN_H).await?;
        self.issued_outlooks(first, last).await?;
        for hour in first.through(last) {
            self.readings(hour).await?;
            self.radar_hour(hour).await?;
            self.frames_of(hour).await?;
        }
        for (hour, network_version) in self.assessed_networks(first, last).await? {
            self.carried(hour, network_version).await?;
            let (assessment, rain) = (self.assessment(hour).await, self.field(hour).await);
            self.damage.unless(assessment, format_args!("the assessment of {hour}"));
            self.damage.unless(rain, format_args!("the rain of {hour}"));
        }
        Ok(())
    }
}
