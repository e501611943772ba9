//! Changes to the incident log that an operator makes: importing a file, and taking back a period.

use std::{collections::HashMap, path::PathBuf};

use anyhow::{Context, Result};

use super::calibration::{self, Coverage, Intake};
use crate::{
    base::{text, time::Hour},
    config::Config,
    model::incidents::{Entry, MADE_ID, periods::Periods},
    sources::{
        account::{Kind, Reader},
        files::Source,
        incidents::{datex, ids, log},
    },
    store::Store,
};

/// How much of a file is looked at to tell XML from a table.
const HEAD_BYTES: u64 = 200;
/// A row in another file that moves an incident by more than this does not correct it.
const LARGEST_CORRECTION: chrono::Duration = chrono::Duration::days(31);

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
    let mut entries = if is_snapshot {
        import.reader.page(&source).remark(Kind::Assumed, "a record that announces no closure left the road open");
        datex::read(&source.bytes()?).with_context(|| source.to_string())?.entries
    } else {
        let mut columns = config.incidents.columns.clone();
        columns.extend(import.columns);
        let reader = import.reader.with_date_order(import.reader.date_order.or(config.incidents.date_order));
        log::read(&source, &columns, &reader)?
    };
    for entry in entries.iter_mut().filter(|entry| !entry.id.starts_with(MADE_ID)) {
        entry.id.insert_str(0, &import.id_prefix);
    }
    if !is_snapshot {
        keep_apart_from_other_logs(&mut entries, &store.incidents().await?, &import.reader);
    }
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

/// Logs that are kept by the year often number their rows from one each year.
fn keep_apart_from_other_logs(entries: &mut [Entry], stored: &[Entry], reader: &Reader) {
    let starts = || entries.iter().filter_map(|entry| Some(entry.incident()?.start));
    let Some(span) = starts().min().zip(starts().max()).map(|(first, last)| first..=last) else { return };
    let by_id: HashMap<&str, &Entry> = stored.iter().map(|entry| (entry.id.as_str(), entry)).collect();
    let mut page = None;
    for entry in entries {
        let Some(other) = by_id.get(entry.id.as_str()).filter(|other| other.origin != entry.origin) else { continue };
        let Some(earlier) = other.incident() else { continue };
        let is_far_off = entry.incident().is_none_or(|own| (own.start - earlier.start).abs() > LARGEST_CORRECTION);
        if is_far_off && !span.contains(&earlier.start) {
            entry.id = ids::set_apart(entry);
            let what = "a row whose id is in another log, from another time, is another incident";
            let first = format!("{}, beside that of {}", text::quoted(&entry.id), other.origin);
            page.get_or_insert_with(|| reader.page("the stored log")).tally(Kind::Assumed, what, first);
        }
    }
}

/// Gives what is still covered.
pub(crate) async fn uncover(store: &Store, first: Hour, last: Hour) -> Result<Periods> {
    let mut writer = store.write().await?;
    let periods = writer.uncover(first, last).await?;
    writer.commit().await?;
    Ok(periods)
}
