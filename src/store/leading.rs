//! Sharing PostgreSQL between processes. Each lock belongs to the session of the one connection that writes, so a
//! process that has lost its lock has also lost the means to commit.

use std::time::Duration;

use anyhow::{Result, ensure};
use tokio::{
    task::JoinSet,
    time::{sleep, timeout},
};

use super::{Error, Store};

/// The server ends the session of a leader that has been silent this long, which frees its lock.
/// A leader that waits on another writer gives up in time to show that it is alive.
const TAKE: &str = "SELECT COUNT(*) FROM (SELECT set_config('idle_session_timeout', '15s', false),
                    set_config('idle_in_transaction_session_timeout', '15s', false),
                    set_config('lock_timeout', '8s', false)) AS limits
                    WHERE pg_try_advisory_lock(7402)";
const HELD: &str = "SELECT COUNT(*) FROM pg_locks
                    WHERE locktype = 'advisory' AND objid = 7402 AND objsubid = 1 AND granted AND pid = pg_backend_pid()";

pub(super) async fn confirm(session: impl sqlx::AnyExecutor<'_>) -> Result<()> {
    ensure!(sqlx::query_scalar::<_, i64>(HELD).fetch_one(session).await? > 0, Error::NotLeader);
    Ok(())
}

pub(crate) struct Lead(JoinSet<anyhow::Error>);

impl Lead {
    pub(crate) async fn lost(&mut self) -> anyhow::Error {
        self.0.join_next().await.and_then(Result::ok).unwrap_or_else(|| anyhow::anyhow!("its heartbeat has stopped"))
    }
}

impl Store {
    /// A store that writes only while it leads. With SQLite there is one daemon, which always does.
    pub(crate) fn for_daemon(self) -> Self {
        Self { must_lead: self.postgres, ..self }
    }

    /// Takes the lead if it is free, and keeps it for as long as the result is held and the database answers.
    pub(crate) async fn keep_lead(&self) -> Result<Option<Lead>> {
        if self.must_lead && sqlx::query_scalar::<_, i64>(TAKE).fetch_one(&self.writer).await? == 0 {
            return Ok(None);
        }
        let (store, mut heartbeat) = (self.clone(), JoinSet::new());
        heartbeat.spawn(async move {
            loop {
                sleep(Duration::from_secs(2)).await;
                if let Err(error) =
                    timeout(Duration::from_secs(30), store.confirm_lead()).await.unwrap_or_else(|late| Err(late.into()))
                {
                    return error;
                }
            }
        });
        Ok(Some(Lead(heartbeat)))
    }

    /// Also serves as the leader's sign of life. It never takes the lock again, since another may have led meanwhile.
    pub(crate) async fn confirm_lead(&self) -> Result<()> {
        if self.must_lead { confirm(&self.writer).await } else { Ok(()) }
    }

    /// Reserves a numbered part of a backfill until this process ends. False if another has it.
    pub(crate) async fn claim_part(&self, part: i64) -> Result<bool> {
        ensure!(self.postgres, "--share needs PostgreSQL; set database.url");
        let query = sqlx::query_scalar("SELECT pg_try_advisory_lock(7403, CAST($1 AS INTEGER))");
        Ok(query.bind(part).fetch_one(&self.writer).await?)
    }
}
