//! Stations, gauge readings and radar.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::{Store, Writer, codec};
use crate::{
    base::{
        geo::Point,
        limits,
        time::{Hour, Time, from_seconds},
    },
    model::{
        radar::{Frame, total::RadarHour},
        rain::observations::{HourlyReadings, Readings, Station},
    },
};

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

async fn readings(from: impl sqlx::AnyExecutor<'_>, hour: Hour) -> Result<Readings> {
    let packed: Option<Vec<u8>> = sqlx::query_scalar("SELECT readings FROM gauge_hours WHERE hour = $1")
        .bind(hour.0)
        .fetch_optional(from)
        .await?;
    packed.map_or(Ok(Vec::new()), |packed| codec::unpack_readings(&packed))
}

impl Store {
    /// In order of their numbers.
    pub(crate) async fn stations(&self) -> Result<Vec<Station>> {
        stations(&self.readers).await
    }

    pub(crate) async fn readings(&self, hour: Hour) -> Result<Readings> {
        readings(&self.readers, hour).await
    }

    /// The hours from `first` to `last` that have any readings.
    pub(crate) async fn gauge_hours(&self, first: Hour, last: Hour) -> Result<BTreeSet<Hour>> {
        self.hours("SELECT hour FROM gauge_hours WHERE hour BETWEEN $1 AND $2", first, last).await
    }

    pub(crate) async fn stale_hours(&self, first: Hour, last: Hour) -> Result<BTreeSet<Hour>> {
        self.hours("SELECT hour FROM stale_hours WHERE hour BETWEEN $1 AND $2", first, last).await
    }

    pub(super) async fn hours(&self, sql: &'static str, first: Hour, last: Hour) -> Result<BTreeSet<Hour>> {
        Ok(sqlx::query_scalar(sql)
            .bind(first.0)
            .bind(last.0)
            .fetch_all(&self.readers)
            .await?
            .into_iter()
            .map(Hour)
            .collect())
    }

    pub(crate) async fn frame_times(&self, from: Time, to: Time) -> Result<BTreeSet<Time>> {
        let query = sqlx::query_scalar("SELECT valid_at FROM radar_frames WHERE valid_at BETWEEN $1 AND $2")
            .bind(from.timestamp())
            .bind(to.timestamp());
        Ok(query.fetch_all(&self.readers).await?.into_iter().map(from_seconds).collect())
    }

    /// In order, both ends included.
    pub(crate) async fn frames(&self, from: Time, to: Time) -> Result<Vec<Frame>> {
        let query = sqlx::query_as(
            "SELECT valid_at, raster FROM radar_frames WHERE valid_at BETWEEN $1 AND $2 ORDER BY valid_at",
        );
        let rows: Vec<(i64, Vec<u8>)> =
            query.bind(from.timestamp()).bind(to.timestamp()).fetch_all(&self.readers).await?;
        rows.par_iter()
            .map(|(seconds, packed)| {
                Ok(Frame { time: from_seconds(*seconds), mm_per_h: codec::unpack_raster(packed)? })
            })
            .collect()
    }

