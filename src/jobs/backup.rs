//! Taking a backup, and restoring one without losing what it replaces.

use std::{
    os::unix::fs::{MetadataExt, chown},
    path::Path,
};

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use crate::{
    config::Secret,
    store::{FILE_NAME, Store, backup::Backup, lock, make_data_dir},
};

/// Of the files that make up a SQLite database.
const ENDINGS: [&str; 3] = ["", "-wal", "-shm"];
const ROOT: u32 = 0;

#[derive(Serialize)]
pub(crate) struct Restored {
    pub rows: u64,
    /// The file that holds what was there before, if anything was.
    pub replaced_data: Option<String>,
}

/// Copies PostgreSQL if there is a `url`, and otherwise SQLite in `data_dir`. Gives the number of rows.
pub(crate) async fn back_up(url: Option<&Secret>, data_dir: &Path, file: &Path) -> Result<u64> {
    // A mistyped folder must not put an empty backup in the place of a good one.
    let is_there = url.is_some() || data_dir.join(FILE_NAME).exists();
    ensure!(is_there, "there is no database in {}; check --data-dir", data_dir.display());
    write_backup(&Store::open_as_it_is(url, data_dir).await?, file).await
}

async fn write_backup(store: &Store, file: &Path) -> Result<u64> {
    store.back_up(file).await.with_context(|| format!("cannot write the backup {}", file.display()))
}

/// What the backup replaces is kept in `data_dir`, whichever database it came from.
pub(crate) async fn restore(url: Option<&Secret>, data_dir: &Path, file: &Path) -> Result<Restored> {
    let backup = Backup::open(file).await.with_context(|| format!("cannot restore {}", file.display()))?;
    make_data_dir(data_dir)?;
    let aside = data_dir.join(format!("before-restore-{}.sqlite", chrono::Utc::now().format("%Y%m%dT%H%M%S%.3f")));
    // No daemon may be running: it holds networks and alerts in memory that the backup may number otherwise.
    let rows = match url {
        Some(url) => restore_postgres(&backup, Store::open(Some(url), data_dir).await?, &aside).await?,
        None => restore_sqlite(&backup, data_dir, &aside).await?,
    };
    Ok(Restored { rows, replaced_data: aside.exists().then(|| aside.display().to_string()) })
}

async fn restore_postgres(backup: &Backup, store: Store, aside: &Path) -> Result<u64> {
    let store = store.for_daemon();
    let _lead = store.keep_lead().await?.context("a daemon is running on this database; stop them all first")?;
    write_backup(&store, aside).await?;
    put_back(backup, store).await
}

async fn put_back(backup: &Backup, store: Store) -> Result<u64> {
    let rows = backup.restore_into(&store).await?;
    store.note_restore(chrono::Utc::now()).await?;
    store.close().await;
    Ok(rows)
}

async fn restore_sqlite(backup: &Backup, data_dir: &Path, aside: &Path) -> Result<u64> {
    let _claim = lock::claim(data_dir).context("stop the daemon first")?;
    let database = data_dir.join(FILE_NAME);
    let owner = database.metadata().or_else(|_| data_dir.metadata())?;
    // The database may be too damaged to copy.
    if database.exists() && copy_aside(data_dir, aside).await.is_err() {
        move_aside(data_dir, aside)?;
    }
    let rows = put_back(backup, Store::open(None, data_dir).await?).await?;
    // Under sudo a new file is root's, and the daemon could not write to it.
    for file in ENDINGS.map(|ending| data_dir.join(format!("{FILE_NAME}{ending}"))) {
        if file.metadata().is_ok_and(|new| new.uid() == ROOT && owner.uid() != ROOT) {
            chown(&file, Some(owner.uid()), Some(owner.gid()))
                .with_context(|| format!("cannot give {} back to its owner", file.display()))?;
        }
    }
    Ok(rows)
}

async fn copy_aside(data_dir: &Path, aside: &Path) -> Result<u64> {
    let store = Store::open(None, data_dir).await?;
    let copied = store.back_up(aside).await;
    store.close().await;
    copied
}

fn move_aside(data_dir: &Path, aside: &Path) -> Result<()> {
    for ending in ENDINGS {
        let from = data_dir.join(format!("{FILE_NAME}{ending}"));
        if from.exists() {
            std::fs::rename(&from, aside.with_extension(format!("sqlite{ending}")))
                .with_context(|| format!("cannot move {}", from.display()))?;
        }
    }
    tracing::warn!("the database that was there could not be copied, and is moved aside as it was");
    Ok(())
}
