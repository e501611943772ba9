//! The routes for curves and incidents.

use axum::{
    Json,
    body::Bytes,
    extract::{Query, State},
    http::StatusCode,
};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{App, Refusal, Reply, guard::Authorised};
use crate::{
    jobs::{
        calibration,
        calibration::{Coverage, VersionReport},
    },
    model::incidents::listing::Listing,
    sources::{files::Source, incidents::log},
};

const ORIGIN: &str = "api";

#[derive(Deserialize)]
pub(super) struct Which {
    version: Option<i64>,
}

pub(super) async fn curves(State(daemon): App, Query(which): Query<Which>) -> Reply<Json<VersionReport>> {
    let report = calibration::version_report(&daemon.store, which.version).await?;
    report.map(Json).ok_or_else(|| Refusal(StatusCode::NOT_FOUND, "there is no such version".into()))
}

pub(super) async fn incidents(State(daemon): App) -> Reply<Json<Listing>> {
    Ok(Json(calibration::listing(&daemon.store, &daemon.config()).await?))
}

/// JSON objects as a table, so that they are read by exactly the rules of a file.
fn as_table(body: &[u8]) -> anyhow::Result<Vec<u8>> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Body {
        Wrapped { incidents: Vec<Map<String, Value>> },
        Many(Vec<Map<String, Value>>),
        One(Map<String, Value>),
    }
    let objects = match serde_json::from_slice(body)
        .map_err(|_| anyhow::anyhow!("the body must be a JSON object, or a list of them"))?
    {
        Body::Wrapped { incidents: objects } | Body::Many(objects) => objects,
        Body::One(object) => vec![object],
    };
    let names: std::collections::BTreeSet<&String> = objects.iter().flat_map(Map::keys).collect();
    anyhow::ensure!(names.len() <= 100, "the objects have over 100 different fields");
    let cell = |value: &Value| value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned());
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(&names)?;
    for object in &objects {
        table.write_record(
            names.iter().map(|name| object.get(*name).filter(|value| !value.is_null()).map(cell).unwrap_or_default()),
        )?;
    }
    Ok(table.into_inner()?)
}

/// Answers 422 if nothing could be used. What was set aside is still kept, with its reason.
pub(super) async fn add_incidents(_: Authorised, State(daemon): App, body: Bytes) -> Reply<(StatusCode, Json<Value>)> {
    let config = daemon.config();
    let entries = as_table(&body)
        .and_then(|table| log::read(&Source::memory(ORIGIN, table), &Default::default(), config.incidents.date_order));
    let entries = entries.map_err(|error| Refusal(StatusCode::BAD_REQUEST, format!("{error:#}")))?;
    let intake = calibration::take_in(&daemon.store, &config, &entries, Coverage::Running(ORIGIN)).await?;
    let mut reply = json!(intake);
    (reply["incidents"], reply["not_placed"]) = (json!(intake.listing.incidents), json!(intake.listing.set_aside));
    Ok((
        if intake.set_aside > 0 && intake.placed == 0 { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK },
        Json(reply),
    ))
}
