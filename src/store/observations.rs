//! Stations, gauge readings, and the hours whose observations have changed since they were assessed.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::{Result, ensure};

use super::{Damage, Store, Writer, codec};
use crate::{
    base::{geo::Point, limits, time::Hour},
    model::rain::observations::{Blanks, HourlyReadings, Reading, Readings, Station},
};

/// The driver gives a null the wrong type for PostgreSQL, so this stands in for one on its way to the database.
const NO_ALTITUDE_M: f64 = -1e9;

async fn stations(from: impl sqlx::AnyExecutor<'_>) -> Result<Vec<Station>> {
    let rows = sqlx::query_as("SELECT id, name, easting, northing, altitude_m FROM stations ORDER BY number")
        .fetch_all(from)
        .await?;
    Ok(rows
        .into_iter()
        .map(|(id, name, easting, northing, altitude_m)| Station {
            id,
            name,
            place: Point::new(easting, northing),
            altitude_m,
        })
        .collect())
}

/// An hour's readings are five bytes a station, which is too little to be worth taking off the async thread.
async fn readings(from: impl sqlx::AnyExecutor<'_>, damage: &Damage, hour: Hour) -> Result<Readings> {
    let packed: Option<Vec<u8>> = sqlx::query_scalar("SELECT readings FROM gauge_hours WHERE hour = $1")
        .bind(hour.0)
        .fetch_optional(from)
        .await?;
    Ok(packed.map(|packed| unpack(&packed, damage, hour)).unwrap_or_default())
}

fn unpack(packed: &[u8], damage: &Damage, hour: Hour) -> Readings {
    damage.unless(codec::unpack_readings(packed), format_args!("the gauges' hour ending {hour}")).unwrap_or_default()
}

impl Store {
    /// In order of their numbers.
    pub(crate) async fn stations(&self) -> Result<Vec<Station>> {
        stations(&self.readers).await
    }

    pub(crate) async fn readings(&self, hour: Hour) -> Result<Readings> {
        readings(&self.readers, &self.damage, hour).await
    }

    pub(crate) async fn readings_between(&self, first: Hour, last: Hour) -> Result<BTreeMap<Hour, Readings>> {
        let query = sqlx::query_as("SELECT hour, readings FROM gauge_hours WHERE hour BETWEEN $1 AND $2");
        let rows: Vec<(i64, Vec<u8>)> = query.bind(first.0).bind(last.0).fetch_all(&self.readers).await?;
        Ok(rows.iter().map(|&(hour, ref packed)| (Hour(hour), unpack(packed, &self.damage, Hour(hour)))).collect())
    }

    /// Whether any total or frame is stored that could bear on these hours.
    pub(crate) async fn has_radar(&self, first: Hour, last: Hour) -> Result<bool> {
        let totals = self.hours("SELECT hour FROM radar_hours WHERE hour BETWEEN $1 AND $2", first, last).await?;
        Ok(!totals.is_empty() || !self.frame_times(first.start(), (last + 1).end()).await?.is_empty())
    }

    /// The hours from `first` to `last` that have any readings.
    pub(crate) async fn gauge_hours(&self, first: Hour, last: Hour) -> Result<BTreeSet<Hour>> {
        self.hours("SELECT hour FROM gauge_hours WHERE hour BETWEEN $1 AND $2", first, last).await
    }

    /// Whether any gauge, radar or weather is stored for these hours.
    pub(crate) async fn has_observations(&self, first: Hour, last: Hour) -> Result<bool> {
        let sql = "SELECT (SELECT COUNT(*) FROM gauge_hours WHERE hour BETWEEN $1 AND $2)
                   + (SELECT COUNT(*) FROM radar_hours WHERE hour BETWEEN $1 AND $2)
                   + (SELECT COUNT(*) FROM weather_hours WHERE hour BETWEEN $1 AND $2)";
        let hours: i64 = sqlx::query_scalar(sql).bind(first.0).bind(last.0).fetch_one(&self.readers).await?;
        let frames = self.frame_times(first.start(), last.end()).await?;
        Ok(hours > 0 || frames.into_iter().any(|time| first.start() < time && time < last.end()))
    }

