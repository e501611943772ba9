//! A history of invented rain, made as it is read.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;

use crate::{
    base::time::Hour,
    model::{
        fragility::history::{History, HourField},
        network::{Network, schematic::schematic},
    },
    sources::simulated::{past::PastWeather, sky::Sky},
};

/// The first hour of 2023.
pub(super) const FIRST: Hour = Hour(464_593);
/// The hours of 2023.
const YEAR_H: i64 = 8760;
/// A twelfth of them.
const BATCH_H: usize = 730;
/// Long, so that the study is soon done.
const SEGMENT_M: f64 = 15_000.0;
const NETWORK_VERSION: i64 = 1;

pub(super) struct Invented {
    sky: Sky,
    hours: Vec<Hour>,
    networks: BTreeMap<i64, Arc<Network>>,
}

impl Invented {
    /// A year on the schematic.
    pub(super) fn year(seed: u64) -> Self {
        let network = Network { segment_m: SEGMENT_M, ..schematic() };
        Self {
            sky: Sky::new(seed, FIRST),
            hours: FIRST.through(FIRST + YEAR_H - 1).collect(),
            networks: [(NETWORK_VERSION, Arc::new(network))].into(),
        }
    }

    pub(super) fn network(&self) -> Arc<Network> {
        self.networks[&NETWORK_VERSION].clone()
    }
}

impl History for Invented {
    fn hours(&self) -> &[Hour] {
        &self.hours
    }

    fn networks(&self) -> &BTreeMap<i64, Arc<Network>> {
        &self.networks
    }

    fn scan(&self, visit: &mut dyn FnMut(&[HourField])) -> Result<()> {
        // The study needs only the rain, so the law brings no incidents.
        let weather = PastWeather { sky: &self.sky, segments: &self.network().segments(), law: &|_, _| 0.0 };
        for batch in self.hours.chunks(BATCH_H) {
            let fields: Vec<HourField> = weather
                .hours(batch[0], batch[batch.len() - 1])
                .into_iter()
                .map(|past| HourField { hour: past.hour, network_version: NETWORK_VERSION, field: past.field })
                .collect();
            visit(&fields);
        }
        Ok(())
    }
}