    /// `None` if the hour has not been totalled since its frames last changed.
    pub(crate) async fn radar_hour(&self, hour: Hour) -> Result<Option<RadarHour>> {
        let row: Option<(i64, Vec<u8>)> = sqlx::query_as("SELECT frames, raster FROM radar_hours WHERE hour = $1")
            .bind(hour.0)
            .fetch_optional(&self.readers)
            .await?;
        let unpack = |(frames, packed): (i64, Vec<u8>)| {
            Ok(RadarHour {
                frames: frames as u32,
                total_mm: (!packed.is_empty()).then(|| codec::unpack_raster(&packed)).transpose()?,
            })
        };
        row.map(unpack).transpose()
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
            // The driver gives a null the wrong type for PostgreSQL, so a marker stands in for it.
            let sql = "INSERT INTO stations (number, id, name, easting, northing, altitude_m) VALUES ($1, $2, $3, $4, $5, NULLIF($6, -1e9))
                       ON CONFLICT (number) DO UPDATE
                       SET name = excluded.name, easting = excluded.easting, northing = excluded.northing, altitude_m = excluded.altitude_m";
            let query = sqlx::query(sql).bind(number as i64).bind(&station.id).bind(&station.name);
            query
                .bind(station.place.easting)
                .bind(station.place.northing)
                .bind(station.altitude_m.unwrap_or(-1e9))
                .execute(&mut *self.0)
                .await?;
        }
        ensure!(
            all.len() <= limits::STATIONS,
            "with those already stored there would be more than {} stations",
            limits::STATIONS
        );
        Ok(all)
    }

    /// Lays new readings over the stored ones, and marks the hours that change as stale.
    pub(crate) async fn merge_readings(&mut self, hours: &HourlyReadings) -> Result<()> {
        for (&hour, changes) in hours {
            let before = readings(&mut *self.0, hour).await?;
            let mut after = before.clone();
            for &(station, reading) in changes {
                after.resize(after.len().max(station + 1), None);
                after[station] = Some(reading);
            }
            if after != before {
                let sql = "INSERT INTO gauge_hours (hour, readings) VALUES ($1, $2) ON CONFLICT (hour) DO UPDATE SET readings = excluded.readings";
                sqlx::query(sql).bind(hour.0).bind(codec::pack_readings(&after)).execute(&mut *self.0).await?;
                self.mark_stale(hour).await?;
            }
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

    /// Stores a frame. If it is new or differs, the totals that it bears on are dropped, to be made again.
    pub(crate) async fn put_frame(&mut self, frame: &Frame) -> Result<()> {
        let sql = "INSERT INTO radar_frames (valid_at, raster) VALUES ($1, $2)
                   ON CONFLICT (valid_at) DO UPDATE SET raster = excluded.raster WHERE radar_frames.raster <> excluded.raster";
        let done = sqlx::query(sql)
            .bind(frame.time.timestamp())
            .bind(codec::pack_raster(&frame.mm_per_h)?)
            .execute(&mut *self.0)
            .await?;
        if done.rows_affected() > 0 {
            // A frame in the first minute also closes the hour before.
            for hour in [frame.time - chrono::Duration::minutes(1), frame.time].map(Hour::running_at) {
                sqlx::query("DELETE FROM radar_hours WHERE hour = $1").bind(hour.0).execute(&mut *self.0).await?;
                self.mark_stale(hour).await?;
            }
        }
        Ok(())
    }

    /// Stores a frame that is already in a total, for the outlook to start from.
    pub(crate) async fn keep_frame(&mut self, frame: &Frame) -> Result<()> {
        let sql = "INSERT INTO radar_frames (valid_at, raster) VALUES ($1, $2) ON CONFLICT (valid_at) DO UPDATE SET raster = excluded.raster";
        sqlx::query(sql)
            .bind(frame.time.timestamp())
            .bind(codec::pack_raster(&frame.mm_per_h)?)
            .execute(&mut *self.0)
            .await?;
        Ok(())
    }

    pub(crate) async fn put_radar_hour(&mut self, hour: Hour, radar: &RadarHour) -> Result<()> {
        let sql = "INSERT INTO radar_hours (hour, frames, raster) VALUES ($1, $2, $3)
                   ON CONFLICT (hour) DO UPDATE SET frames = excluded.frames, raster = excluded.raster";
        let packed = radar.total_mm.as_ref().map(codec::pack_raster).transpose()?.unwrap_or_default();
        sqlx::query(sql).bind(hour.0).bind(i64::from(radar.frames)).bind(packed).execute(&mut *self.0).await?;
        Ok(())
    }

    /// Drops old radar pictures. The rain that was worked out from them stays.
    pub(crate) async fn prune_radar(&mut self, now: Hour, kept_h: i64) -> Result<()> {
        // Counting from the newest picture keeps a clock that has jumped ahead from deleting them all.
        let newest: Option<i64> =
            sqlx::query_scalar("SELECT MAX(hour) FROM radar_hours").fetch_one(&mut *self.0).await?;
        let hour = newest.map_or(now, |newest| now.min(Hour(newest))) - kept_h;
        sqlx::query("DELETE FROM radar_frames WHERE valid_at < $1")
            .bind(hour.start().timestamp())
            .execute(&mut *self.0)
            .await?;
        for sql in ["DELETE FROM radar_hours WHERE hour < $1", "DELETE FROM stale_hours WHERE hour < $1"] {
            sqlx::query(sql).bind(hour.0).execute(&mut *self.0).await?;
        }
        Ok(())
    }
}
