//! The latest hour as HTTP serves it. It is replaced whole, so no reply and no scrape mixes two hours.

use std::sync::Arc;

use anyhow::Result;

use crate::{
    base::time::Hour,
    model::{
        alerts::Alert,
        assessment::report::{Assessment, REST_OF_DAY_H, Summary},
        fragility::refit::RefitRecord,
        network::Network,
    },
    store::Store,
};

pub(crate) struct Snapshot {
    pub assessment: Assessment,
    pub network: Arc<Network>,
    /// The active ones, gravest first.
    pub alerts: Vec<Alert>,
    /// The last day's hours, this one included.
    pub day: Vec<Summary>,
    /// The earliest hour that is stored.
    pub first_hour: Hour,
    pub last_refit: Option<RefitRecord>,
    /// Its metrics, written out once.
    pub exposition: String,
}

impl Snapshot {
    pub(crate) async fn new(
        store: &Store,
        assessment: Assessment,
        write_metrics: fn(&Self) -> Result<String>,
    ) -> Result<Self> {
        let summary = &assessment.summary;
        let mut snapshot = Self {
            network: store.network(summary.network.version).await?,
            alerts: store.active_alerts().await?,
            day: store.summaries(summary.hour - REST_OF_DAY_H, summary.hour).await?,
            first_hour: store.assessed_span().await?.map_or(summary.hour, |(first, _)| first),
            last_refit: store.refits(1).await?.pop(),
            exposition: String::new(),
            assessment,
        };
        snapshot.exposition = write_metrics(&snapshot)?;
        Ok(snapshot)
    }
}
