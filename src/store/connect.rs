//! Opening the database.

use std::{path::Path, time::Duration};

use anyhow::{Context, Result, anyhow, ensure};
use sqlx::{AnyConnection, AnyPool, Row, any::AnyPoolOptions};

use super::{Damage, Engine, Error, FILE_NAME, Store};
use crate::config::Secret;

/// An empty file that shows that a database has been made beside it.
pub(super) const WITNESS: &str = ".database-made";
const READING_CONNECTIONS: u32 = 4;
/// A busy pooler can pass one look by chance.
const LOOKS_FOR_A_POOLER: usize = 10;

/// What is said first on each new connection, and how long a query may wait to be given one.
struct Sessions {
    reader_setup: &'static str,
    writer_setup: &'static str,
    longest_wait: Duration,
}

const SQLITE_SETUP: &str = "PRAGMA busy_timeout = 60000";
const SQLITE_SESSIONS: Sessions =
    Sessions { reader_setup: SQLITE_SETUP, writer_setup: SQLITE_SETUP, longest_wait: Duration::from_secs(120) };
const POSTGRES_SESSIONS: Sessions = Sessions {
    reader_setup: "SET client_min_messages = warning",
    // A writer that is suspended, or whose machine has gone, must not keep every other from writing.
    writer_setup: "SET client_min_messages = warning; SET idle_in_transaction_session_timeout = '60s'",
    longest_wait: Duration::from_secs(30),
};

#[derive(Clone, Copy)]
pub(super) enum Upgrade {
    Always,
    IfEmpty,
    Never,
}

impl Store {
    /// PostgreSQL if there is a `url`, and otherwise SQLite in `data_dir`.
    pub(crate) async fn open(url: Option<&Secret>, data_dir: &Path) -> Result<Self> {
        Self::open_for(url, data_dir, Upgrade::Always).await
    }

    /// Leaves the format as it is, so that the release that wrote it can still read it. It serves only for a backup.
    pub(crate) async fn open_as_it_is(url: Option<&Secret>, data_dir: &Path) -> Result<Self> {
        Self::open_for(url, data_dir, Upgrade::IfEmpty).await
    }

    pub(super) async fn open_for(url: Option<&Secret>, data_dir: &Path, upgrade: Upgrade) -> Result<Self> {
        if let Some(url) = url {
            let store = Self::connect(url.expose(), Engine::Postgres, upgrade).await;
            return store.with_context(|| format!("cannot open the database at {}", url.origin()));
        }
        make_data_dir(data_dir)?;
        let path = data_dir.join(FILE_NAME);
        let open = async {
            // SQLite takes an empty file for a new database, as it is for a moment while one is being made.
            let witness = data_dir.join(WITNESS);
            let was_made = witness.exists();
            match path.metadata() {
                Ok(file) => ensure!(!was_made || file.len() > 0, Error::Emptied),
                Err(_) if was_made => {
                    tracing::warn!("the database {} has gone, and an empty one is made", path.display());
                    std::fs::remove_file(&witness).ok();
                }
                Err(_) => {}
            }
            let store = Self::connect(&file_url(&path)?, Engine::Sqlite, upgrade).await?;
            if !witness.exists() && !matches!(upgrade, Upgrade::Never) {
                // It is only a safeguard, and the folder may not be ours to write in.
                std::fs::File::create(witness).ok();
            }
            anyhow::Ok(store)
        };
        open.await.with_context(|| format!("cannot open the database {}", path.display()))
    }

    /// Refuses any other SQLite file, where [`Self::open`] would add the tables to it.
    pub(super) async fn open_existing_file(path: &Path) -> Result<Self> {
        let store = Self::unopened(&file_url(path)?, Engine::Sqlite)?;
        let format = store.format().await.context("it is damaged")?;
        ensure!(format > 0, Error::NotOurs);
        store.bring_up_to_date().await?;
        Ok(store)
    }

    async fn connect(url: &str, engine: Engine, upgrade: Upgrade) -> Result<Self> {
        let store = Self::unopened(url, engine)?;
        if engine == Engine::Postgres {
            store.check_sessions_are_its_own().await?;
        }
        let is_due = match upgrade {
            Upgrade::Always => true,
            Upgrade::IfEmpty => !store.has_a_known_format().await?,
            Upgrade::Never => false,
        };
        if is_due {
            store.bring_up_to_date().await?;
        }
        Ok(store)
    }

    /// The locks that choose a leader belong to a session. A pooler that lends one out for each transaction gives
    /// itself away: it moves one connection between two server processes, or gives two connections the same one.
    async fn check_sessions_are_its_own(&self) -> Result<()> {
        // It is not prepared, as such a pooler would lose the statement.
        let process = async |session: &mut AnyConnection| -> Result<i32> {
            Ok(sqlx::raw_sql("SELECT pg_backend_pid()").fetch_one(session).await?.try_get(0)?)
        };
        let mut writer = self.writer.acquire().await?;
        let mut reader = self.readers.acquire().await?;
        let first = process(&mut writer).await?;
        for _ in 0..LOOKS_FOR_A_POOLER {
            let is_its_own = process(&mut writer).await? == first && process(&mut reader).await? != first;
            ensure!(is_its_own, Error::PooledByTransaction);
        }
        Ok(())
    }

    /// Nothing is connected to until the first query.
    pub(super) fn unopened(url: &str, engine: Engine) -> Result<Self> {
        super::driver::install();
        let sessions = match engine {
            Engine::Sqlite => SQLITE_SESSIONS,
            Engine::Postgres => POSTGRES_SESSIONS,
        };
        Ok(Self {
            readers: pool(url, READING_CONNECTIONS, sessions.reader_setup, sessions.longest_wait)?,
            writer: pool(url, 1, sessions.writer_setup, sessions.longest_wait)?,
            engine,
            must_lead: false,
            networks: Default::default(),
            damage: Damage::none_yet(engine),
            _temporary_folder: None,
        })
    }
}

pub(crate) fn make_data_dir(data_dir: &Path) -> Result<()> {
    std::fs::create_dir_all(data_dir).with_context(|| format!("cannot make the data directory {}", data_dir.display()))
}

fn pool(url: &str, connections: u32, setup: &'static str, longest_wait: Duration) -> sqlx::Result<AnyPool> {
    AnyPoolOptions::new()
        .max_connections(connections)
        .idle_timeout(None)
        .max_lifetime(None)
        .acquire_timeout(longest_wait)
        .after_connect(move |connection, _| {
            Box::pin(async move { sqlx::raw_sql(setup).execute(connection).await.map(drop) })
        })
        .connect_lazy(url)
}

pub(super) fn file_url(path: &Path) -> Result<String> {
    let path = std::path::absolute(path)?;
    let url = reqwest::Url::from_file_path(path).map_err(|()| anyhow!("the path cannot be used"))?;
    Ok(format!("sqlite://{}?mode=rwc", url.path()))
}
