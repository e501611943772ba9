//! Backups. One is always a SQLite file, whichever database it comes from or goes to.

use std::{
    fs::File,
    io::Read,
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use futures_util::TryStreamExt;
use sqlx::{
    AssertSqlSafe, Column, Row, ValueRef,
    any::{AnyRow, AnyTypeInfoKind},
};

use super::{Engine, Error, Store, Writer, connect::file_url};

/// Every table, with those that others refer to first.
const TABLES: [&str; 20] = [
    "state",
    "networks",
    "stations",
    "gauge_hours",
    "radar_frames",
    "radar_hours",
    "weather_hours",
    "stale_hours",
    "curves",
    "curve_activations",
    "refits",
    "incidents",
    "assessments",
    "rain_fields",
    "forecasts",
    "alerts",
    "alert_events",
    "outbox",
    "retained",
    "reports",
];

/// Those that format 1 lacks, each with the format that brought it.
const LATER_TABLES: [(&str, usize); 1] = [("reports", 4)];

/// SQLite's `application_id`, which tells a backup from other files.
const MARK: [u8; 4] = *b"trwb";

/// The parts of the header of a SQLite file.
const SQLITE_MAGIC: &[u8] = b"SQLite format 3\0";
const WRITE_VERSION_AT: usize = 18;
const APPLICATION_ID_AT: Range<usize> = 68..72;
/// The write version of a file that has no write-ahead log. A backup that has been put to work has one.
const WITHOUT_LOG: u8 = 1;

fn is_sqlite(path: &Path) -> Result<bool> {
    let mut head = Vec::new();
    File::open(path)?.take(SQLITE_MAGIC.len() as u64).read_to_end(&mut head)?;
    Ok(head == SQLITE_MAGIC)
}

fn is_unused_backup(path: &Path) -> Result<bool> {
    let mut head = [0; APPLICATION_ID_AT.end];
    let has_header = File::open(path)?.read_exact(&mut head).is_ok();
    Ok(has_header && head[WRITE_VERSION_AT] == WITHOUT_LOG && head[APPLICATION_ID_AT] == MARK)
}

/// Where SQLite keeps the write-ahead log of a database.
fn log_of(database: &Path) -> PathBuf {
    let mut name = database.as_os_str().to_owned();
    name.push("-wal");
    name.into()
}

/// Unlike `fs::copy`, it leaves the copy writable whatever the original is.
fn copy_contents(from: &Path, to: &Path) -> Result<()> {
    std::io::copy(&mut File::open(from)?, &mut File::create(to)?)?;
    Ok(())
}

impl Writer {
    async fn insert(&mut self, table: &str, row: &AnyRow) -> Result<()> {
        let mut names = Vec::new();
        let mut places = Vec::new();
        let mut kinds = Vec::new();
        for column in row.columns() {
            let value = row.try_get_raw(column.ordinal())?;
            // A null that is read from a row has no type to bind it by, so its column is left out.
            if !value.is_null() {
                names.push(format!("\"{}\"", column.name().replace('"', "\"\"")));
                places.push(format!("${}", names.len()));
                kinds.push((column.ordinal(), value.type_info().kind()));
            }
        }
        let sql = format!("INSERT INTO {table} ({}) VALUES ({})", names.join(", "), places.join(", "));
        let mut query = sqlx::query(AssertSqlSafe(sql));
        for (column, kind) in kinds {
            query = match kind {
                AnyTypeInfoKind::Text => query.bind(row.try_get::<String, _>(column)?),
                AnyTypeInfoKind::Blob => query.bind(row.try_get::<Vec<u8>, _>(column)?),
                AnyTypeInfoKind::Real | AnyTypeInfoKind::Double => query.bind(row.try_get::<f64, _>(column)?),
                _ => query.bind(row.try_get::<i64, _>(column)?),
            };
        }
        query.execute(&mut *self.0).await?;
        Ok(())
    }
}

impl Store {
    /// Makes `other` a copy of this as it stood at one moment, in one transaction. Gives the number of rows.
    async fn copy_into(&self, other: &Self) -> Result<u64> {
        let format = self.format().await?;
        let is_there = |table: &&str| LATER_TABLES.iter().all(|&(later, since)| later != *table || since <= format);
        let tables: Vec<&str> = TABLES.into_iter().filter(is_there).collect();
        let mut writer = other.write().await?;
        let begin_snapshot = match self.engine {
            Engine::Sqlite => "BEGIN",
            Engine::Postgres => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        };
        let mut reader = self.readers.begin_with(begin_snapshot).await?;
        for table in tables.iter().rev() {
            sqlx::query(AssertSqlSafe(format!("DELETE FROM {table}"))).execute(&mut *writer.0).await?;
        }
        let mut copied = 0;
        for table in tables {
            let mut rows = sqlx::query(AssertSqlSafe(format!("SELECT * FROM {table}"))).fetch(&mut *reader);
            while let Some(row) = rows.try_next().await? {
                writer.insert(table, &row).await.with_context(|| format!("the table {table} cannot be copied"))?;
                copied += 1;
            }
        }
        writer.commit().await?;
        Ok(copied)
    }

    /// The file appears whole or not at all, and replaces nothing but an earlier backup.
    pub(crate) async fn back_up(&self, path: &Path) -> Result<u64> {
        if path.metadata().is_ok_and(|file| file.len() > 0) {
            ensure!(is_unused_backup(path)?, "it exists, and is not an earlier backup");
        }
        let beside = std::path::absolute(path)?.parent().context("it is not a file")?.to_owned();
        let scratch = tempfile::Builder::new().prefix(".trunkwatch-backup").tempdir_in(beside)?;
        let partial = scratch.path().join("backup");
        let copy = Self::unopened(&file_url(&partial)?, Engine::Sqlite)?;
        copy.take_format_of(self).await?;
        let rows = self.copy_into(&copy).await?;
        copy.close_as_backup().await?;
        File::open(&partial)?.sync_all()?;
        std::fs::rename(partial, path)?;
        Ok(rows)
    }

    /// Marks the file as a backup.
    async fn close_as_backup(self) -> Result<()> {
        self.readers.close().await;
        let sql = format!("PRAGMA application_id = {}", i32::from_be_bytes(MARK));
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&self.writer).await?;
        self.close().await;
        Ok(())
    }
}

