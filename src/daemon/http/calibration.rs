//! The routes for curves and incidents.

use std::collections::BTreeSet;

use anyhow::{Result, anyhow, ensure};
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
    jobs::calibration::{self, Coverage, VersionReport},
    model::incidents::listing::Listing,
    sources::{files::Source, incidents::log},
};

/// What incidents that come this way are said to be from.
const ORIGIN: &str = "api";
/// Each field is a column of every row, so many different ones would make a small body into a vast table.
const MOST_FIELDS: usize = 100;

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

type Object = Map<String, Value>;

/// The shapes in which incidents may be sent.
#[derive(Deserialize)]
#[serde(untagged)]
enum Body {
    Wrapped { incidents: Vec<Object> },
    Many(Vec<Object>),
    One(Object),
}

/// JSON objects as a table, so that they are read by exactly the rules of a file.
fn as_table(body: &[u8]) -> Result<Vec<u8>> {
    let body =
        serde_json::from_slice(body).map_err(|_| anyhow!("the body must be a JSON object, or a list of them"))?;
    let objects = match body {
        Body::Wrapped { incidents: objects } | Body::Many(objects) => objects,
        Body::One(object) => vec![object],
    };
    let names: BTreeSet<&String> = objects.iter().flat_map(Map::keys).collect();
    ensure!(names.len() <= MOST_FIELDS, "the objects have over {MOST_FIELDS} different fields");
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(&names)?;
    for object in &objects {
        table.write_record(names.iter().map(|&name| cell(object.get(name))))?;
    }
    Ok(table.into_inner()?)
}

fn cell(field: Option<&Value>) -> String {
    match field {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.trim().to_owned(),
        Some(other) => other.to_string(),
    }
}

/// Answers 422 if nothing could be used. What was set aside is still kept, with its reason.
pub(super) async fn add_incidents(_: Authorised, State(daemon): App, body: Bytes) -> Reply<(StatusCode, Json<Value>)> {
    let config = daemon.config();
    let refusal = |error: anyhow::Error| Refusal::bad_request(format!("{error:#}"));
    let table = Source::memory(ORIGIN, as_table(&body).map_err(refusal)?);
    let entries = log::read(&table, &Default::default(), config.incidents.date_order).map_err(refusal)?;
    let intake = calibration::take_in(&daemon.store, &config, &entries, Coverage::Running(ORIGIN)).await?;
    let mut reply = json!(intake);
    reply["incidents"] = json!(intake.listing.incidents);
    reply["not_placed"] = json!(intake.listing.set_aside);
    let nothing_was_usable = intake.set_aside > 0 && intake.placed == 0;
    let status = if nothing_was_usable { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
    Ok((status, Json(reply)))
}
