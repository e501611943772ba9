//! HTTP: metrics, health and the JSON API.

pub(crate) mod guard;
mod hours;
mod learning;

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, State},
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
    routing::get,
};
use serde_json::json;

use super::{messages::expires, snapshot::Snapshot};
use crate::daemon::shared::Shared;

type App = State<Arc<Shared>>;
type Reply<T> = Result<T, Refusal>;

/// An error as a status and `{"error": "..."}`.
struct Refusal(StatusCode, String);

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let challenge = (self.0 == StatusCode::UNAUTHORIZED).then_some([("www-authenticate", "Bearer")]);
        (self.0, challenge, Json(json!({"error": self.1}))).into_response()
    }
}

impl From<anyhow::Error> for Refusal {
    fn from(error: anyhow::Error) -> Self {
        tracing::error!("a request failed: {error:#}");
        Self(StatusCode::SERVICE_UNAVAILABLE, "the database cannot be used; see the daemon's log".into())
    }
}

fn latest(shared: &Shared) -> Reply<Arc<Snapshot>> {
    shared.snapshot().ok_or_else(|| Refusal(StatusCode::SERVICE_UNAVAILABLE, "no hour has been assessed yet".into()))
}

pub(crate) fn router(shared: Arc<Shared>) -> Router {
    Router::new()
        .route("/metrics", get(metrics))
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(ready))
        .route("/api/v1/assessment", get(hours::assessment))
        .route("/api/v1/links.geojson", get(hours::links))
        .route(
            "/api/v1/alerts",
            get(async |State(shared): App| latest(&shared).map(|latest| Json(json!({"alerts": latest.alerts})))),
        )
        .route("/api/v1/curves", get(learning::curves))
        .route("/api/v1/incidents", get(learning::incidents).post(learning::add_incidents))
        .layer(DefaultBodyLimit::max(crate::limits::REQUEST_BYTES))
        .fallback(async || Refusal(StatusCode::NOT_FOUND, "there is no such route".into()))
        .with_state(shared)
}

async fn metrics(State(shared): App) -> Reply<impl IntoResponse> {
    let text = shared.metrics.exposition()? + shared.snapshot().as_ref().map_or("", |latest| &latest.exposition);
    Ok(([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

/// Ready means that there is an assessment, and that it is not out of date.
async fn ready(State(shared): App) -> Reply<&'static str> {
    let hour = latest(&shared)?.assessment.summary.hour;
    match shared.clock.now() > expires(hour) {
        true => {
            Err(Refusal(StatusCode::SERVICE_UNAVAILABLE, format!("the last assessment, of {hour}, is out of date")))
        }
        false => Ok("ready\n"),
    }
}
