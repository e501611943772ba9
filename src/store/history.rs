//! The stored rain, read in batches for the refit and the risk study.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::{Result, ensure};
use rayon::prelude::*;
use tokio::runtime::Handle;

use super::{Store, codec};
use crate::{
    base::time::Hour,
    model::{
        fragility::history::{History, HourField},
        network::Network,
    },
};

/// A batch holds about this many segment-hours, whatever the size of the network.
const BATCH_VALUES: usize = 500_000;

/// It blocks, and so must be read on a thread that is not the runtime's.
pub(crate) struct StoredHistory {
    store: Store,
    runtime: Handle,
    hours: Vec<Hour>,
    networks: BTreeMap<i64, Arc<Network>>,
    segments: BTreeMap<i64, usize>,
}

impl Store {
    /// The stored hours that `wanted` picks.
    pub(crate) async fn history(&self, wanted: impl Fn(Hour) -> bool) -> Result<StoredHistory> {
        let rows: Vec<(i64, i64)> = sqlx::query_as("SELECT hour, network_version FROM rain_fields ORDER BY hour")
            .fetch_all(&self.readers)
            .await?;
        let (mut hours, mut networks) = (Vec::new(), BTreeMap::new());
        for (hour, version) in rows.into_iter().filter(|&(hour, _)| wanted(Hour(hour))) {
            hours.push(Hour(hour));
            networks.insert(version, self.network(version).await?);
        }
        let segments = networks.iter().map(|(&version, network)| (version, network.segments().middles.len())).collect();
        Ok(StoredHistory { store: self.clone(), runtime: Handle::current(), hours, networks, segments })
    }
}

impl History for StoredHistory {
    fn hours(&self) -> &[Hour] {
        &self.hours
    }

    fn networks(&self) -> &BTreeMap<i64, Arc<Network>> {
        &self.networks
    }

    fn scan(&self, visit: &mut dyn FnMut(&[HourField])) -> Result<()> {
        for hours in self.hours.chunks(BATCH_VALUES.div_ceil(self.segments.values().copied().max().unwrap_or(1))) {
            let query = sqlx::query_as(
                "SELECT hour, network_version, field FROM rain_fields WHERE hour BETWEEN $1 AND $2 ORDER BY hour",
            );
            let mut rows: Vec<(i64, i64, Vec<u8>)> = self
                .runtime
                .block_on(query.bind(hours[0].0).bind(hours[hours.len() - 1].0).fetch_all(&self.store.readers))?;
            // An hour may have been redone on a new network since the list was made.
            rows.retain(|(hour, version, _)| {
                hours.binary_search(&Hour(*hour)).is_ok() && self.segments.contains_key(version)
            });
            let unpack = |(hour, version, packed): &(i64, i64, Vec<u8>)| {
                let field = codec::unpack_field(packed)?;
                ensure!(
                    field.places() == self.segments[version],
                    "the stored rain of {} does not fit its network",
                    Hour(*hour)
                );
                Ok(HourField { hour: Hour(*hour), network_version: *version, field })
            };
            visit(&rows.par_iter().map(unpack).collect::<Result<Vec<_>>>()?);
        }
        Ok(())
    }
}
