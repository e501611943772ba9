//! The stored rain, read in batches for the refit and the risk study.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::{Result, ensure};
use rayon::prelude::*;
use tokio::runtime::Handle;

use super::{Error, Store, codec};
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
    /// How many there are in each version of the network.
    segments: BTreeMap<i64, usize>,
}

/// A row of `rain_fields`.
struct PackedField {
    hour: Hour,
    network_version: i64,
    packed: Vec<u8>,
}

impl Store {
    /// The stored hours that `wanted` picks.
    pub(crate) async fn history(&self, wanted: impl Fn(Hour) -> bool) -> Result<StoredHistory> {
        let sql = "SELECT hour, network_version FROM rain_fields ORDER BY hour";
        let rows: Vec<(i64, i64)> = sqlx::query_as(sql).fetch_all(&self.readers).await?;
        let mut hours = Vec::new();
        let mut networks = BTreeMap::new();
        for (hour, version) in rows {
            if wanted(Hour(hour)) {
                hours.push(Hour(hour));
                networks.insert(version, self.network(version).await?);
            }
        }
        let segments = networks.iter().map(|(&version, network)| (version, network.segments().middles.len())).collect();
        Ok(StoredHistory { store: self.clone(), runtime: Handle::current(), hours, networks, segments })
    }
}

impl StoredHistory {
    /// The rows for `hours`, which are in order and at least one.
    fn fetch(&self, hours: &[Hour]) -> Result<Vec<PackedField>> {
        let sql = "SELECT hour, network_version, field FROM rain_fields WHERE hour BETWEEN $1 AND $2 ORDER BY hour";
        let query = sqlx::query_as(sql).bind(hours[0].0).bind(hours[hours.len() - 1].0);
        let rows: Vec<(i64, i64, Vec<u8>)> = self.runtime.block_on(query.fetch_all(&self.store.readers))?;
        Ok(rows
            .into_iter()
            .map(|(hour, network_version, packed)| PackedField { hour: Hour(hour), network_version, packed })
            .filter(|row| hours.binary_search(&row.hour).is_ok())
            // An hour may have been redone on a new network since the list was made.
            .filter(|row| self.segments.contains_key(&row.network_version))
            .collect())
    }

    fn unpack(&self, row: &PackedField) -> Result<HourField> {
        let field = codec::unpack_field(&row.packed)?;
        ensure!(field.places() == self.segments[&row.network_version], Error::RainDoesNotFit(row.hour));
        Ok(HourField { hour: row.hour, network_version: row.network_version, field })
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
        let most_segments = self.segments.values().copied().max().unwrap_or(1);
        for hours in self.hours.chunks(BATCH_VALUES.div_ceil(most_segments)) {
            let rows = self.fetch(hours)?;
            let fields = rows.par_iter().map(|row| self.unpack(row)).collect::<Result<Vec<_>>>()?;
            visit(&fields);
        }
        Ok(())
    }
}
