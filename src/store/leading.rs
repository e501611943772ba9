//! Sharing PostgreSQL between processes. Each lock belongs to the session of the one connection that writes, so a
//! process that has lost its lock has also lost the means to commit.
//!
//! The leader confirms its lock before each batch of messages. Both daemons have one MQTT client id, so that a new
//! leader throws the old one off the broker.

use std::time::Duration;

use anyhow::{Result, ensure};
use tokio::{
    task::JoinSet,
    time::{sleep, timeout},
};

use super::{Engine, Error, Store};

/// The keys of the advisory locks. Every release must use the same ones, since two releases may share a server.
pub(super) const WRITER_LOCK: i64 = 7401;
const LEADER_LOCK: i64 = 7402;
const BACKFILL_LOCK: i64 = 7403;

const HEARTBEAT_EVERY: Duration = Duration::from_secs(2);
/// A leader that has had no answer to a heartbeat for this long takes the lead as lost.
const LONGEST_HEARTBEAT: Duration = Duration::from_secs(30);

/// The server ends the session of a leader that has been silent this long, which frees its lock.
/// A leader that waits on another writer gives up in time to show that it is alive.
const TAKE: &str = "SELECT COUNT(*) FROM (SELECT set_config('idle_session_timeout', '15s', false),
                    set_config('idle_in_transaction_session_timeout', '15s', false),
                    set_config('lock_timeout', '8s', false)) AS limits
                    WHERE pg_try_advisory_lock($1)";
const HELD: &str = "SELECT COUNT(*) FROM pg_locks
                    WHERE locktype = 'advisory' AND CAST(objid AS BIGINT) = $1 AND objsubid = 1
                    AND granted AND pid = pg_backend_pid()";

pub(super) async fn confirm(session: impl sqlx::AnyExecutor<'_>) -> Result<()> {
    let held: i64 = sqlx::query_scalar(HELD).bind(LEADER_LOCK).fetch_one(session).await?;
    ensure!(held > 0, Error::NotLeader);
    Ok(())
}

/// Holds the heartbeat, which ends when this is dropped.
pub(crate) struct Lead(JoinSet<anyhow::Error>);

impl Lead {
    pub(crate) async fn lost(&mut self) -> anyhow::Error {
        match self.0.join_next().await {
            Some(Ok(why)) => why,
            _ => Error::HeartbeatStopped.into(),
        }
    }
}

impl Store {
    /// A store that writes only while it leads. With SQLite there is one daemon, which always does.
    pub(crate) fn for_daemon(self) -> Self {
        Self { must_lead: self.engine == Engine::Postgres, ..self }
    }

    /// Takes the lead if it is free, and keeps it for as long as the result is held and the database answers.
    pub(crate) async fn keep_lead(&self) -> Result<Option<Lead>> {
        if self.must_lead {
            let taken: i64 = sqlx::query_scalar(TAKE).bind(LEADER_LOCK).fetch_one(&self.writer).await?;
            if taken == 0 {
                return Ok(None);
            }
        }
        let mut heartbeat = JoinSet::new();
        heartbeat.spawn(self.clone().beat_until_lost());
        Ok(Some(Lead(heartbeat)))
    }

    async fn beat_until_lost(self) -> anyhow::Error {
        loop {
            sleep(HEARTBEAT_EVERY).await;
            match timeout(LONGEST_HEARTBEAT, self.confirm_lead()).await {
                Ok(Ok(())) => {}
                Ok(Err(error)) => return error,
                Err(late) => return Error::NoAnswer(late).into(),
            }
        }
    }

    /// Also serves as the leader's sign of life. It never takes the lock again, since another may have led meanwhile.
    pub(crate) async fn confirm_lead(&self) -> Result<()> {
        if self.must_lead { confirm(&self.writer).await } else { Ok(()) }
    }

    /// Reserves a numbered part of a backfill until this process ends. False if another has it.
    pub(crate) async fn claim_part(&self, part: i64) -> Result<bool> {
        ensure!(self.engine == Engine::Postgres, "--share needs PostgreSQL; set database.url");
        let query = sqlx::query_scalar("SELECT pg_try_advisory_lock(CAST($1 AS INTEGER), CAST($2 AS INTEGER))");
        Ok(query.bind(BACKFILL_LOCK).bind(part).fetch_one(&self.writer).await?)
    }
}
