//! The routes for alerts: listing, searching, acting, CAP and Atom.

use anyhow::Context;
use axum::{
    Json,
    body::Bytes,
    extract::{Path, Query, State},
    http::header::CONTENT_TYPE,
    response::IntoResponse,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{App, Refusal, Reply, guard::Authorised, latest};
use crate::{
    base::{time::Time, units::HOURS_PER_DAY},
    jobs::alert_actions::{Refused, act},
    model::alerts::{Alert, Event, actions::Action},
    publish::{atom, cap, messages::expires},
    store::alerts::EventSearch,
};

/// The most that one request reads.
const MOST_EVENTS: usize = 10_000;
/// The Atom feed looks back over at least this many.
const ATOM_EVENTS: usize = 200;

pub(super) async fn active(State(daemon): App) -> Reply<Json<Value>> {
    let latest = latest(&daemon)?;
    let hour = latest.assessment.summary.hour;
    Ok(Json(json!({"hour": hour, "expires": expires(hour), "alerts": latest.alerts})))
}

pub(super) async fn events(State(daemon): App, Query(mut search): Query<EventSearch>) -> Reply<Json<Value>> {
    search.limit = search.limit.map(|limit| limit.min(MOST_EVENTS));
    Ok(Json(json!({"events": daemon.search(&search).await?})))
}

/// The body of a request to change an alert.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Order {
    by: Option<String>,
    until: Option<Time>,
}

/// What the last word of the path and the body ask for.
fn action(verb: &str, body: &[u8]) -> Reply<Action> {
    let order: Order = if body.is_empty() {
        Order::default()
    } else {
        serde_json::from_slice(body).map_err(|error| Refusal::bad_request(error.to_string()))?
    };
    let by = order.by.unwrap_or_else(|| "an operator".into());
    match (verb, order.until) {
        ("acknowledge", _) => Ok(Action::Acknowledge { by }),
        ("silence", Some(until)) => Ok(Action::Silence { by, until }),
        ("silence", None) => Err(Refusal::bad_request("`until` is needed")),
        _ => Err(Refusal::no_such_route()),
    }
}

pub(super) async fn change(
    _: Authorised,
    State(daemon): App,
    Path((id, verb)): Path<(String, String)>,
    body: Bytes,
) -> Reply<Json<Alert>> {
    let action = action(&verb, &body)?;
    let outcome = act(&daemon.store, &daemon.topics.prefix, &id, action, daemon.clock.now()).await?;
    let alert = outcome.map_err(|why| match why {
        Refused::NotActive => Refusal::not_found(why.to_string()),
        _ => Refusal::bad_request(why.to_string()),
    })?;
    daemon.wake_outputs();
    daemon.refresh_alerts().await?;
    Ok(Json(alert))
}

/// An event's id is its alert's id, a full stop and a number.
fn alert_of(event_id: &str) -> Option<&str> {
    let (alert, _) = event_id.rsplit_once('.')?;
    let could_be_stored = !alert.is_empty() && !alert.contains('\0');
    could_be_stored.then_some(alert)
}

pub(super) async fn cap(State(daemon): App, Path(file): Path<String>) -> Reply<impl IntoResponse> {
    let missing = || Refusal::not_found("there is no such message");
    let id = file.trim_end_matches(".xml");
    let alert = alert_of(id).ok_or_else(missing)?;
    let search = EventSearch { alert: Some(alert.to_owned()), limit: Some(MOST_EVENTS), ..EventSearch::default() };
    let events = daemon.messages(&search).await?;
    let messages: Vec<&Event> = events.iter().filter(|event| cap::is_message(event)).collect();
    let wanted = messages.iter().position(|event| event.id == id).ok_or_else(missing)?;
    let network = daemon.store.current_network().await?;
    let message = cap::message(&messages[..=wanted], &network, &daemon.config().alerts.sender);
    let message = message.context("the CAP message cannot be written")?.ok_or_else(missing)?;
    Ok(([(CONTENT_TYPE, "application/cap+xml")], message))
}

/// The newest messages, and all from the last day, within which every active alert has been renewed.
pub(super) async fn atom(State(daemon): App) -> Reply<impl IntoResponse> {
    let a_day_ago = latest(&daemon)?.assessment.summary.hour - HOURS_PER_DAY;
    let last_day = EventSearch { from: Some(a_day_ago), limit: Some(MOST_EVENTS), ..EventSearch::default() };
    let mut events = daemon.messages(&last_day).await?;
    if events.len() < ATOM_EVENTS {
        let newest = EventSearch { limit: Some(ATOM_EVENTS), ..EventSearch::default() };
        events = daemon.messages(&newest).await?;
    }
    let messages: Vec<&Event> = events.iter().rev().filter(|event| cap::is_message(event)).collect();
    let feed = atom::feed(&messages, &daemon.config().alerts.sender, daemon.clock.now());
    Ok(([(CONTENT_TYPE, "application/atom+xml")], feed.context("the Atom feed cannot be written")?))
}
