//! HTTP: the map, metrics, health and the JSON API, which `docs/openapi.json` describes.

mod alerts;
mod calibration;
pub(super) mod connections;
mod guard;
mod hours;
mod incidents;
mod page;
mod reports;
mod tiles;

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, Request, State},
    http::{
        HeaderValue, StatusCode,
        header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE},
    },
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use serde_json::json;

use super::state::DaemonState;
use crate::{
    base::limits,
    jobs::alert_actions::Refused,
    publish::{messages::expires, snapshot::Snapshot},
};

type App = State<Arc<DaemonState>>;
type Reply<T> = Result<T, Refusal>;

/// No reply may be served stale, or taken for anything but what it says it is.
const HEADERS: [(&str, &str); 2] = [("x-content-type-options", "nosniff"), ("cache-control", "no-store")];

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

impl From<Refused> for Refusal {
    fn from(why: Refused) -> Self {
        match why {
            Refused::NotActive | Refused::NoSuchReport => Self::not_found(why.to_string()),
            _ => Self::bad_request(why.to_string()),
        }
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
        .route("/api/v1/incidents", get(calibration::incidents).post(incidents::add))
        .route("/api/v1/reports", get(reports::recent))
        .route("/api/v1/reports/{id}/{verb}", post(reports::change))
        .route("/api/v1/what-if", get(reports::what_if))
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
    response.headers_mut().insert(CONTENT_SECURITY_POLICY, content_policy(&daemon)?);
    Ok(response)
}

/// The page can run no script but its own, and load nothing from elsewhere but the tiles that have been asked for.
fn content_policy(daemon: &DaemonState) -> anyhow::Result<HeaderValue> {
    let tiles = daemon.config().http.tiles_url.as_ref().map(|url| format!(" {}", url.origin())).unwrap_or_default();
    let policy = format!("default-src 'self'; img-src 'self' data: blob:{tiles}; base-uri 'none'; form-action 'none'");
    Ok(policy.try_into()?)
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
