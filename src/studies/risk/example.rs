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
const BATCH_H: usize = 730;

pub(crate) struct Invented {
    sky: Sky,
    hours: Vec<Hour>,
    networks: BTreeMap<i64, Arc<Network>>,
}

impl Invented {
    /// A year on the schematic, in long segments so that it is soon done.
    pub(crate) fn year(seed: u64) -> (Self, Arc<Network>) {
        let network = Arc::new(Network { segment_m: 15_000.0, ..schematic() });
        let hours = FIRST.through(FIRST + 8759).collect();
        (Self { sky: Sky::new(seed, FIRST), hours, networks: [(1, network.clone())].into() }, network)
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
        let weather = PastWeather { sky: &self.sky, segments: &self.networks[&1].segments(), law: &|_, _| 0.0 };
        for batch in self.hours.chunks(BATCH_H) {
            let hours = weather.hours(batch[0], batch[batch.len() - 1]).into_iter();
            visit(
                &hours
                    .map(|past| HourField { hour: past.hour, network_version: 1, field: past.field })
                    .collect::<Vec<_>>(),
            );
        }
        Ok(())
    }
}
