//! Stations, gauge totals and radar that are given as files.

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::{Result, ensure};

use crate::{
    base::time::Hour,
    jobs::assess_hours::REACH_BACK_H,
    model::rain::observations::Station,
    sources::{account::Reader, gauges::GaugeFiles, places, radar::archive::Archive},
    store::Store,
};

pub(crate) struct RainFiles {
    pub stations: Option<PathBuf>,
    pub gauges: Option<PathBuf>,
    pub radar: Option<PathBuf>,
    pub reader: Reader,
}

impl RainFiles {
    pub(super) fn any_given(&self) -> bool {
        self.stations.is_some() || self.gauges.is_some() || self.radar.is_some()
    }

    /// Reads the gauges that bear on the hours `first` to `last`, and indexes the radar.
    pub(in crate::jobs) async fn read(&self, store: &Store, first: Hour, last: Hour) -> Result<ReadRain> {
        let wanted = first - REACH_BACK_H..=last;
        let given =
            self.stations.as_deref().map(|path| places::stations(path, &self.reader)).transpose()?.unwrap_or_default();
        let stations = overlaid(store.stations().await?, &given);
        let gauges = match &self.gauges {
            Some(path) => {
                ensure!(!stations.is_empty(), "no stations are stored yet, so --gauges needs --stations");
                Some(GaugeFiles::read(path, &stations, wanted.clone(), &self.reader)?)
            }
            None => None,
        };
        let archive = self.radar.as_deref().map(|path| Archive::index(path, wanted)).transpose()?;
        Ok(ReadRain { given, stations, gauges, archive })
    }
}

/// Files that have all been read, of which nothing is stored yet.
pub(in crate::jobs) struct ReadRain {
    given: Vec<Station>,
    /// Those given and those stored.
    stations: Vec<Station>,
    gauges: Option<GaugeFiles>,
    archive: Option<Archive>,
}

impl ReadRain {
    /// Whether they have a reading or a frame in these hours, and not only in those that lead up to them.
    pub(in crate::jobs) fn has_any_from(&self, first: Hour, last: Hour) -> bool {
        let has_readings = self.gauges.as_ref().is_some_and(|gauges| gauges.last_hour_read >= Some(first));
        has_readings || self.has_frames(first, last)
    }

    pub(in crate::jobs) fn has_frames(&self, first: Hour, last: Hour) -> bool {
        self.archive.as_ref().is_some_and(|archive| archive.has_frames(first, last))
    }

    /// How many gauges, and how many of these hours, have a whole reading. It uses the readings up.
    pub(in crate::jobs) fn count_readings(&mut self, first: Hour, last: Hour) -> Result<(usize, usize)> {
        let Some(mut files) = self.gauges.take() else { return Ok((0, 0)) };
        let (mut gauges, mut hours) = (BTreeSet::new(), 0);
        while let Some(week) = files.next_week()? {
            for (_, readings) in week.range(first..=last) {
                gauges.extend(readings.iter().map(|&(station, _)| station));
                hours += 1;
            }
        }
        Ok((gauges.len(), hours))
    }

    /// Stores the stations and the readings, and gives the radar's index.
    pub(in crate::jobs) async fn store(self, store: &Store) -> Result<Option<Archive>> {
        let Self { given, stations, gauges, archive } = self;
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
