//! The stored rain, read in batches for the refit and the risk study.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use anyhow::{Result, ensure};
use rayon::prelude::*;
use serde::Deserialize;
use tokio::runtime::Handle;

use super::{Error, Store, codec};
use crate::{
    base::time::Hour,
    model::{
        assessment::report::Summary,
        fragility::{
            history::{History, HourField},
            radar_alone::RadarAlone,
        },
        network::{Network, Segments},
        rain::field::Basis,
    },
};

/// A batch holds about this many segment-hours, whatever the size of the network.
const BATCH_VALUES: usize = 500_000;
const SUMMARIES_AT_ONCE: usize = 720;

/// It blocks, and so must be read on a thread that is not the runtime's.
pub(crate) struct StoredHistory {
    store: Store,
    runtime: Handle,
    hours: Vec<Hour>,
    networks: BTreeMap<i64, Arc<Network>>,
    /// For each version of the network.
    segments: BTreeMap<i64, Segments>,
    /// The hours in which to look for links that had only the radar.
    radar_hours: BTreeSet<Hour>,
}

/// A row of `rain_fields`.
struct PackedField {
    hour: Hour,
    network_version: i64,
    packed: Vec<u8>,
}

/// What is read of a stored hour, by link.
#[derive(Deserialize)]
struct Columns {
    basis: Vec<Basis>,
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
        let segments = networks.iter().map(|(&version, network)| (version, network.segments())).collect();
        Ok(StoredHistory {
            store: self.clone(),
            runtime: Handle::current(),
            hours,
            networks,
            segments,
            radar_hours: BTreeSet::new(),
        })
    }
}

impl StoredHistory {
    /// Leaves out the rain that only the radar measured, unless most hours had nothing else.
    pub(crate) async fn without_radar_alone(mut self) -> Result<Self> {
        let mut without_gauges = 0;
        for month in self.hours.chunks(SUMMARIES_AT_ONCE) {
            let summaries = self.store.summaries(month[0], month[month.len() - 1]).await?;
            for summary in summaries.iter().filter(|one| one.inputs.radar_used && month.contains(&one.hour)) {
                self.radar_hours.insert(summary.hour);
                without_gauges += usize::from(summary.inputs.gauges_used == 0);
            }
        }
        if 2 * without_gauges > self.hours.len() {
            self.radar_hours.clear();
        }
        Ok(self)
    }

    /// For those of the `hours` that had radar, whether each segment's link had nothing else.
    fn had_radar_alone(&self, hours: &[Hour]) -> Result<BTreeMap<Hour, Vec<bool>>> {
        let (first, last) = (hours[0], hours[hours.len() - 1]);
        if self.radar_hours.range(first..=last).next().is_none() {
            return Ok(BTreeMap::new());
        }
        let by_segment = |(summary, Columns { basis }): (Summary, Columns)| {
            let links = self.segments.get(&summary.network.version)?.of_link.iter().zip(basis);
            let is_alone = links.flat_map(|(own, basis)| own.clone().map(move |_| basis == Basis::Radar));
            Some((summary.hour, is_alone.collect()))
        };
        Ok(self.runtime.block_on(self.store.columns(first, last))?.into_iter().filter_map(by_segment).collect())
    }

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
        ensure!(field.places() == self.segments[&row.network_version].middles.len(), Error::RainDoesNotFit(row.hour));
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
        let most_segments = self.segments.values().map(|segments| segments.middles.len()).max().unwrap_or(1);
        let mut radar_alone = RadarAlone::default();
        for hours in self.hours.chunks(BATCH_VALUES.div_ceil(most_segments)) {
            let rows = self.fetch(hours)?;
            let mut fields = rows.par_iter().map(|row| self.unpack(row)).collect::<Result<Vec<_>>>()?;
            let mut had_radar_alone = self.had_radar_alone(hours)?;
            for stored in &mut fields {
                radar_alone.leave_out(stored, &had_radar_alone.remove(&stored.hour).unwrap_or_default());
            }
            visit(&fields);
        }
        Ok(())
    }
}
