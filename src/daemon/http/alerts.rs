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
    jobs::alert_actions::{act, end_of_silence},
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

/// The body of a request to change an alert or a report.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Order {
    pub by: Option<String>,
    pub steps: Option<usize>,
    until: Option<String>,
    text: Option<String>,
}

impl Order {
    pub(super) fn read(body: &[u8]) -> Reply<Self> {
        if body.is_empty() {
            return Ok(Self::default());
        }
        serde_json::from_slice(body).map_err(|error| Refusal::bad_request(error.to_string()))
    }

    /// With the last word of the path.
    fn action(self, verb: &str, by: String, now: Time) -> Reply<Action> {
        let needed = |name: &str| Refusal::bad_request(format!("`{name}` is needed"));
        match verb {
            "acknowledge" => Ok(Action::Acknowledge { by }),
            "silence" => {
                let until = end_of_silence(&self.until.ok_or_else(|| needed("until"))?, now);
                Ok(Action::Silence { by, until: until.map_err(|error| Refusal::bad_request(error.to_string()))? })
            }
            "note" => Ok(Action::Note { by, text: self.text.ok_or_else(|| needed("text"))? }),
            _ => Err(Refusal::no_such_route()),
        }
    }
}

pub(super) async fn change(
    who: Authorised,
    State(daemon): App,
    Path((id, verb)): Path<(String, String)>,
    body: Bytes,
) -> Reply<Json<Alert>> {
    let (order, now) = (Order::read(&body)?, daemon.clock.now());
    let by = who.by(order.by.as_deref())?;
    let alert = act(&daemon.store, &daemon.topics.prefix, &id, order.action(&verb, by, now)?, now).await??;
    daemon.announce().await?;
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
