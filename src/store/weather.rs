//! The weather model's hours, and the outlooks that were issued.

use std::collections::BTreeMap;

use anyhow::Result;
use tokio::task::block_in_place;

use super::{Store, Writer, codec};
use crate::{
    base::time::{Hour, Time},
    model::{
        hazards::outlook::LinkOutlook,
        weather::{WeatherHour, WeatherPoint},
    },
};

/// The outlook for every link from the end of one hour.
pub(crate) struct IssuedOutlook {
    pub hour: Hour,
    pub network_version: i64,
    pub curves_version: i64,
    pub outlooks: Vec<LinkOutlook>,
}

impl Store {
    pub(crate) async fn weather(&self, hour: Hour) -> Result<Option<WeatherHour>> {
        Ok(self.weather_between(hour, hour).await?.remove(&hour))
    }

    pub(crate) async fn weather_between(&self, first: Hour, last: Hour) -> Result<BTreeMap<Hour, WeatherHour>> {
        let sql = "SELECT hour, issued_hour, points FROM weather_hours WHERE hour BETWEEN $1 AND $2";
        let rows = sqlx::query_as(sql).bind(first.0).bind(last.0).fetch_all(&self.readers).await?;
        let unpack = |(hour, issued, packed): (i64, i64, Vec<u8>)| {
            let hour = Hour(hour);
            let points = self.damage.unless(codec::unpack_records(&packed), format_args!("the weather of {hour}"))?;
            Some((hour, WeatherHour { issued: Hour(issued), points }))
        };
        Ok(block_in_place(|| rows.into_iter().filter_map(unpack).collect()))
    }

    pub(crate) async fn issued_outlooks(&self, first: Hour, last: Hour) -> Result<Vec<IssuedOutlook>> {
        let sql = "SELECT hour, network_version, curves_version, outlooks FROM forecasts
                   WHERE hour BETWEEN $1 AND $2 ORDER BY hour";
        let rows = sqlx::query_as(sql).bind(first.0).bind(last.0).fetch_all(&self.readers).await?;
        let unpack = |(hour, network_version, curves_version, packed): (i64, i64, i64, Vec<u8>)| {
            let hour = Hour(hour);
            let outlooks =
                self.damage.unless(codec::unpack_records(&packed), format_args!("the outlook from {hour}"))?;
            Some(IssuedOutlook { hour, network_version, curves_version, outlooks })
        };
        Ok(block_in_place(|| rows.into_iter().filter_map(unpack).collect()))
    }
}

impl Writer {
    pub(crate) async fn put_weather(&mut self, hour: Hour, issued: Hour, points: &[WeatherPoint]) -> Result<()> {
        let sql = "INSERT INTO weather_hours (hour, issued_hour, points) VALUES ($1, $2, $3)
                   ON CONFLICT (hour) DO UPDATE SET issued_hour = excluded.issued_hour, points = excluded.points";
        let packed = block_in_place(|| codec::pack_columns(points, &[]))?;
        sqlx::query(sql).bind(hour.0).bind(issued.0).bind(packed).execute(&mut *self.0).await?;
        Ok(())
    }

    pub(crate) async fn put_outlook(&mut self, issued: &IssuedOutlook, issued_at: Time) -> Result<()> {
        let sql = "INSERT INTO forecasts (hour, issued_at, network_version, curves_version, outlooks)
                   VALUES ($1, $2, $3, $4, $5)
                   ON CONFLICT (hour) DO UPDATE
                   SET issued_at = excluded.issued_at, network_version = excluded.network_version,
                   curves_version = excluded.curves_version, outlooks = excluded.outlooks";
        let packed = block_in_place(|| codec::pack_columns(&issued.outlooks, &[]))?;
        sqlx::query(sql)
            .bind(issued.hour.0)
            .bind(issued_at.timestamp())
            .bind(issued.network_version)
            .bind(issued.curves_version)
            .bind(packed)
            .execute(&mut *self.0)
            .await?;
        Ok(())
    }
}
