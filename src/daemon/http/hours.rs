//! The routes that give an hour's assessment, or one link's hours.

use std::sync::Arc;

use axum::{
    Json,
    extract::{Query, State},
    http::{StatusCode, header::CONTENT_TYPE},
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

const HISTORY_H: i64 = 72;

#[derive(Deserialize)]
pub(super) struct At {
    pub at: Option<Hour>,
}

/// The hour asked for, or the latest. A stored hour comes without its consequences and outlook.
pub(super) async fn hour(daemon: &DaemonState, at: Option<Hour>) -> Reply<(Assessment, Arc<Network>)> {
    let Some(hour) = at.filter(|&hour| daemon.snapshot().is_none_or(|latest| latest.assessment.summary.hour != hour))
    else {
        return latest(daemon).map(|latest| (latest.assessment.clone(), latest.network.clone()));
    };
    let assessment = daemon
        .store
        .assessment(hour)
        .await?
        .ok_or_else(|| Refusal(StatusCode::NOT_FOUND, format!("{hour} has not been assessed")))?;
    let network = daemon.store.network(assessment.summary.network.version).await?;
    Ok((assessment, network))
}

async fn complete_hour(daemon: &DaemonState, at: Option<Hour>) -> Reply<(Assessment, Arc<Network>)> {
    let (assessment, network) = hour(daemon, at).await?;
    if assessment.summary.consequences.is_some() {
        return Ok((assessment, network));
    }
    let _turn = daemon.heavy_work().await?;
    Ok((complete_stored(&daemon.store, &daemon.roads, assessment).await?, network))
}

pub(super) async fn assessment(State(daemon): App, Query(query): Query<At>) -> Reply<Json<Assessment>> {
    Ok(Json(complete_hour(&daemon, query.at).await?.0))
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

pub(super) async fn history(State(daemon): App, Query(query): Query<OfLink>) -> Reply<Json<Value>> {
    #[derive(Deserialize)]
    struct Columns {
        probability: Vec<Value>,
        low: Vec<Value>,
        high: Vec<Value>,
        rain_mm: std::collections::BTreeMap<String, Vec<Value>>,
    }
    let last = query.at.map_or_else(|| latest(&daemon).map(|latest| latest.assessment.summary.hour), Ok)?;
    let (_turn, mut hours) = (daemon.heavy_work().await?, Vec::new());
    for (summary, columns) in daemon.store.columns::<Columns>(last - (HISTORY_H - 1), last).await? {
        if let Some(link) =
            daemon.store.network(summary.network.version).await?.links.iter().position(|link| link.id == query.link)
        {
            let rain_mm = columns.rain_mm.get("1").map(|hourly| &hourly[link]);
            hours.push(json!({"hour": summary.hour, "probability": columns.probability[link], "low": columns.low[link], "high": columns.high[link], "rain_mm": rain_mm}));
        }
    }
    Ok(Json(json!({"link": query.link, "hours": hours})))
}
