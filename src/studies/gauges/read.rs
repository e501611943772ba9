//! Where today's gauges are.

use std::path::Path;

use anyhow::Result;

use crate::{
    base::{geo::Point, time::Hour, units::HOURS_PER_WEEK},
    sources::{account::Reader, places},
    store::Store,
};

/// A stored gauge counts as working if it reported in this many of the latest hours with any readings.
const WORKING_WITHIN_H: usize = HOURS_PER_WEEK as usize;

pub(super) fn listed_gauges(path: &Path, reader: &Reader) -> Result<Vec<Point>> {
    Ok(places::stations(path, reader)?.iter().map(|station| station.place).collect())
}

pub(super) async fn working_gauges(store: &Store) -> Result<Vec<Point>> {
    let stations = store.stations().await?;
    let hours = store.gauge_hours(Hour(i64::MIN), Hour(i64::MAX)).await?;
    let mut reported = vec![false; stations.len()];
    for hour in hours.into_iter().rev().take(WORKING_WITHIN_H) {
        for (reported, reading) in reported.iter_mut().zip(store.readings(hour).await?) {
            *reported |= reading.is_some();
        }
    }
    let working = stations.iter().zip(reported).filter(|(_, reported)| *reported);
    Ok(working.map(|(station, _)| station.place).collect())
}
