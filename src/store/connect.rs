//! Opening the database and bringing its schema up to date.

use std::{path::Path, time::Duration};

use anyhow::{Context, Result, anyhow, bail};
use sqlx::{
    AnyPool, SqlSafeStr,
    any::AnyPoolOptions,
    migrate::{Migration, MigrationType, Migrator},
};

use super::{FILE_NAME, Store};
use crate::config::Secret;

/// Never edit or reorder one that has been released: add another.
const MIGRATIONS: [(&str, &str); 2] = [
    ("initial", include_str!("../../migrations/0001_initial.sql")),
    ("hazard states", include_str!("../../migrations/0002_hazard_states.sql")),
];

impl Store {
    /// PostgreSQL if there is a `url`, and otherwise SQLite in `data_dir`.
    pub(crate) async fn open(url: Option<&Secret>, data_dir: &Path) -> Result<Self> {
        match url {
            Some(url) => Self::connect(url.expose(), true)
                .await
                .with_context(|| format!("cannot open the database at {}", url.origin())),
            None => {
                std::fs::create_dir_all(data_dir)
                    .with_context(|| format!("cannot make the data directory {}", data_dir.display()))?;
                Self::open_file(&data_dir.join(FILE_NAME)).await
            }
        }
    }

    pub(super) async fn open_file(path: &Path) -> Result<Self> {
        let open = async { Self::connect(&file_url(path)?, false).await };
        open.await.with_context(|| format!("cannot open the database {}", path.display()))
    }

    /// Refuses any other SQLite file, where [`Self::open_file`] would add the tables to it.
    pub(super) async fn open_existing_file(path: &Path) -> Result<Self> {
        let url = file_url(path)?;
        let format = format_of(&Self::pools(&url, false)?.writer, false).await.context("it is damaged")?;
        anyhow::ensure!(format > 0, "it is a SQLite file, but not trunkwatch's");
        Self::connect(&url, false).await
    }

    fn pools(url: &str, postgres: bool) -> Result<Self> {
        sqlx::any::install_default_drivers();
        // A writer that is suspended, or whose machine has gone, must not keep every other from writing.
        let [reading, writing] = match postgres {
            true => [
                "SET client_min_messages = warning",
                "SET client_min_messages = warning; SET idle_in_transaction_session_timeout = '60s'",
            ],
            false => ["PRAGMA busy_timeout = 60000"; 2],
        };
        let pool = |connections: u32, setup: &'static str| {
            let options = AnyPoolOptions::new().max_connections(connections).idle_timeout(None).max_lifetime(None);
            let options = options.acquire_timeout(Duration::from_secs(if postgres { 30 } else { 120 }));
            options
                .after_connect(move |connection, _| {
                    Box::pin(async move { sqlx::raw_sql(setup).execute(connection).await.map(drop) })
                })
                .connect_lazy(url)
        };
        Ok(Self {
            readers: pool(4, reading)?,
            writer: pool(1, writing)?,
            postgres,
            must_lead: false,
            networks: Default::default(),
        })
    }

    async fn connect(url: &str, postgres: bool) -> Result<Self> {
        let store = Self::pools(url, postgres)?;
        // Two processes may find a new database at once; the one that loses the race looks again.
        let mut tries_left = 5;
        while let Err(error) = store.migrate().await {
            tries_left -= 1;
            let text = format!("{error:#}");
            if tries_left == 0 || !["locked", "already exists", "UNIQUE"].iter().any(|race| text.contains(race)) {
                return Err(error);
            }
            tokio::time::sleep(Duration::from_millis(200)).await;
        }
        Ok(store)
    }

    async fn migrate(&self) -> Result<()> {
        match format_of(&self.writer, self.postgres).await? {
            newer if newer > MIGRATIONS.len() => {
                bail!(
                    "it was written by a newer trunkwatch (format {newer}, where this one knows up to {}), and is left untouched",
                    MIGRATIONS.len()
                )
            }
            current if current == MIGRATIONS.len() => {}
            _ => {
                let migration = |(version, (name, sql)): (i64, (&'static str, &'static str))| {
                    Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
                };
                Migrator::with_migrations((1..).zip(MIGRATIONS).map(migration).collect()).run(&self.writer).await?;
            }
        }
        if !self.postgres {
            sqlx::raw_sql("PRAGMA journal_mode = WAL").execute(&self.writer).await?;
        }
        self.seed().await
    }
}

fn file_url(path: &Path) -> Result<String> {
    let url =
        reqwest::Url::from_file_path(std::path::absolute(path)?).map_err(|()| anyhow!("the path cannot be used"))?;
    Ok(format!("sqlite://{}?mode=rwc", url.path()))
}

/// The last migration applied, or zero for a new database.
async fn format_of(pool: &AnyPool, postgres: bool) -> Result<usize> {
    let exists = match postgres {
        true => "SELECT COUNT(to_regclass('_sqlx_migrations'))",
        false => "SELECT COUNT(*) FROM sqlite_master WHERE name = '_sqlx_migrations'",
    };
    if sqlx::query_scalar::<_, i64>(exists).fetch_one(pool).await? == 0 {
        return Ok(0);
    }
    let version: Option<i64> = sqlx::query_scalar("SELECT MAX(version) FROM _sqlx_migrations").fetch_one(pool).await?;
    Ok(version.unwrap_or(0) as usize)
}
