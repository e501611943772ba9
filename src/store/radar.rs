//! Radar frames, and their hourly totals.

use std::collections::BTreeSet;

use anyhow::Result;
use chrono::Duration;
use rayon::prelude::*;
use tokio::task::block_in_place;

use super::{Store, Writer, codec};
use crate::{
    base::time::{Hour, Time, from_seconds, rfc3339},
    model::radar::{Frame, total::RadarHour},
};

/// A frame this soon after the stroke of the hour also closes the hour before.
const CLOSES_HOUR_WITHIN: Duration = Duration::minutes(1);

impl Store {
    pub(crate) async fn frame_times(&self, from: Time, to: Time) -> Result<BTreeSet<Time>> {
        let query = sqlx::query_scalar("SELECT valid_at FROM radar_frames WHERE valid_at BETWEEN $1 AND $2")
            .bind(from.timestamp())
            .bind(to.timestamp());
        Ok(query.fetch_all(&self.readers).await?.into_iter().map(from_seconds).collect())
    }

    /// In order, both ends included.
    pub(crate) async fn frames(&self, from: Time, to: Time) -> Result<Vec<Frame>> {
        let sql = "SELECT valid_at, raster FROM radar_frames WHERE valid_at BETWEEN $1 AND $2 ORDER BY valid_at";
        let rows = sqlx::query_as(sql).bind(from.timestamp()).bind(to.timestamp()).fetch_all(&self.readers).await?;
        let unpack = |(valid_at, packed): &(i64, Vec<u8>)| {
            let (time, read) = (from_seconds(*valid_at), codec::unpack_raster(packed));
            Some(Frame {
                time,
                mm_per_h: self.damage.unless(read, format_args!("the radar frame of {}", rfc3339(time)))?,
            })
        };
        Ok(block_in_place(|| rows.par_iter().filter_map(unpack).collect()))
    }

    /// The frames that bear on the total of `hour`, in order.
    pub(crate) async fn frames_of(&self, hour: Hour) -> Result<Vec<Frame>> {
        self.frames(hour.start(), hour.end() + CLOSES_HOUR_WITHIN - Duration::seconds(1)).await
    }

    /// `None` if the hour has not been totalled since its frames last changed, or its total is damaged.
    pub(crate) async fn radar_hour(&self, hour: Hour) -> Result<Option<RadarHour>> {
        let row: Option<(i64, Vec<u8>)> = sqlx::query_as("SELECT frames, raster FROM radar_hours WHERE hour = $1")
            .bind(hour.0)
            .fetch_optional(&self.readers)
            .await?;
        let Some((frames, packed)) = row else { return Ok(None) };
        let read = (!packed.is_empty()).then(|| block_in_place(|| codec::unpack_raster(&packed))).transpose();
        let total_mm = self.damage.unless(read, format_args!("the radar total of {hour}"));
        Ok(total_mm.map(|total_mm| RadarHour { frames: frames as u32, total_mm }))
    }
}

impl Writer {
    /// Stores a frame. If it is new or differs, the totals that it bears on are dropped, to be made again.
    pub(crate) async fn put_frame(&mut self, frame: &Frame) -> Result<()> {
        let sql = "INSERT INTO radar_frames (valid_at, raster) VALUES ($1, $2)
                   ON CONFLICT (valid_at) DO UPDATE SET raster = excluded.raster
                   WHERE radar_frames.raster <> excluded.raster";
        let packed = block_in_place(|| codec::pack_raster(&frame.mm_per_h))?;
        let done = sqlx::query(sql).bind(frame.time.timestamp()).bind(packed).execute(&mut *self.0).await?;
        if done.rows_affected() > 0 {
            for hour in [frame.time - CLOSES_HOUR_WITHIN, frame.time].map(Hour::running_at) {
                sqlx::query("DELETE FROM radar_hours WHERE hour = $1").bind(hour.0).execute(&mut *self.0).await?;
                self.mark_stale(hour).await?;
            }
        }
        Ok(())
    }

    /// Stores an hour's total, and those of its `frames` that the outlook is to start from.
    pub(crate) async fn put_radar_hour(&mut self, hour: Hour, radar: &RadarHour, frames: &[Frame]) -> Result<()> {
        let pack_total = || radar.total_mm.as_ref().map(codec::pack_raster).transpose();
        let pack_frames = || Vec::from_par_iter(frames.par_iter().map(|frame| codec::pack_raster(&frame.mm_per_h)));
        let (packed_total, packed_frames) = block_in_place(|| rayon::join(pack_total, pack_frames));

        let sql = "INSERT INTO radar_hours (hour, frames, raster) VALUES ($1, $2, $3)
                   ON CONFLICT (hour) DO UPDATE SET frames = excluded.frames, raster = excluded.raster";
        let packed = packed_total?.unwrap_or_default();
        sqlx::query(sql).bind(hour.0).bind(i64::from(radar.frames)).bind(packed).execute(&mut *self.0).await?;
        for (frame, packed) in frames.iter().zip(packed_frames) {
            let sql = "INSERT INTO radar_frames (valid_at, raster) VALUES ($1, $2)
                       ON CONFLICT (valid_at) DO UPDATE SET raster = excluded.raster";
            sqlx::query(sql).bind(frame.time.timestamp()).bind(packed?).execute(&mut *self.0).await?;
        }
        Ok(())
    }

    /// Drops old radar pictures. The rain that was worked out from them stays.
    pub(crate) async fn prune_radar(&mut self, now: Hour, kept_h: i64) -> Result<()> {
        // Counting from the newest picture keeps a clock that has jumped ahead from deleting them all.
        let newest: Option<i64> =
            sqlx::query_scalar("SELECT MAX(hour) FROM radar_hours").fetch_one(&mut *self.0).await?;
        let counted_from = newest.map_or(now, |newest| now.min(Hour(newest)));
        let first_kept = counted_from - kept_h;
        sqlx::query("DELETE FROM radar_frames WHERE valid_at < $1")
            .bind(first_kept.start().timestamp())
            .execute(&mut *self.0)
            .await?;
        for sql in ["DELETE FROM radar_hours WHERE hour < $1", "DELETE FROM stale_hours WHERE hour < $1"] {
            sqlx::query(sql).bind(first_kept.0).execute(&mut *self.0).await?;
        }
        Ok(())
    }
}
