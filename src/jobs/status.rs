//! What the store says of the roads, for someone who asks while no daemon need be running.

use anyhow::{Context, Result, ensure};

use super::complete_hour::{RoadsCache, complete_stored};
use crate::{
    base::time::Hour,
    config::Config,
    model::{alerts::Alert, assessment::report::Assessment},
    publish::messages::expires,
    store::Store,
};

pub(crate) struct Status {
    pub assessment: Assessment,
    /// The active alerts that rest on this hour.
    pub alerts: Vec<Alert>,
    /// The latest hour was asked for, and it is too old to say anything of the roads now.
    pub is_out_of_date: bool,
}

/// The hour asked for, or the latest that is stored.
pub(crate) async fn of_hour(store: &Store, config: &Config, at: Option<Hour>) -> Result<Status> {
    let span = store.assessed_span().await?;
    let (first, last) = span.context("no hour has been assessed yet; use `run` or `replay`, or check --data-dir")?;
    let hour = at.unwrap_or(last);
    let stored = store
        .assessment(hour)
        .await?
        .with_context(|| format!("{hour} has not been assessed; the stored hours lie from {first} to {last}"))?;
    let assessment = complete_stored(store, config, &RoadsCache::default(), stored).await?;
    let mut alerts = store.active_alerts().await?;
    alerts.retain(|alert| alert.hour == hour || (alert.report.is_some() && hour == last));
    let is_out_of_date = at.is_none() && chrono::Utc::now() > expires(hour);
    Ok(Status { assessment, alerts, is_out_of_date })
}

/// Refuses a database that has assessed nothing, whose empty list would read as an all-clear.
pub(crate) async fn active_alerts(store: &Store) -> Result<Vec<Alert>> {
    ensure!(
        store.assessed_span().await?.is_some(),
        "no hour has been assessed in this database, so it says nothing of the roads; check --data-dir"
    );
    store.active_alerts().await
}
