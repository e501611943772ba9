//! `trunkwatch backup` and `trunkwatch restore`

use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, ensure};
use serde_json::json;

use super::{Context, run::claim};
use crate::store::backup::Backup;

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
        ensure!(
            folder.join(crate::store::FILE_NAME).exists(),
            "there is no database in {}; check --data-dir",
            folder.display()
        );
    }
    let rows = context.store().await?.back_up(&file).await.with_context(|| cannot_write(&file))?;
    context.print(&json!({"file": file.display().to_string(), "rows": rows}), |_| {
        format!("Wrote {rows} rows to {}.", file.display())
    })
}

pub(super) async fn restore(context: &Context, Args { file }: Args) -> Result<()> {
    let backup = Backup::open(&file).await.with_context(|| format!("cannot restore {}", file.display()))?;
    let (store, folder) = (context.store().await?.for_daemon(), context.data_dir()?);
    // A daemon holds networks and alerts in memory that the backup may number otherwise.
    let _claim =
        context.config.database.url.is_none().then(|| claim(&folder).context("stop the daemon first")).transpose()?;
    let _lead = store.keep_lead().await?.context("a daemon is running on this database; stop them all first")?;
    let mut kept = None;
    if store.assessed_span().await?.is_some()
        || store.versions().await? != (1, 1)
        || !store.incidents().await?.is_empty()
    {
        let path = folder.join(format!("before-restore-{}.sqlite", chrono::Utc::now().format("%Y%m%dT%H%M%S%.3f")));
        std::fs::create_dir_all(&folder).with_context(|| cannot_write(&path))?;
        store.back_up(&path).await.with_context(|| cannot_write(&path))?;
        kept = Some(path.display().to_string());
    }
    let rows = backup.restore_into(&store).await?;
    store.close().await;
    context.print(&json!({"rows": rows, "replaced_data": kept}), |_| {
        let kept = kept.as_ref().map(|path| format!(" What they replaced is kept in {path}."));
        format!("Restored {rows} rows.{}", kept.unwrap_or_default())
    })
}
