//! `trunkwatch backup` and `trunkwatch restore`

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::Context;
use crate::jobs::backup::{self, Restored};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The backup, which is a SQLite file
    #[arg(value_name = "FILE")]
    file: PathBuf,
}

pub(super) async fn backup(context: &Context, Args { file }: Args) -> Result<()> {
    let rows = backup::back_up(context.config.database.url.as_ref(), &context.sqlite_dir()?, &file).await?;
    let file = file.display().to_string();
    context.print(&json!({"file": file, "rows": rows}), |_| format!("Wrote {rows} rows to {file}."))
}

pub(super) async fn restore(context: &Context, Args { file }: Args) -> Result<()> {
    let restored = backup::restore(context.config.database.url.as_ref(), &context.data_dir()?, &file).await?;
    context.print(&restored, |Restored { rows, replaced_data }| match replaced_data {
        Some(path) => format!("Restored {rows} rows. What they replaced is kept in {path}."),
        None => format!("Restored {rows} rows."),
    })
}
