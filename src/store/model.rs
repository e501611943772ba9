//! Versions of the network and of the curves.

use std::sync::{Arc, PoisonError};

use anyhow::Result;
use serde::Serialize;
use tokio::task::block_in_place;

use super::{Error, Store, Writer, codec, each_from_json, from_json};
use crate::{
    base::time::{Time, from_seconds},
    model::{
        fragility::{
            Curves,
            curves::Versioned,
            refit::{Fit, RefitRecord},
        },
        network::{Network, schematic::schematic},
    },
};

/// The fit, as JSON, of curves that were not fitted.
const NO_FIT: &str = "null";
/// A name in the state.
const STARTING_CURVES_RENEWED: &str = "starting_curves_renewed";

impl Store {
    /// Gives a new database the built-in network and the starting curves, as version 1 of each.
    pub(super) async fn seed(&self) -> Result<()> {
        let count = || sqlx::query_scalar::<_, i64>("SELECT COUNT(*) FROM curve_activations");
        if count().fetch_one(&self.readers).await? > 0 {
            return Ok(());
        }
        let mut writer = self.write().await?;
        if count().fetch_one(&mut *writer.0).await? == 0 {
            let now = chrono::Utc::now();
            writer.add_network(&schematic()).await?;
            let version = writer.add_curves(&Curves::starting(), NO_FIT, now).await?;
            writer.activate_curves(version, "the starting curves, which are assumed", now).await?;
        }
        writer.commit().await
    }

    /// A database of format 1 gets the present starting curves as a new version, which goes into use unless the active
    /// curves were fitted. It is done once, so that whoever puts the old ones back in use can keep them.
    pub(super) async fn renew_starting_curves(&self) -> Result<()> {
        if self.state::<bool>(STARTING_CURVES_RENEWED).await?.is_some() {
            return Ok(());
        }
        let mut writer = self.write().await?;
        if writer.state::<bool>(STARTING_CURVES_RENEWED).await?.is_none() {
            let active = self.active_curves().await?.curves;
            if active.slides.is_none() {
                let now = chrono::Utc::now();
                let version =
                    writer.add_curves(&Curves { wind: active.wind, ..Curves::starting() }, NO_FIT, now).await?;
                let reason = "the new starting curves, which go by the local climate and have a model of landslides";
                if !active.calibrated {
                    writer.activate_curves(version, reason, now).await?;
                }
            }
            writer.set_state(STARTING_CURVES_RENEWED, &true).await?;
        }
        writer.commit().await
    }

    /// The versions of the network and of the curves that are in use.
    pub(crate) async fn versions(&self) -> Result<(i64, i64)> {
        let sql =
            "SELECT (SELECT MAX(version) FROM networks), version FROM curve_activations ORDER BY sequence DESC LIMIT 1";
        Ok(sqlx::query_as(sql).fetch_one(&self.readers).await?)
    }

    pub(crate) async fn network(&self, version: i64) -> Result<Arc<Network>> {
        let cache = || self.networks.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(network) = cache().get(&version) {
            return Ok(network.clone());
        }
        let packed: Vec<u8> = sqlx::query_scalar("SELECT body FROM networks WHERE version = $1")
            .bind(version)
            .fetch_one(&self.readers)
            .await?;
        let network = Arc::new(block_in_place(|| codec::unpack_json::<Network>(&packed))?);
        cache().insert(version, network.clone());
        Ok(network)
    }

    pub(crate) async fn current_network(&self) -> Result<Arc<Network>> {
        let (version, _) = self.versions().await?;
        self.network(version).await
    }

    pub(crate) async fn curves(&self, version: i64) -> Result<Versioned> {
        let model: Option<String> = sqlx::query_scalar("SELECT model FROM curves WHERE version = $1")
            .bind(version)
            .fetch_optional(&self.readers)
            .await?;
        let model = model.ok_or(Error::NoCurves { version })?;
        Ok(Versioned { version, curves: from_json(&model)? })
    }

    pub(crate) async fn active_curves(&self) -> Result<Versioned> {
        let (_, version) = self.versions().await?;
        self.curves(version).await
    }
}

