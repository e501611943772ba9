//! Assessed hours.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sqlx::AssertSqlSafe;
use tokio::task::block_in_place;

use super::{
    Error, Store, Writer, codec, from_json,
    link_columns::{self, FROM_NETWORK},
    ongoing::PackedOngoing,
};
use crate::{
    base::{time::Hour, units::HOURS_PER_DAY},
    model::{
        assessment::{
            Assessed, Carried,
            report::{Assessment, LinkReport, Summary},
        },
        network::Network,
        rain::field::{CodedField, Field},
    },
};

/// An hour ready to be written. Packing takes time, so it is done before the transaction starts.
pub(crate) struct PackedHour {
    pub summary: Summary,
    links: Vec<u8>,
    carried: PackedCarried,
    field: Vec<u8>,
}

/// The columns `lasting`, `lasting_in_detail`, `lasting_limits` and `hazard_states`.
type PackedCarried = (Vec<u8>, Option<Vec<u8>>, Option<Vec<u8>>, Option<Vec<u8>>);

impl PackedHour {
    pub(crate) fn new(assessed: &Assessed) -> Result<Self> {
        let Assessed { assessment: Assessment { summary, links }, field, carried, .. } = assessed;
        let (links, field) = block_in_place(|| (link_columns::pack(links), codec::pack_field(&CodedField::new(field))));
        let states = &carried.hazard_states;
        let states = if states.is_empty() { None } else { Some(codec::pack_json(states)?) };
        let PackedOngoing { floods, detail, limits } = PackedOngoing::new(&carried.ongoing);
        Ok(Self { summary: summary.clone(), links: links?, carried: (floods, detail, limits, states), field })
    }
}

/// Puts back each link's description as it reads them.
fn unpack_links(packed: &[u8], network: &Network, hour: Hour) -> Result<Vec<LinkReport>> {
    let mut reports = Vec::with_capacity(network.links.len());
    for (mut record, link) in codec::unpack_columns(packed)?.into_iter().zip(&network.links) {
        if let Value::Object(fields) = &mut record {
            for (name, value) in FROM_NETWORK.into_iter().zip([&link.id, &link.road, &link.name]) {
                fields.insert(name.into(), value.as_str().into());
            }
        }
        let report = serde_json::from_value(record).context(Error::Unreadable);
        reports.push(report.with_context(|| format!("the stored assessment of {hour} cannot be read"))?);
    }
    Ok(reports)
}

fn unpack_carried((floods, detail, limits, hazard_states): PackedCarried) -> Result<Carried> {
    Ok(Carried {
        ongoing: PackedOngoing { floods, detail, limits }.unpack()?,
        hazard_states: hazard_states.as_deref().map(codec::unpack_json).transpose()?.unwrap_or_default(),
    })
}

impl Store {
    /// The first and last hours that have been assessed.
    pub(crate) async fn assessed_span(&self) -> Result<Option<(Hour, Hour)>> {
        let sql = "SELECT (SELECT MIN(hour) FROM assessments), (SELECT MAX(hour) FROM assessments)";
        let (first, last): (Option<i64>, Option<i64>) = sqlx::query_as(sql).fetch_one(&self.readers).await?;
        Ok(first.map(Hour).zip(last.map(Hour)))
    }

    pub(crate) async fn assessed_hours(&self, first: Hour, last: Hour) -> Result<BTreeSet<Hour>> {
        self.hours("SELECT hour FROM assessments WHERE hour BETWEEN $1 AND $2", first, last).await
    }

    /// The hours that have been assessed, each with the version of the network that it is on.
    pub(crate) async fn assessed_networks(&self, first: Hour, last: Hour) -> Result<Vec<(Hour, i64)>> {
        let sql = "SELECT hour, network_version FROM assessments WHERE hour BETWEEN $1 AND $2 ORDER BY hour";
        self.hours_and_networks(sql, first, last).await
    }

    pub(super) async fn hours_and_networks(
        &self,
        sql: &'static str,
        first: Hour,
        last: Hour,
    ) -> Result<Vec<(Hour, i64)>> {
        let rows: Vec<(i64, i64)> = sqlx::query_as(sql).bind(first.0).bind(last.0).fetch_all(&self.readers).await?;
        Ok(rows.into_iter().map(|(hour, version)| (Hour(hour), version)).collect())
    }

