//! The routes for alerts: listing, searching, acting, CAP and Atom.

use axum::{
    Json,
    body::Bytes,
    extract::{Path, Query, State},
    http::{StatusCode, header::CONTENT_TYPE},
    response::IntoResponse,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{App, Refusal, Reply, guard::Authorised, latest};
use crate::{
    base::time::Time,
    jobs::alert_actions::{Refused, act},
    model::alerts::{Alert, Event, actions::Action},
    publish::{cap, messages::expires},
    store::alerts::EventSearch,
};

const MOST_EVENTS: usize = 10_000;
const ATOM_EVENTS: usize = 200;

pub(super) async fn active(State(daemon): App) -> Reply<Json<Value>> {
    let latest = latest(&daemon)?;
    let hour = latest.assessment.summary.hour;
    Ok(Json(json!({"hour": hour, "expires": expires(hour), "alerts": latest.alerts})))
}

pub(super) async fn events(State(daemon): App, Query(mut search): Query<EventSearch>) -> Reply<Json<Value>> {
    search.limit = search.limit.map(|limit| limit.min(MOST_EVENTS));
    Ok(Json(json!({"events": daemon.store.events(&search).await?})))
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Order {
    by: Option<String>,
    until: Option<Time>,
}

pub(super) async fn change(
    _: Authorised,
    State(daemon): App,
    Path((id, verb)): Path<(String, String)>,
    body: Bytes,
) -> Reply<Json<Alert>> {
    let bad = |why: String| Refusal(StatusCode::BAD_REQUEST, why);
    let order: Order = if body.is_empty() {
        Order::default()
    } else {
        serde_json::from_slice(&body).map_err(|error| bad(error.to_string()))?
    };
    let by = order.by.unwrap_or_else(|| "an operator".into());
    let action = match verb.as_str() {
        "acknowledge" => Action::Acknowledge { by },
        "silence" => Action::Silence { by, until: order.until.ok_or_else(|| bad("`until` is needed".into()))? },
        _ => return Err(Refusal(StatusCode::NOT_FOUND, "there is no such route".into())),
    };
    let alert = act(&daemon.store, &daemon.topics.prefix, &id, action, daemon.clock.now()).await?;
    let alert = alert.map_err(|why| {
        Refusal(
            if matches!(why, Refused::NotActive) { StatusCode::NOT_FOUND } else { StatusCode::BAD_REQUEST },
            why.to_string(),
        )
    })?;
    daemon.wake_outputs();
    daemon.refresh_alerts().await?;
    Ok(Json(alert))
}

pub(super) async fn cap(State(daemon): App, Path(file): Path<String>) -> Reply<impl IntoResponse> {
    let missing = || Refusal(StatusCode::NOT_FOUND, "there is no such message".into());
    let id = file.trim_end_matches(".xml");
    let alert = Some(
        id.rsplit_once('.')
            .filter(|(alert, _)| !alert.is_empty() && !alert.contains('\0'))
            .ok_or_else(missing)?
            .0
            .to_owned(),
    );
    let events =
        daemon.store.events(&EventSearch { alert, limit: Some(MOST_EVENTS), ..EventSearch::default() }).await?;
    let messages: Vec<&Event> = events.iter().filter(|event| cap::is_message(event)).collect();
    let through = messages.iter().position(|event| event.id == id).ok_or_else(missing)?;
    let text =
        cap::message(&messages[..=through], &*daemon.store.current_network().await?, &daemon.config().alerts.sender)
            .ok_or_else(missing)?;
    Ok(([(CONTENT_TYPE, "application/cap+xml")], text))
}

/// The newest messages, and all from the last day, within which every active alert has been renewed.
pub(super) async fn atom(State(daemon): App) -> Reply<impl IntoResponse> {
    let day = EventSearch {
        from: Some(latest(&daemon)?.assessment.summary.hour - 24),
        limit: Some(MOST_EVENTS),
        ..EventSearch::default()
    };
    let mut events = daemon.store.events(&day).await?;
    if events.len() < ATOM_EVENTS {
        events = daemon.store.events(&EventSearch { limit: Some(ATOM_EVENTS), ..EventSearch::default() }).await?;
    }
    let messages: Vec<&Event> = events.iter().rev().filter(|event| cap::is_message(event)).collect();
    Ok((
        [(CONTENT_TYPE, "application/atom+xml")],
        cap::atom(&messages, &daemon.config().alerts.sender, daemon.clock.now()),
    ))
}
