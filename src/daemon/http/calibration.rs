//! The routes that give the curves and the incident log.

use axum::{
    Json,
    extract::{Query, State},
};
use serde::Deserialize;

use super::{App, Refusal, Reply};
use crate::{
    jobs::calibration::{self, VersionReport},
    model::incidents::listing::Listing,
};

#[derive(Deserialize)]
pub(super) struct Which {
    version: Option<i64>,
}

pub(super) async fn curves(State(daemon): App, Query(which): Query<Which>) -> Reply<Json<VersionReport>> {
    let report = calibration::version_report(&daemon.store, which.version).await?;
    report.map(Json).ok_or_else(|| Refusal::not_found("there is no such version"))
}

pub(super) async fn incidents(State(daemon): App) -> Reply<Json<Listing>> {
    Ok(Json(calibration::listing(&daemon.store, &daemon.config()).await?))
}
