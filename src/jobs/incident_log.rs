//! Changes to the incident log that an operator makes: importing a file, and taking back a period.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::calibration::{self, Coverage, Intake};
use crate::{
    base::{text, time::Hour},
    config::Config,
    model::incidents::periods::Periods,
    sources::{
        account::{Kind, Reader},
        files::Source,
        incidents::{datex, log},
    },
    store::Store,
};

/// How much of a file is looked at to tell XML from a table.
const HEAD_BYTES: u64 = 200;

pub(crate) struct Import {
    pub file: PathBuf,
    /// The first and last hours for which the file is the whole log.
    pub covers: Option<(Hour, Hour)>,
    /// Fields and their headers, which override those of the configuration.
    pub columns: Vec<(String, String)>,
    /// Goes before each id that the file gives.
    pub id_prefix: String,
    pub reader: Reader,
    pub dry_run: bool,
}

pub(crate) async fn import(store: &Store, config: &Config, import: Import) -> Result<Intake> {
    let source = Source::file(&import.file)?;
    let is_snapshot = text::decode(&source.head(HEAD_BYTES)).trim_start().starts_with('<');
    let entries = if is_snapshot {
        import.reader.page(&source).remark(Kind::Assumed, "a record that announces no closure left the road open");
        let mut entries = datex::read(&source.bytes()?).with_context(|| source.to_string())?.entries;
        entries.iter_mut().for_each(|entry| entry.id.insert_str(0, &import.id_prefix));
        entries
    } else {
        let mut columns = config.incidents.columns.clone();
        columns.extend(import.columns);
        let reader = import.reader.with_date_order(import.reader.date_order.or(config.incidents.date_order));
        log::read(&source, &columns, &import.id_prefix, &store.incidents().await?, &reader)?
    };
    let coverage = if is_snapshot && import.covers.is_none() {
        Coverage::Nothing
    } else {
        Coverage::Export(source.file_name(), import.covers)
    };
    let (intake, writer) = calibration::rehearse(store, config, &entries, coverage).await?;
    if import.dry_run {
        writer.undo().await?
    } else {
        writer.commit().await?
    }
    Ok(intake)
}

/// Gives what is still covered.
pub(crate) async fn uncover(store: &Store, first: Hour, last: Hour) -> Result<Periods> {
    let mut writer = store.write().await?;
    let periods = writer.uncover(first, last).await?;
    writer.commit().await?;
    Ok(periods)
}
