//! Stations, gauge totals and radar that are given as files.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::{
    base::time::{DateOrder, Hour},
    jobs::assess_hours::REACH_BACK_H,
    model::rain::observations::Station,
    sources::{gauges::GaugeFiles, places, radar::archive::Archive},
    store::Store,
};

pub(crate) struct RainFiles {
    pub stations: Option<PathBuf>,
    pub gauges: Option<PathBuf>,
    pub radar: Option<PathBuf>,
    pub date_order: Option<DateOrder>,
}

impl RainFiles {
    pub(super) fn any_given(&self) -> bool {
        self.stations.is_some() || self.gauges.is_some() || self.radar.is_some()
    }

    /// Stores the gauges that bear on the hours `first` to `last`, and indexes the radar.
    /// Nothing is stored unless all can be read.
    pub(in crate::jobs) async fn load(&self, store: &Store, first: Hour, last: Hour) -> Result<Option<Archive>> {
        let wanted = first - REACH_BACK_H..=last;
        let given = self.stations.as_deref().map(places::stations).transpose()?.unwrap_or_default();
        let stations = overlaid(store.stations().await?, &given);
        let gauges = match &self.gauges {
            Some(path) => {
                ensure!(!stations.is_empty(), "no stations are stored yet, so --gauges needs --stations");
                Some(GaugeFiles::read(path, &stations, wanted.clone(), self.date_order)?)
            }
            None => None,
        };
        let archive = self.radar.as_deref().map(|path| Archive::index(path, wanted)).transpose()?;

        let mut writer = store.write().await?;
        let stored = writer.put_stations(&given).await?;
        writer.commit().await?;
        if let Some(gauges) = gauges {
            // The files were read against `stations`, which the store numbers otherwise.
            let stored_number = |station: &Station| stored.iter().position(|stored| stored.id == station.id);
            let numbers: Vec<usize> = stations.iter().filter_map(stored_number).collect();
            store_readings(store, gauges, &numbers).await?;
        }
        Ok(archive)
    }
}

/// The stations of `older` that `newer` does not name, and then all of `newer`.
pub(in crate::jobs) fn overlaid(mut older: Vec<Station>, newer: &[Station]) -> Vec<Station> {
    older.retain(|old| newer.iter().all(|new| new.id != old.id));
    older.extend_from_slice(newer);
    older
}

async fn store_readings(store: &Store, mut gauges: GaugeFiles, stored_numbers: &[usize]) -> Result<()> {
    while let Some(mut week) = gauges.next_week()? {
        for (station, _) in week.values_mut().flatten() {
            *station = stored_numbers[*station];
        }
        let mut writer = store.write().await?;
        writer.merge_readings(&week).await?;
        writer.commit().await?;
    }
    Ok(())
}
