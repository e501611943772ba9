//! The routes that give an hour's assessment, or one link's hours.

use std::{collections::BTreeMap, sync::Arc};

use axum::{
    Json,
    extract::{Query, State},
    http::header::CONTENT_TYPE,
    response::IntoResponse,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{App, Refusal, Reply, latest};
use crate::{
    base::time::Hour,
    daemon::state::DaemonState,
    jobs::complete_hour::complete_stored,
    model::{assessment::report::Assessment, network::Network},
    publish::geojson,
};

/// The length of a link's history, with the hour asked for.
const HISTORY_H: i64 = 72;

#[derive(Deserialize)]
pub(super) struct At {
    pub at: Option<Hour>,
}

/// The hour asked for, or the latest. A stored hour comes without its consequences and outlook.
pub(super) async fn hour(daemon: &DaemonState, at: Option<Hour>) -> Reply<(Assessment, Arc<Network>)> {
    let is_latest = |hour: Hour| daemon.snapshot().is_some_and(|latest| latest.assessment.summary.hour == hour);
    match at {
        Some(hour) if !is_latest(hour) => stored_hour(daemon, hour).await,
        _ => {
            let latest = latest(daemon)?;
            Ok((latest.assessment.clone(), latest.network.clone()))
        }
    }
}

async fn stored_hour(daemon: &DaemonState, hour: Hour) -> Reply<(Assessment, Arc<Network>)> {
    let Some(assessment) = daemon.store.assessment(hour).await? else {
        return Err(Refusal::not_found(format!("{hour} has not been assessed")));
    };
    let network = daemon.store.network(assessment.summary.network.version).await?;
    Ok((assessment, network))
}

pub(super) async fn complete_hour(daemon: &DaemonState, at: Option<Hour>) -> Reply<(Assessment, Arc<Network>)> {
    let (assessment, network) = hour(daemon, at).await?;
    if assessment.summary.consequences.is_some() {
        return Ok((assessment, network));
    }
    let _turn = daemon.heavy_work().await?;
    Ok((complete_stored(&daemon.store, &daemon.config(), &daemon.roads, assessment).await?, network))
}

pub(super) async fn assessment(State(daemon): App, Query(query): Query<At>) -> Reply<Json<Assessment>> {
    let (assessment, _) = complete_hour(&daemon, query.at).await?;
    Ok(Json(assessment))
}

pub(super) async fn links(State(daemon): App, Query(query): Query<At>) -> Reply<impl IntoResponse> {
    let (assessment, network) = complete_hour(&daemon, query.at).await?;
    Ok(([(CONTENT_TYPE, "application/geo+json")], geojson::assessed(&network, &assessment).to_string()))
}

#[derive(Deserialize)]
pub(super) struct OfLink {
    link: String,
    at: Option<Hour>,
}

/// The part of a stored hour that a history needs. Each list has an entry for every link.
#[derive(Deserialize)]
struct Columns {
    probability: Vec<Value>,
    low: Vec<Value>,
    high: Vec<Value>,
    /// By the window's length in hours.
    rain_mm: BTreeMap<String, Vec<Value>>,
}

pub(super) async fn history(State(daemon): App, Query(query): Query<OfLink>) -> Reply<Json<Value>> {
    let last = match query.at {
        Some(hour) => hour,
        None => latest(&daemon)?.assessment.summary.hour,
    };
    let first = last - (HISTORY_H - 1);
    let _turn = daemon.heavy_work().await?;
    let mut hours = Vec::new();
    for (summary, columns) in daemon.store.columns::<Columns>(first, last).await? {
        let network = daemon.store.network(summary.network.version).await?;
        let Some(link) = network.links.iter().position(|link| link.id == query.link) else { continue };
        hours.push(json!({
            "hour": summary.hour,
            "probability": columns.probability[link],
            "low": columns.low[link],
            "high": columns.high[link],
            "rain_mm": columns.rain_mm.get("1").map(|hourly| &hourly[link]),
        }));
    }
    Ok(Json(json!({"link": query.link, "hours": hours})))
}
