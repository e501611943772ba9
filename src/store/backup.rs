//! Backups. One is always a SQLite file, whichever database it comes from or goes to.

use std::{fs::File, io::Read, path::Path};

use anyhow::{Context, Result, bail, ensure};
use futures_util::TryStreamExt;
use sqlx::{
    AssertSqlSafe, Column, Row, ValueRef,
    any::{AnyRow, AnyTypeInfoKind},
};

use super::{Store, Writer};

/// Every table, with those that others refer to first.
const TABLES: [&str; 19] = [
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
];

/// SQLite's `application_id`, which tells a backup from other files.
const MARK: [u8; 4] = *b"trwb";

fn is_sqlite(path: &Path) -> Result<bool> {
    let mut head = Vec::new();
    File::open(path)?.take(16).read_to_end(&mut head)?;
    Ok(head == b"SQLite format 3\0")
}

impl Writer {
    async fn insert(&mut self, table: &str, row: &AnyRow) -> Result<()> {
        let (mut names, mut places, mut kinds) = (Vec::new(), Vec::new(), Vec::new());
        for column in row.columns() {
            let value = row.try_get_raw(column.ordinal())?;
            if !value.is_null() {
                names.push(format!("\"{}\"", column.name().replace('"', "\"\"")));
                places.push(format!("${}", names.len()));
                kinds.push((column.ordinal(), value.type_info().kind()));
            }
        }
        let mut query = sqlx::query(AssertSqlSafe(format!(
            "INSERT INTO {table} ({}) VALUES ({})",
            names.join(", "),
            places.join(", ")
        )));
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
    pub(super) async fn copy_into(&self, other: &Self) -> Result<u64> {
        let mut writer = other.write().await?;
        let mut reader = self
            .readers
            .begin_with(if self.postgres { "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" } else { "BEGIN" })
            .await?;
        for table in TABLES.iter().rev() {
            sqlx::query(AssertSqlSafe(format!("DELETE FROM {table}"))).execute(&mut *writer.0).await?;
        }
        let mut copied = 0;
        for table in TABLES {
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
            // Byte 18 is 2 in a database that uses a write-ahead log, as a backup put to work would.
            let mut head = [0; 72];
            let earlier = File::open(path)?.read_exact(&mut head).is_ok() && head[18] == 1 && head[68..] == MARK;
            ensure!(earlier, "it exists, and is not an earlier backup");
        }
        let beside = std::path::absolute(path)?.parent().context("it is not a file")?.to_owned();
        let scratch = tempfile::Builder::new().prefix(".trunkwatch-backup").tempdir_in(beside)?;
        let partial = scratch.path().join("backup");
        let copy = Self::open_file(&partial).await?;
        let rows = self.copy_into(&copy).await?;
        copy.readers.close().await;
        sqlx::raw_sql(AssertSqlSafe(format!(
            "PRAGMA journal_mode = DELETE; PRAGMA application_id = {}",
            i32::from_be_bytes(MARK)
        )))
        .execute(&copy.writer)
        .await?;
        copy.close().await;
        File::open(&partial)?.sync_all()?;
        std::fs::rename(partial, path)?;
        Ok(rows)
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
        // A working database may be given in place of a backup, with its last changes still in its log.
        for ending in ["", "-wal"] {
            let [from, to] = [path, &copy]
                .map(|path| [path.as_os_str(), ending.as_ref()].into_iter().collect::<std::ffi::OsString>());
            if Path::new(&from).exists() {
                std::io::copy(&mut File::open(from)?, &mut File::create(to)?)?;
            }
        }
        let store = Store::open_existing_file(&copy).await?;
        let verdict: String = sqlx::query_scalar("PRAGMA integrity_check(1)").fetch_one(&store.readers).await?;
        if verdict != "ok" {
            bail!("it is damaged: {verdict}");
        }
        Ok(Self { store, _scratch: scratch })
    }

    pub(crate) async fn restore_into(&self, store: &Store) -> Result<u64> {
        self.store.copy_into(store).await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn no_table_is_left_out_of_a_backup() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(None, folder.path()).await.unwrap();
        let sql = "SELECT name FROM sqlite_master WHERE type = 'table' AND name <> '_sqlx_migrations' ORDER BY rowid";
        assert_eq!(sqlx::query_scalar::<_, String>(sql).fetch_all(&store.readers).await.unwrap(), TABLES);
    }
}