    pub(crate) async fn assessment(&self, hour: Hour) -> Result<Option<Assessment>> {
        let query = sqlx::query_as("SELECT summary, links FROM assessments WHERE hour = $1").bind(hour.0);
        let Some((summary, links)): Option<(String, Vec<u8>)> = query.fetch_optional(&self.readers).await? else {
            return Ok(None);
        };
        let summary: Summary = from_json(&summary)?;
        let network = self.network(summary.network.version).await?;
        let links = block_in_place(|| unpack_links(&links, &network, hour))?;
        Ok(Some(Assessment { summary, links }))
    }

    /// Some of the links' columns for a run of hours, which is many times quicker than whole assessments.
    pub(crate) async fn columns<T: DeserializeOwned + Send>(
        &self,
        first: Hour,
        last: Hour,
    ) -> Result<Vec<(Summary, T)>> {
        self.unpacked(first, last, codec::unpack_json).await
    }

    /// The same for the columns from `level` to `expected_disruptions`, which come first, and is quicker still.
    pub(crate) async fn first_columns<T: DeserializeOwned + Send>(
        &self,
        first: Hour,
        last: Hour,
    ) -> Result<Vec<(Summary, T)>> {
        self.unpacked(first, last, |links| codec::unpack_first_columns(links, "expected_disruptions")).await
    }

    async fn unpacked<T: Send>(
        &self,
        first: Hour,
        last: Hour,
        read: fn(&[u8]) -> Result<T>,
    ) -> Result<Vec<(Summary, T)>> {
        let query = sqlx::query_as("SELECT summary, links FROM assessments WHERE hour BETWEEN $1 AND $2 ORDER BY hour");
        let rows: Vec<(String, Vec<u8>)> = query.bind(first.0).bind(last.0).fetch_all(&self.readers).await?;
        let unpack = |(summary, links): &(String, Vec<u8>)| Ok((from_json(summary)?, read(links)?));
        block_in_place(|| rows.par_iter().map(unpack).collect())
    }

    pub(crate) async fn summaries(&self, first: Hour, last: Hour) -> Result<Vec<Summary>> {
        let summary = self.damage.bytes_of("summary");
        let sql = format!("SELECT hour, {summary} FROM assessments WHERE hour BETWEEN $1 AND $2 ORDER BY hour");
        let rows: Vec<(i64, Vec<u8>)> =
            sqlx::query_as(AssertSqlSafe(sql)).bind(first.0).bind(last.0).fetch_all(&self.readers).await?;
        let read = |(hour, summary): (i64, Vec<u8>)| {
            self.damage.unless(from_json(&summary), format_args!("the assessment of {}", Hour(hour)))
        };
        Ok(rows.into_iter().filter_map(read).collect())
    }

    pub(crate) async fn field(&self, hour: Hour) -> Result<Option<CodedField>> {
        let packed: Option<Vec<u8>> = sqlx::query_scalar("SELECT field FROM rain_fields WHERE hour = $1")
            .bind(hour.0)
            .fetch_optional(&self.readers)
            .await?;
        let Some(packed) = packed else { return Ok(None) };
        block_in_place(|| codec::unpack_field(&packed)).map(Some)
    }

    /// With its two-day totals, as far as the day before is stored on the same network.
    pub(crate) async fn rain_on(&self, hour: Hour, network_version: i64) -> Result<Option<Field>> {
        let is_on_network = self
            .hours_with_rain(hour - HOURS_PER_DAY, hour - HOURS_PER_DAY)
            .await?
            .iter()
            .any(|&(_, version)| version == network_version);
        let day_before = if is_on_network { self.field(hour - HOURS_PER_DAY).await? } else { None };
        let day_before = day_before.map(|field| field.day_totals()).unwrap_or_default();
        Ok(self.field(hour).await?.map(|field| field.decoded(&day_before)))
    }

    /// What `hour` handed on, if it was assessed on this version of the network.
    pub(crate) async fn carried(&self, hour: Hour, network_version: i64) -> Result<Option<Carried>> {
        let sql = "SELECT lasting, lasting_in_detail, lasting_limits, hazard_states FROM assessments
                   WHERE hour = $1 AND network_version = $2";
        let query = sqlx::query_as(sql).bind(hour.0).bind(network_version);
        let row = query.fetch_optional(&self.readers).await?;
        let read = block_in_place(|| row.map(unpack_carried).transpose());
        Ok(self.damage.unless(read, format_args!("the carry-over from {hour}")).flatten())
    }
}