    pub(crate) async fn stale_hours(&self, first: Hour, last: Hour) -> Result<BTreeSet<Hour>> {
        self.hours("SELECT hour FROM stale_hours WHERE hour BETWEEN $1 AND $2", first, last).await
    }

    pub(super) async fn hours(&self, sql: &'static str, first: Hour, last: Hour) -> Result<BTreeSet<Hour>> {
        let hours = sqlx::query_scalar(sql).bind(first.0).bind(last.0).fetch_all(&self.readers).await?;
        Ok(hours.into_iter().map(Hour).collect())
    }
}

impl Writer {
    /// Adds the new stations, updates the rest, and gives the whole list.
    pub(crate) async fn put_stations(&mut self, given: &[Station]) -> Result<Vec<Station>> {
        let mut all = stations(&mut *self.0).await?;
        let mut numbers: HashMap<String, usize> =
            all.iter().enumerate().map(|(number, station)| (station.id.clone(), number)).collect();
        for station in given {
            let number = *numbers.entry(station.id.clone()).or_insert(all.len());
            match all.get_mut(number) {
                Some(stored) if stored == station => continue,
                Some(stored) => *stored = station.clone(),
                None => all.push(station.clone()),
            }
            self.put_station(number, station).await?;
        }
        ensure!(
            all.len() <= limits::STATIONS,
            "with those already stored there would be more than {} stations",
            limits::STATIONS
        );
        Ok(all)
    }

    async fn put_station(&mut self, number: usize, station: &Station) -> Result<()> {
        let sql = "INSERT INTO stations (number, id, name, easting, northing, altitude_m)
                   VALUES ($1, $2, $3, $4, $5, NULLIF($6, $7))
                   ON CONFLICT (number) DO UPDATE SET name = excluded.name, easting = excluded.easting,
                   northing = excluded.northing, altitude_m = excluded.altitude_m";
        sqlx::query(sql)
            .bind(number as i64)
            .bind(&station.id)
            .bind(&station.name)
            .bind(station.place.easting)
            .bind(station.place.northing)
            .bind(station.altitude_m.unwrap_or(NO_ALTITUDE_M))
            .bind(NO_ALTITUDE_M)
            .execute(&mut *self.0)
            .await?;
        Ok(())
    }

    /// Lays new readings over the stored ones, and marks the hours that change as stale.
    pub(crate) async fn merge_readings(&mut self, hours: &HourlyReadings) -> Result<()> {
        for (&hour, changes) in hours {
            self.change_readings(hour, changes.iter().map(|&(station, reading)| (station, Some(reading)))).await?;
        }
        Ok(())
    }

    /// Drops readings that their owner has taken back.
    pub(crate) async fn drop_readings(&mut self, blanks: &Blanks) -> Result<()> {
        for (&hour, stations) in blanks {
            self.change_readings(hour, stations.iter().map(|&station| (station, None))).await?;
        }
        Ok(())
    }

    async fn change_readings(
        &mut self,
        hour: Hour,
        changes: impl Iterator<Item = (usize, Option<Reading>)>,
    ) -> Result<()> {
        let before = readings(&mut *self.0, &self.1, hour).await?;
        let mut after = before.clone();
        for (station, reading) in changes.filter(|&(station, reading)| reading.is_some() || station < before.len()) {
            after.resize(after.len().max(station + 1), None);
            after[station] = reading;
        }
        if after != before {
            let sql = "INSERT INTO gauge_hours (hour, readings) VALUES ($1, $2)
                       ON CONFLICT (hour) DO UPDATE SET readings = excluded.readings";
            sqlx::query(sql).bind(hour.0).bind(codec::pack_readings(&after)).execute(&mut *self.0).await?;
            self.mark_stale(hour).await?;
        }
        Ok(())
    }

    pub(crate) async fn mark_stale(&mut self, hour: Hour) -> Result<()> {
        sqlx::query("INSERT INTO stale_hours (hour) VALUES ($1) ON CONFLICT (hour) DO NOTHING")
            .bind(hour.0)
            .execute(&mut *self.0)
            .await?;
        Ok(())
    }
}
