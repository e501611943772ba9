//! The database, which is the truth: MQTT, the metrics and the map are views of it.
//!
//! Queries go through sqlx's `Any` driver and use only SQL that SQLite and PostgreSQL share.
//! Reads are methods of [`Store`]; writes are methods of a [`Writer`], which is one transaction.
//! Bulky values are packed and unpacked in `block_in_place`, so the store needs the multi-threaded runtime.

pub(crate) mod alerts;
pub(crate) mod assessments;
pub(crate) mod backup;
pub(crate) mod codec;
mod connect;
mod damage;
mod driver;
mod dry_run;
mod error;
pub(crate) mod history;
pub(crate) mod incidents;
mod leading;
mod link_columns;
pub(crate) mod lock;
pub(crate) mod model;
mod observations;
mod ongoing;
pub(crate) mod outbox;
pub(crate) mod past;
mod radar;
mod reports;
mod schema;
pub(crate) mod weather;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result};
use serde::{Serialize, de::DeserializeOwned};
use sqlx::{Any, AnyPool, AssertSqlSafe, Transaction};

pub(crate) use self::{
    connect::make_data_dir,
    error::{is_damage, is_the_cause_of},
    leading::Lead,
};
use self::{damage::Damage, error::Error};
use crate::model::network::Network;

pub(crate) const FILE_NAME: &str = "trunkwatch.sqlite";
/// The state that marks a demo's database, whose data is simulated. It holds the demo's first hour.
pub(crate) const DEMO_START: &str = "demo_start";
/// The state that holds the last hour whose alerts and messages were committed.
pub(crate) const PUBLISHED: &str = "published_hour";
const CANNOT_WRITE: &str = "the database cannot be written";

#[derive(Clone, Copy, PartialEq)]
enum Engine {
    Sqlite,
    Postgres,
}

#[derive(Clone)]
pub(crate) struct Store {
    readers: AnyPool,
    /// A single connection, so that this process never waits on itself for SQLite's lock.
    writer: AnyPool,
    engine: Engine,
    must_lead: bool,
    /// Networks never change once stored.
    networks: Arc<Mutex<HashMap<i64, Arc<Network>>>>,
    damage: Damage,
    /// Holds the database of a dry run, and goes with the last handle on it.
    _temporary_folder: Option<Arc<tempfile::TempDir>>,
}

/// A transaction. Dropping it without [`Writer::commit`] undoes it.
pub(crate) struct Writer(Transaction<'static, Any>, Damage);

impl Store {
    /// Writers take turns, across processes too, so each may read and then write without a race.
    pub(crate) async fn write(&self) -> Result<Writer> {
        let begin = match self.engine {
            Engine::Sqlite => "BEGIN IMMEDIATE".to_owned(),
            Engine::Postgres => format!("BEGIN; SELECT pg_advisory_xact_lock({})", leading::WRITER_LOCK),
        };
        let mut transaction = self.writer.begin_with(AssertSqlSafe(begin)).await.context(CANNOT_WRITE)?;
        if self.must_lead {
            leading::confirm(&mut *transaction).await?;
        }
        Ok(Writer(transaction, self.damage.clone()))
    }

    pub(crate) async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }

    pub(crate) async fn state<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        state(&self.readers, &self.damage, name).await
    }

    /// Stores one piece of state in a transaction of its own.
    pub(crate) async fn set_state(&self, name: &str, value: &(impl Serialize + Sync)) -> Result<()> {
        let mut writer = self.write().await?;
        writer.set_state(name, value).await?;
        writer.commit().await
    }
}

impl Writer {
    pub(crate) async fn commit(self) -> Result<()> {
        self.0.commit().await.context(CANNOT_WRITE)
    }

    pub(crate) async fn undo(self) -> Result<()> {
        Ok(self.0.rollback().await?)
    }

    pub(crate) async fn state<T: DeserializeOwned>(&mut self, name: &str) -> Result<Option<T>> {
        state(&mut *self.0, &self.1, name).await
    }

    pub(crate) async fn set_state(&mut self, name: &str, value: &(impl Serialize + Sync)) -> Result<()> {
        let sql =
            "INSERT INTO state (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = excluded.value";
        sqlx::query(sql).bind(name).bind(serde_json::to_string(value)?).execute(&mut *self.0).await?;
        Ok(())
    }

    /// The result of a query for a `MAX`, plus one.
    async fn next_number(&mut self, max_query: &'static str) -> Result<i64> {
        let highest: Option<i64> = sqlx::query_scalar(max_query).fetch_one(&mut *self.0).await?;
        Ok(highest.unwrap_or(0) + 1)
    }
}

async fn state<T: DeserializeOwned>(
    from: impl sqlx::AnyExecutor<'_>,
    damage: &Damage,
    name: &str,
) -> Result<Option<T>> {
    let sql = format!("SELECT {} FROM state WHERE name = $1", damage.bytes_of("value"));
    let value: Option<Vec<u8>> = sqlx::query_scalar(AssertSqlSafe(sql)).bind(name).fetch_optional(from).await?;
    Ok(value.and_then(|value| damage.unless(from_json(value), format_args!("the state {name}"))))
}

fn from_json<T: DeserializeOwned>(text: impl AsRef<[u8]>) -> Result<T> {
    serde_json::from_slice(text.as_ref()).context(Error::Unreadable)
}

fn each_from_json<T: DeserializeOwned>(texts: Vec<String>) -> Result<Vec<T>> {
    texts.iter().map(from_json).collect()
}
