//! What an operator does with the curves by hand.

use std::path::Path;

use anyhow::Result;

use super::calibration::{self, VersionReport, report::report, verify::verify};
use crate::{
    base::{clock::Clock, time::Hour},
    config::Config,
    model::fragility::refit::RefitRecord,
    publish::tables,
    store::{DEMO_START, Store},
};

/// As a number of threads.
const EVERY_CORE: usize = 0;

pub(crate) async fn refit_now(store: &Store, config: &Config, seed: u64) -> Result<RefitRecord> {
    let pending = calibration::refit(store, config, seed, EVERY_CORE).await?;
    let mut writer = store.write().await?;
    let record = pending.store(&mut writer, Clock::System.now()).await?;
    writer.commit().await?;
    Ok(record)
}

/// Refuses a version that is not stored, or cannot be read.
pub(crate) async fn activate(store: &Store, version: i64) -> Result<()> {
    store.curves(version).await?;
    let mut writer = store.write().await?;
    writer.activate_curves(version, "chosen by hand", Clock::System.now()).await?;
    writer.commit().await
}

/// Writes the page on one version, with the scores of every stored prediction.
pub(crate) async fn write_report(store: &Store, config: &Config, version: &VersionReport, path: &Path) -> Result<()> {
    let verification = verify(store, config, Hour(i64::MIN), Hour(i64::MAX)).await?;
    let is_simulated = store.state::<Hour>(DEMO_START).await?.is_some();
    tables::save(path, report(version, &verification, is_simulated)?)
}
