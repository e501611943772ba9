//! Bringing the schema up to date, while other processes may be doing the same.

use std::time::Duration;

use anyhow::{Result, ensure};
use sqlx::{
    SqlSafeStr,
    error::DatabaseError,
    migrate::{Migration, MigrationType, Migrator},
};

use super::{Engine, Error, Store};

/// Each one's name and SQL. Never edit or reorder one that has been released: add another.
const MIGRATIONS: [(&str, &str); 5] = [
    ("initial", include_str!("../../migrations/0001_initial.sql")),
    ("hazard states", include_str!("../../migrations/0002_hazard_states.sql")),
    ("stretches", include_str!("../../migrations/0003_stretches.sql")),
    ("reports", include_str!("../../migrations/0004_reports.sql")),
    ("limits", include_str!("../../migrations/0005_limits.sql")),
];
pub(super) const LATEST_FORMAT: usize = MIGRATIONS.len();

const MOST_TRIES: u32 = 5;
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(200);

const SQLITE_BUSY: i32 = 5;
const SQLITE_LOCKED: i32 = 6;
/// The bits of an extended result code that hold its primary code.
const SQLITE_PRIMARY_CODE: i32 = 0xff;
/// The SQLSTATEs `duplicate_table`, `duplicate_column` and `duplicate_object`.
const POSTGRES_ALREADY_EXISTS: [&str; 3] = ["42P07", "42701", "42710"];

impl Store {
    /// Two processes may find a new or an old database at once. The one that loses the race looks again.
    pub(super) async fn bring_up_to_date(&self) -> Result<()> {
        for _ in 1..MOST_TRIES {
            match self.try_to_update().await {
                Err(error) if self.engine.is_contention(&error) => tokio::time::sleep(PAUSE_BETWEEN_TRIES).await,
                outcome => return outcome,
            }
        }
        self.try_to_update().await
    }

    async fn try_to_update(&self) -> Result<()> {
        self.migrate().await?;
        if self.engine == Engine::Sqlite {
            sqlx::raw_sql("PRAGMA journal_mode = WAL").execute(&self.writer).await?;
        }
        self.seed().await?;
        self.renew_starting_curves().await
    }

    async fn migrate(&self) -> Result<()> {
        let mut format = self.format().await?;
        while format < LATEST_FORMAT {
            let Err(error) = migrator(LATEST_FORMAT).run(&self.writer).await else { return Ok(()) };
            // SQLite has no code for a table or column that exists already. A format that has risen tells the same
            // story: another process applied the migration first.
            match self.format().await {
                Ok(risen) if risen > format => format = risen,
                _ => return Err(error.into()),
            }
        }
        ensure!(format == LATEST_FORMAT, Error::NewerFormat { found: format, known: LATEST_FORMAT });
        Ok(())
    }

    pub(super) async fn has_a_known_format(&self) -> Result<bool> {
        Ok((1..=LATEST_FORMAT).contains(&self.format().await?))
    }

    /// Gives a new database the empty tables of `other`'s format.
    pub(super) async fn take_format_of(&self, other: &Self) -> Result<()> {
        Ok(migrator(other.format().await?).run(&self.writer).await?)
    }

    /// The last migration applied, or zero for a new database.
    pub(super) async fn format(&self) -> Result<usize> {
        let sql = match self.engine {
            Engine::Sqlite => "SELECT COUNT(*) FROM sqlite_master WHERE name = '_sqlx_migrations'",
            Engine::Postgres => "SELECT COUNT(to_regclass('_sqlx_migrations'))",
        };
        let tables_of_migrations: i64 = sqlx::query_scalar(sql).fetch_one(&self.writer).await?;
        if tables_of_migrations == 0 {
            return Ok(0);
        }
        let sql = "SELECT MAX(version) FROM _sqlx_migrations";
        let version: Option<i64> = sqlx::query_scalar(sql).fetch_one(&self.writer).await?;
        Ok(version.unwrap_or(0) as usize)
    }
}

/// The migrations that lead to `format`.
fn migrator(format: usize) -> Migrator {
    let outside_a_transaction = false;
    let migrations = (1..).zip(&MIGRATIONS[..format]).map(|(version, &(name, sql))| {
        Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), outside_a_transaction)
    });
    Migrator::with_migrations(migrations.collect())
}

impl Engine {
    /// Whether an error came of another process doing the same thing at the same time.
    fn is_contention(self, error: &anyhow::Error) -> bool {
        let Some(refusal) = refusal_behind(error) else { return false };
        let code = refusal.code().unwrap_or_default();
        let is_in_the_way = match self {
            Self::Sqlite => {
                code.parse().is_ok_and(|code: i32| matches!(code & SQLITE_PRIMARY_CODE, SQLITE_BUSY | SQLITE_LOCKED))
            }
            Self::Postgres => POSTGRES_ALREADY_EXISTS.contains(&&*code),
        };
        is_in_the_way || refusal.is_unique_violation()
    }
}

/// What the database itself said, whether to a query or to a migration.
fn refusal_behind(error: &anyhow::Error) -> Option<&dyn DatabaseError> {
    error.chain().find_map(|cause| cause.downcast_ref::<sqlx::Error>()?.as_database_error())
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use sqlx::migrate::Migrate;

    use super::*;
    use crate::store::{FILE_NAME, connect::file_url};

    fn unopened(folder: &Path) -> Store {
        Store::unopened(&file_url(&folder.join(FILE_NAME)).unwrap(), Engine::Sqlite).unwrap()
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn a_migration_that_another_process_commits_first_is_no_failure() {
        for format in 0..LATEST_FORMAT {
            let folder = tempfile::tempdir().unwrap();
            let rival = unopened(folder.path());
            migrator(format).run(&rival.writer).await.unwrap();
            let mut winning = rival.write().await.unwrap();
            let next = migrator(format + 1).iter().last().unwrap().clone();
            winning.0.apply("_sqlx_migrations", &next).await.unwrap();

            // The loser cannot get past the rival's lock. The wait only lets it come as far as that.
            let mut losing = std::pin::pin!(Store::open(None, folder.path()));
            assert!(tokio::time::timeout(Duration::from_millis(500), &mut losing).await.is_err());
            winning.commit().await.unwrap();
            assert_eq!(losing.await.unwrap().format().await.unwrap(), LATEST_FORMAT);
        }
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn contention_is_known_by_its_code_and_not_by_its_words() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(None, folder.path()).await.unwrap();
        let is_contention = async |sql: &'static str| {
            let error = sqlx::raw_sql(sql).execute(&store.writer).await.unwrap_err();
            Engine::Sqlite.is_contention(&error.into())
        };
        assert!(is_contention("INSERT INTO networks SELECT * FROM networks").await);
        assert!(!is_contention("SELECT * FROM locked").await);

        let rival = unopened(folder.path());
        let _lock = rival.write().await.unwrap();
        assert!(is_contention("PRAGMA busy_timeout = 0; DELETE FROM state").await);
    }
}
