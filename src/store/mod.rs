//! The database, which is the truth: MQTT, the metrics and the map are views of it.
//!
//! Queries go through sqlx's `Any` driver and use only SQL that SQLite and PostgreSQL share.
//! Reads are methods of [`Store`]; writes are methods of a [`Writer`], which is one transaction.

pub(crate) mod alerts;
pub(crate) mod assessments;
pub(crate) mod backup;
pub(crate) mod codec;
mod connect;
pub(crate) mod history;
pub(crate) mod incidents;
mod leading;
pub(crate) mod model;
mod observations;
pub(crate) mod outbox;
pub(crate) mod weather;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result};
use serde::{Serialize, de::DeserializeOwned};
use sqlx::{Any, AnyPool, Transaction};

pub(crate) use self::leading::Lead;
use crate::model::network::Network;

pub(crate) const FILE_NAME: &str = "trunkwatch.sqlite";

/// What can go wrong with the database besides a query that fails.
#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("the database holds a damaged record")]
    Damaged,
    #[error("the database holds a record that cannot be read")]
    Unreadable,
    #[error("this daemon is not the leader")]
    NotLeader,
}

/// Whether an error began in the database, and not in the work that was being done with it.
pub(crate) fn is_the_cause_of(error: &anyhow::Error) -> bool {
    error.is::<Error>() || error.chain().any(|cause| cause.is::<sqlx::Error>())
}

#[derive(Clone)]
pub(crate) struct Store {
    readers: AnyPool,
    /// A single connection, so that this process never waits on itself for SQLite's lock.
    writer: AnyPool,
    postgres: bool,
    must_lead: bool,
    /// Networks never change once stored.
    networks: Arc<Mutex<HashMap<i64, Arc<Network>>>>,
}

/// A transaction. Dropping it without [`Writer::commit`] undoes it.
pub(crate) struct Writer(Transaction<'static, Any>);

impl Store {
    /// Writers take turns, across processes too, so each may read and then write without a race.
    pub(crate) async fn write(&self) -> Result<Writer> {
        let begin = if self.postgres { "BEGIN; SELECT pg_advisory_xact_lock(7401)" } else { "BEGIN IMMEDIATE" };
        let mut transaction = self.writer.begin_with(begin).await.context("the database cannot be written")?;
        if self.must_lead {
            leading::confirm(&mut *transaction).await?;
        }
        Ok(Writer(transaction))
    }

    pub(crate) async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }

    pub(crate) async fn state<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        state(&self.readers, name).await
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
        self.0.commit().await.context("the database cannot be written")
    }

    pub(crate) async fn state<T: DeserializeOwned>(&mut self, name: &str) -> Result<Option<T>> {
        state(&mut *self.0, name).await
    }

    pub(crate) async fn set_state(&mut self, name: &str, value: &(impl Serialize + Sync)) -> Result<()> {
        let sql =
            "INSERT INTO state (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = excluded.value";
        sqlx::query(sql).bind(name).bind(serde_json::to_string(value)?).execute(&mut *self.0).await?;
        Ok(())
    }

    /// The result of a query for a `MAX`, plus one.
    async fn next_number(&mut self, max_query: &'static str) -> Result<i64> {
        Ok(sqlx::query_scalar::<_, Option<i64>>(max_query).fetch_one(&mut *self.0).await?.unwrap_or(0) + 1)
    }
}

async fn state<T: DeserializeOwned>(from: impl sqlx::AnyExecutor<'_>, name: &str) -> Result<Option<T>> {
    let value: Option<String> =
        sqlx::query_scalar("SELECT value FROM state WHERE name = $1").bind(name).fetch_optional(from).await?;
    value.as_deref().map(from_json).transpose()
}

fn from_json<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).context(Error::Unreadable)
}

fn each_from_json<T: DeserializeOwned>(texts: Vec<String>) -> Result<Vec<T>> {
    texts.iter().map(|text| from_json(text)).collect()
}
