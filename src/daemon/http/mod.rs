//! HTTP: the map, metrics, health and the JSON API, which `docs/openapi.json` describes.

mod alerts;
mod calibration;
pub(super) mod connections;
mod guard;
mod hours;
mod page;

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, Request, State},
    http::{HeaderValue, StatusCode, header::CONTENT_TYPE},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use serde_json::json;

use super::state::DaemonState;
use crate::{
    base::limits,
    publish::{messages::expires, snapshot::Snapshot},
};

type App = State<Arc<DaemonState>>;
type Reply<T> = Result<T, Refusal>;

/// The page can load nothing from elsewhere and run no script but its own, and no reply may be served stale.
const HEADERS: [(&str, &str); 3] = [
    ("content-security-policy", "default-src 'self'; img-src 'self' data: blob:; base-uri 'none'; form-action 'none'"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-store"),
];

/// An error as a status and `{"error": "..."}`.
struct Refusal {
    status: StatusCode,
    why: String,
}

impl Refusal {
    fn new(status: StatusCode, why: impl Into<String>) -> Self {
        Self { status, why: why.into() }
    }

    fn bad_request(why: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, why)
    }

    fn not_found(why: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, why)
    }

    fn no_such_route() -> Self {
        Self::not_found("there is no such route")
    }

    fn unavailable(why: impl Into<String>) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, why)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let challenge = (self.status == StatusCode::UNAUTHORIZED).then_some([("www-authenticate", "Bearer")]);
        (self.status, challenge, Json(json!({"error": self.why}))).into_response()
    }
}

impl From<anyhow::Error> for Refusal {
    fn from(error: anyhow::Error) -> Self {
        tracing::error!("a request failed: {error:#}");
        Self::unavailable("the database cannot be used, or this daemon is the standby; see its log")
    }
}

fn latest(daemon: &DaemonState) -> Reply<Arc<Snapshot>> {
    daemon.snapshot().ok_or_else(|| Refusal::unavailable("no hour has been assessed yet"))
}

pub(super) fn router(daemon: Arc<DaemonState>) -> Router {
    page::routes()
        .route("/api/v1/assessment", get(hours::assessment))
        .route("/api/v1/links.geojson", get(hours::links))
        .route("/api/v1/history", get(hours::history))
        .route("/api/v1/alerts", get(alerts::active))
        .route("/api/v1/alerts.atom", get(alerts::atom))
        .route("/api/v1/alerts/{id}/{verb}", post(alerts::change))
        .route("/api/v1/events", get(alerts::events))
        .route("/api/v1/cap/{file}", get(alerts::cap))
        .route("/api/v1/curves", get(calibration::curves))
        .route("/api/v1/incidents", get(calibration::incidents).post(calibration::add_incidents))
        .fallback(async || Refusal::no_such_route())
        .layer(DefaultBodyLimit::max(limits::REQUEST_BYTES))
        .layer(middleware::from_fn_with_state(daemon.clone(), limited))
        // These come after the limits, so that a flood of other requests cannot make the daemon look dead.
        .route("/metrics", get(metrics))
        .route("/healthz", get(async || "ok\n"))
        .route("/readyz", get(ready))
        .with_state(daemon)
}

async fn limited(State(daemon): App, request: Request, next: Next) -> Reply<Response> {
    guard::within(&daemon.requests)?;
    let slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the request took too long");
    let mut response = tokio::time::timeout(limits::REQUEST_TIME, next.run(request)).await.map_err(slow)?;
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    Ok(response)
}

async fn metrics(State(daemon): App) -> Reply<impl IntoResponse> {
    let mut text = daemon.metrics.exposition()?;
    if let Some(latest) = daemon.snapshot() {
        text += &latest.exposition;
    }
    Ok(([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

/// Ready means that there is an assessment that is not out of date, and that the last cycle did not fail.
async fn ready(State(daemon): App) -> Reply<&'static str> {
    if let Some(fault) = daemon.fault() {
        return Err(Refusal::unavailable(fault.to_string()));
    }
    let hour = latest(&daemon)?.assessment.summary.hour;
    if daemon.clock.now() > expires(hour) {
        return Err(Refusal::unavailable(format!("the last assessment, of {hour}, is out of date")));
    }
    Ok("ready\n")
}
