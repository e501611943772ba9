//! `trunkwatch backup` and `trunkwatch restore`

use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, ensure};
use serde_json::json;

use super::Context;
use crate::{
    daemon::lock::claim,
    store::{FILE_NAME, backup::Backup},
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The backup, which is a SQLite file
    #[arg(value_name = "FILE")]
    file: PathBuf,
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write the backup {}", path.display())
}

pub(super) async fn backup(context: &Context, Args { file }: Args) -> Result<()> {
    // A mistyped folder must not put an empty backup in the place of a good one.
    if context.config.database.url.is_none() {
        let folder = context.data_dir()?;
        ensure!(folder.join(FILE_NAME).exists(), "there is no database in {}; check --data-dir", folder.display());
    }
    let rows = context.store().await?.back_up(&file).await.with_context(|| cannot_write(&file))?;
    context.print(&json!({"file": file.display().to_string(), "rows": rows}), |_| {
        format!("Wrote {rows} rows to {}.", file.display())
    })
}

/// Backs up the SQLite file that is about to be replaced. If that fails, as when it is damaged, moves it.
async fn keep_file(context: &Context, folder: &Path, aside: &Path) -> Result<()> {
    if let Ok(store) = context.store().await {
        let copied = store.back_up(aside).await;
        store.close().await;
        if copied.is_ok() {
            return Ok(());
        }
    }
    for ending in ["", "-wal", "-shm"] {
        let from = folder.join(format!("{FILE_NAME}{ending}"));
        if from.exists() {
            std::fs::rename(&from, aside.with_extension(format!("sqlite{ending}")))
                .with_context(|| format!("cannot move {}", from.display()))?;
        }
    }
    tracing::warn!("the database that was there could not be copied, and is moved aside as it was");
    Ok(())
}

pub(super) async fn restore(context: &Context, Args { file }: Args) -> Result<()> {
    let backup = Backup::open(&file).await.with_context(|| format!("cannot restore {}", file.display()))?;
    let folder = context.data_dir()?;
    std::fs::create_dir_all(&folder).with_context(|| format!("cannot make the data directory {}", folder.display()))?;
    let aside = folder.join(format!("before-restore-{}.sqlite", chrono::Utc::now().format("%Y%m%dT%H%M%S%.3f")));
    let in_a_file = context.config.database.url.is_none();
    // A daemon holds networks and alerts in memory that the backup may number otherwise.
    let _claim = in_a_file.then(|| claim(&folder).context("stop the daemon first")).transpose()?;
    if in_a_file && folder.join(FILE_NAME).exists() {
        keep_file(context, &folder, &aside).await?;
    }
    let store = context.store().await?.for_daemon();
    let _lead = store.keep_lead().await?.context("a daemon is running on this database; stop them all first")?;
    if !in_a_file {
        store.back_up(&aside).await.with_context(|| cannot_write(&aside))?;
    }
    let kept = aside.exists().then(|| aside.display().to_string());
    let rows = backup.restore_into(&store).await?;
    store.close().await;
    context.print(&json!({"rows": rows, "replaced_data": kept}), |_| {
        let kept = kept.as_ref().map(|path| format!(" What they replaced is kept in {path}."));
        format!("Restored {rows} rows.{}", kept.unwrap_or_default())
    })
}