/// A checked and migrated copy of a backup, which is itself left as it was.
pub(crate) struct Backup {
    store: Store,
    _scratch: tempfile::TempDir,
}

impl Backup {
    pub(crate) async fn open(path: &Path) -> Result<Self> {
        ensure!(is_sqlite(path)?, "it is not a trunkwatch backup, which is a SQLite file");
        let scratch = tempfile::tempdir()?;
        let copy = scratch.path().join("backup");
        copy_contents(path, &copy)?;
        // A working database may be given in place of a backup, with its last changes still in its log.
        if log_of(path).exists() {
            copy_contents(&log_of(path), &log_of(&copy))?;
        }
        let store = Store::open_existing_file(&copy).await?;
        let verdict: String = sqlx::query_scalar("PRAGMA integrity_check(1)").fetch_one(&store.readers).await?;
        ensure!(verdict == "ok", Error::DamagedFile { verdict });
        Ok(Self { store, _scratch: scratch })
    }

    pub(crate) async fn restore_into(&self, store: &Store) -> Result<u64> {
        self.store.copy_into(store).await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(flavor = "multi_thread")]
    async fn no_table_is_left_out_of_a_backup() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(None, folder.path()).await.unwrap();
        let sql = "SELECT name FROM sqlite_master WHERE type = 'table' AND name <> '_sqlx_migrations' ORDER BY rowid";
        assert_eq!(sqlx::query_scalar::<_, String>(sql).fetch_all(&store.readers).await.unwrap(), TABLES);
    }
}
