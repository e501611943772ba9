//! Posted incidents: rows for the log, and live reports.

use std::collections::BTreeSet;

use anyhow::{Result, anyhow, ensure};
use axum::{Json, body::Bytes, extract::State, http::StatusCode};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{App, Refusal, Reply, guard::Authorised, reports::Shown};
use crate::{
    base::text::key,
    config::Config,
    daemon::state::DaemonState,
    jobs::calibration::{self, Coverage, Intake},
    model::incidents::{
        Entry, Outcome, Snapper,
        reports::{self, Report},
    },
    sources::{
        account::Reader,
        files::Source,
        incidents::{
            live::{self, Marks, Told},
            log,
        },
    },
};

/// What rows that come this way are said to be from.
const ORIGIN: &str = "api";
/// Each field is a column of every row, so many different ones would make a small body into a vast table.
const MOST_FIELDS: usize = 100;
/// Each is published by itself, while other writers wait.
const MOST_REPORTS: usize = 100;

type Object = Map<String, Value>;

/// The shapes in which incidents may be sent.
#[derive(Deserialize)]
#[serde(untagged)]
enum Body {
    Wrapped { incidents: Vec<Object> },
    Many(Vec<Object>),
    One(Object),
}

fn objects(body: &[u8]) -> Result<Vec<Object>> {
    match serde_json::from_slice(body).map_err(|_| anyhow!("the body must be a JSON object, or a list of them"))? {
        Body::Wrapped { incidents: objects } | Body::Many(objects) => Ok(objects),
        Body::One(object) => Ok(vec![object]),
    }
}

/// JSON objects as a table, so that they are read by exactly the rules of a file.
fn as_table(objects: &[Object]) -> Result<Source> {
    let names: BTreeSet<&String> = objects.iter().flat_map(Map::keys).collect();
    ensure!(names.len() <= MOST_FIELDS, "the objects have over {MOST_FIELDS} different fields");
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(&names)?;
    for object in objects {
        table.write_record(names.iter().map(|&name| cell(object.get(name))))?;
    }
    Ok(Source::memory(ORIGIN, table.into_inner()?))
}

fn cell(field: Option<&Value>) -> String {
    match field {
        None | Some(Value::Null) => String::new(),
        Some(Value::String(text)) => text.trim().to_owned(),
        Some(other) => other.to_string(),
    }
}

fn reader(config: &Config) -> Reader {
    Reader::default().with_date_order(config.incidents.date_order)
}

fn unreadable(error: anyhow::Error) -> Refusal {
    Refusal::bad_request(format!("{error:#}"))
}

/// What a request holds. A report comes with who made it.
#[derive(Default)]
struct Sorted {
    rows: Vec<Object>,
    reports: Vec<(Told, String)>,
}

/// Whether any of its fields could make it a report, which spares a long log from being read a row at a time.
fn could_be_live(object: &Object, known_ids: &BTreeSet<String>) -> bool {
    let says_live =
        |name: &str, value: &Value| key(name) == "live" && !matches!(value, Value::Bool(false) | Value::Null);
    object.iter().any(|(name, value)| says_live(name, value) || known_ids.contains(&cell(Some(value))))
}

async fn sort(objects: Vec<Object>, who: &Authorised, daemon: &DaemonState, config: &Config) -> Reply<Sorted> {
    let known_ids = daemon.store.report_ids().await?;
    let mut sorted = Sorted::default();
    for object in objects {
        if could_be_live(&object, &known_ids) {
            let table = as_table(std::slice::from_ref(&object)).map_err(unreadable)?;
            let (marks, told) = live::read(&table, &reader(config)).map_err(unreadable)?;
            if is_report(&marks, daemon).await? {
                sorted.reports.push((told.map_err(unreadable)?, who.by(marks.by.as_deref())?));
                continue;
            }
        }
        sorted.rows.push(object);
    }
    if sorted.reports.len() > MOST_REPORTS {
        return Err(Refusal::bad_request(format!("a request can hold {MOST_REPORTS} live reports at most")));
    }
    Ok(sorted)
}

/// Without `live`, a report's id can change or end it, but cannot bring it back.
async fn is_report(marks: &Marks, daemon: &DaemonState) -> Result<bool> {
    let known = match &marks.id {
        Some(id) => daemon.store.report(id).await?.filter(|report| report.state().is_some()),
        None => None,
    };
    Ok(marks.is_live || known.is_some_and(|report| marks.has_end || report.reported().is_some()))
}

/// Answers 422 if nothing could be used. A row that is set aside is still kept, with its reason.
pub(super) async fn add(who: Authorised, State(daemon): App, body: Bytes) -> Reply<(StatusCode, Json<Value>)> {
    let config = daemon.config();
    let Sorted { rows, reports } = sort(objects(&body).map_err(unreadable)?, &who, &daemon, &config).await?;
    let mut intake = Intake::default();
    if reports.is_empty() || !rows.is_empty() {
        let table = as_table(&rows).map_err(unreadable)?;
        let entries = log::read_posted(&table, &reader(&config)).map_err(unreadable)?;
        intake = calibration::take_in(&daemon.store, &config, &entries, Coverage::Running(ORIGIN)).await?;
    }
    let taken = take_reports(&reports, &daemon, &config, &mut intake).await?;

    let mut reply = json!(intake);
    reply["incidents"] = json!(intake.listing.incidents);
    reply["not_placed"] = json!(intake.listing.set_aside);
    let nothing_was_usable = intake.set_aside > 0 && intake.placed == 0 && taken.is_empty();
    reply["reports"] = json!(taken);
    let status = if nothing_was_usable { StatusCode::UNPROCESSABLE_ENTITY } else { StatusCode::OK };
    Ok((status, Json(reply)))
}

/// They are also counted in `intake`, as the log has them.
async fn take_reports(
    told: &[(Told, String)],
    daemon: &DaemonState,
    config: &Config,
    intake: &mut Intake,
) -> Result<Vec<Shown>> {
    if told.is_empty() {
        return Ok(Vec::new());
    }
    let roads = daemon.current_roads().await?;
    let desk = daemon.desk(&roads, config);
    let (outcomes, changes) = desk.take(told).await?;
    daemon.announce().await?;

    let entry = |(outcome, (told, _)): (&Result<Report>, &(Told, String))| match outcome {
        Ok(report) => report.entry(),
        Err(why) => Some(Entry {
            id: told.id.clone().unwrap_or_default(),
            origin: reports::ORIGIN.into(),
            outcome: Outcome::SetAside(why.to_string()),
            raw: told.description.clone().unwrap_or_default(),
            left_out_at: None,
        }),
    };
    let entries: Vec<Entry> = outcomes.iter().zip(told).filter_map(entry).collect();
    intake.add(Snapper::new(&roads.network, config.incidents.snap_m).list(&entries), changes);
    Ok(outcomes.into_iter().flatten().map(|report| Shown::new(report, &desk)).collect())
}