impl Writer {
    /// Puts a network in use and gives its version. The one already in use keeps its version.
    pub(crate) async fn add_network(&mut self, network: &Network) -> Result<i64> {
        let packed = block_in_place(|| codec::pack_json(network))?;
        let latest: Option<(i64, Vec<u8>)> =
            sqlx::query_as("SELECT version, body FROM networks ORDER BY version DESC LIMIT 1")
                .fetch_optional(&mut *self.0)
                .await?;
        let version = match latest {
            Some((version, body)) if body == packed => return Ok(version),
            Some((version, _)) => version + 1,
            None => 1,
        };
        sqlx::query("INSERT INTO networks (version, body) VALUES ($1, $2)")
            .bind(version)
            .bind(packed)
            .execute(&mut *self.0)
            .await?;
        Ok(version)
    }

    pub(crate) async fn add_curves(&mut self, curves: &Curves, fit_json: &str, now: Time) -> Result<i64> {
        let version = self.next_number("SELECT MAX(version) FROM curves").await?;
        sqlx::query("INSERT INTO curves (version, created_at, model, fit) VALUES ($1, $2, $3, $4)")
            .bind(version)
            .bind(now.timestamp())
            .bind(serde_json::to_string(curves)?)
            .bind(fit_json)
            .execute(&mut *self.0)
            .await?;
        Ok(version)
    }

    pub(crate) async fn activate_curves(&mut self, version: i64, reason: &str, now: Time) -> Result<()> {
        let sequence = self.next_number("SELECT MAX(sequence) FROM curve_activations").await?;
        sqlx::query("INSERT INTO curve_activations (sequence, version, activated_at, reason) VALUES ($1, $2, $3, $4)")
            .bind(sequence)
            .bind(version)
            .bind(now.timestamp())
            .bind(reason)
            .execute(&mut *self.0)
            .await?;
        Ok(())
    }
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct VersionFacts {
    pub version: i64,
    pub created: Time,
    pub active: bool,
    pub calibrated: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Activation {
    pub version: i64,
    pub at: Time,
    pub reason: String,
}

impl Store {
    pub(crate) async fn curve_versions(&self) -> Result<Vec<VersionFacts>> {
        let (_, active) = self.versions().await?;
        let sql = "SELECT version, created_at, CAST(CASE WHEN fit = $1 THEN 0 ELSE 1 END AS BIGINT)
                   FROM curves ORDER BY version";
        let rows: Vec<(i64, i64, i64)> = sqlx::query_as(sql).bind(NO_FIT).fetch_all(&self.readers).await?;
        Ok(rows
            .into_iter()
            .map(|(version, at, fitted)| VersionFacts {
                version,
                created: from_seconds(at),
                active: version == active,
                calibrated: fitted == 1,
            })
            .collect())
    }

    pub(crate) async fn activations(&self) -> Result<Vec<Activation>> {
        let rows = sqlx::query_as("SELECT version, activated_at, reason FROM curve_activations ORDER BY sequence")
            .fetch_all(&self.readers)
            .await?;
        Ok(rows.into_iter().map(|(version, at, reason)| Activation { version, at: from_seconds(at), reason }).collect())
    }

    /// How a version was fitted. `None` for the starting curves.
    pub(crate) async fn fit(&self, version: i64) -> Result<Option<Fit>> {
        let fit: Option<String> = sqlx::query_scalar("SELECT fit FROM curves WHERE version = $1")
            .bind(version)
            .fetch_optional(&self.readers)
            .await?;
        fit.map_or(Ok(None), |fit| from_json(&fit))
    }

    /// The latest refits, newest first.
    pub(crate) async fn refits(&self, most: i64) -> Result<Vec<RefitRecord>> {
        let query = sqlx::query_scalar("SELECT body FROM refits ORDER BY sequence DESC LIMIT $1").bind(most);
        each_from_json(query.fetch_all(&self.readers).await?)
    }
}

impl Writer {
    pub(crate) async fn active_version(&mut self) -> Result<i64> {
        Ok(sqlx::query_scalar("SELECT version FROM curve_activations ORDER BY sequence DESC LIMIT 1")
            .fetch_one(&mut *self.0)
            .await?)
    }

    pub(crate) async fn add_refit(&mut self, record: &RefitRecord) -> Result<()> {
        let sequence = self.next_number("SELECT MAX(sequence) FROM refits").await?;
        sqlx::query("INSERT INTO refits (sequence, body) VALUES ($1, $2)")
            .bind(sequence)
            .bind(serde_json::to_string(record)?)
            .execute(&mut *self.0)
            .await?;
        Ok(())
    }
}