impl Writer {
    /// Stores an hour and gives its revision, which rises only if the result has changed.
    pub(crate) async fn put_hour(&mut self, packed: &PackedHour) -> Result<i64> {
        let PackedHour { summary, links, carried, field } = packed;
        let hour = summary.hour;
        let network_version = summary.network.version;
        sqlx::query("DELETE FROM stale_hours WHERE hour = $1").bind(hour.0).execute(&mut *self.0).await?;
        let sql = format!(
            "SELECT {}, links, lasting, lasting_in_detail, lasting_limits, hazard_states FROM assessments WHERE hour = $1",
            self.1.bytes_of("summary")
        );
        let stored: Option<(Vec<u8>, Vec<u8>, _, _, _, _)> =
            sqlx::query_as(AssertSqlSafe(sql)).bind(hour.0).fetch_optional(&mut *self.0).await?;
        let mut summary = summary.clone();
        if let Some((old_summary, old_links, lasting, detail, limits, states)) = stored
            && let Some(old) =
                self.1.unless(from_json::<Summary>(&old_summary), format_args!("the assessment of {hour}"))
        {
            summary.revision = old.revision;
            let same_result = summary == old && old_links == *links;
            // What is handed on can change where no figure does, and the next hour rests on it.
            if same_result && (lasting, detail, limits, states) == *carried {
                return Ok(old.revision);
            }
            if !same_result {
                summary.revision += 1;
            }
        }
        let (ongoing, detail, limits, hazard_states) = carried;
        let sql = "INSERT INTO assessments (hour, network_version, summary, links, lasting, lasting_in_detail,
                   lasting_limits, hazard_states) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
                   ON CONFLICT (hour) DO UPDATE
                   SET network_version = excluded.network_version, summary = excluded.summary,
                   links = excluded.links, lasting = excluded.lasting, lasting_in_detail = excluded.lasting_in_detail,
                   lasting_limits = excluded.lasting_limits, hazard_states = excluded.hazard_states";
        sqlx::query(sql)
            .bind(hour.0)
            .bind(network_version)
            .bind(serde_json::to_string(&summary)?)
            .bind(links)
            .bind(ongoing)
            .bind(detail.clone())
            .bind(limits.clone())
            .bind(hazard_states.clone())
            .execute(&mut *self.0)
            .await?;
        self.put_field(hour, network_version, field).await?;
        Ok(summary.revision)
    }

    pub(crate) async fn put_field(&mut self, hour: Hour, network_version: i64, packed: &[u8]) -> Result<()> {
        let sql = "INSERT INTO rain_fields (hour, network_version, field) VALUES ($1, $2, $3)
                   ON CONFLICT (hour) DO UPDATE
                   SET network_version = excluded.network_version, field = excluded.field";
        sqlx::query(sql).bind(hour.0).bind(network_version).bind(packed).execute(&mut *self.0).await?;
        Ok(())
    }

    async fn forget_hour(&mut self, hour: Hour) -> Result<()> {
        for table in ["assessments", "rain_fields", "forecasts"] {
            let sql = format!("DELETE FROM {table} WHERE hour = $1");
            sqlx::query(AssertSqlSafe(sql)).bind(hour.0).execute(&mut *self.0).await?;
        }
        Ok(())
    }
}

impl Store {
    /// The hour to assess when the clock says `hour`, given the last that was published. Rain measured in a later
    /// hour proves that the clock is now behind, and an earlier, drier hour must not clear its alerts. Later hours
    /// with no data at all came of a clock that was ahead, and are forgotten.
    pub(crate) async fn not_before_data(&self, hour: Hour, published: Hour) -> Result<Hour> {
        if published <= hour {
            return Ok(hour);
        }
        let later = self.summaries(hour + 1, published).await?;
        let has_rain_data = |summary: &&Summary| summary.inputs.gauges_used > 0 || summary.inputs.radar_used;
        let hour = later.iter().rfind(has_rain_data).map_or(hour, |summary| summary.hour);
        let mut writer = self.write().await?;
        for summary in later {
            let has_no_data = !summary.inputs.weather_used && summary.network.wipw.is_none();
            if summary.hour > hour && has_no_data {
                writer.forget_hour(summary.hour).await?;
            }
        }
        writer.commit().await?;
        Ok(hour)
    }
}
