//! The routes that give an hour's assessment.

use std::sync::Arc;

use axum::{
    Json,
    extract::{Query, State},
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
};
use serde::Deserialize;

use super::{App, Refusal, Reply, latest};
use crate::{assessment::report::Assessment, daemon::shared::Shared, network::Network, publish::geojson, time::Hour};

#[derive(Deserialize)]
pub(super) struct At {
    at: Option<Hour>,
}

/// The hour asked for, or the latest.
async fn hour(shared: &Shared, at: Option<Hour>) -> Reply<(Assessment, Arc<Network>)> {
    let Some(hour) = at.filter(|&hour| shared.snapshot().is_none_or(|latest| latest.assessment.summary.hour != hour))
    else {
        return latest(shared).map(|latest| (latest.assessment.clone(), latest.network.clone()));
    };
    let assessment = shared
        .store
        .assessment(hour)
        .await?
        .ok_or_else(|| Refusal(StatusCode::NOT_FOUND, format!("{hour} has not been assessed")))?;
    let network = shared.store.network(assessment.summary.network.version).await?;
    Ok((assessment, network))
}

pub(super) async fn assessment(State(shared): App, Query(query): Query<At>) -> Reply<Json<Assessment>> {
    Ok(Json(hour(&shared, query.at).await?.0))
}

pub(super) async fn links(State(shared): App, Query(query): Query<At>) -> Reply<impl IntoResponse> {
    let (assessment, network) = hour(&shared, query.at).await?;
    Ok(([(CONTENT_TYPE, "application/geo+json")], geojson::assessed(&network, &assessment).to_string()))
}
