//! The routes for live reports, and for what a closure would do.

use axum::{
    Json,
    body::Bytes,
    extract::{Path, Query, State},
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::task::block_in_place;

use super::{App, Refusal, Reply, alerts::Order, guard::Authorised, hours::complete_hour};
use crate::{
    base::time::{Hour, Time},
    jobs::reports::{Desk, Verb},
    model::{
        alerts::{level_in, wording},
        assessment::{consequences::WayRound, known::Known},
        incidents::reports::{self, Report, Reported, Step},
        network::places::name_of,
    },
};

/// A report that has ended is listed for this long, so that the next shift can see it, and a slip can be undone.
const LISTED_FOR: chrono::Duration = chrono::Duration::days(1);

/// A report as it stands on the network in use.
#[derive(Serialize)]
pub(super) struct Shown {
    id: String,
    /// Null once it has been taken back.
    state: Option<reports::State>,
    link: Option<String>,
    road: Option<String>,
    near: String,
    easting: f64,
    northing: f64,
    what: String,
    steps: Vec<Step>,
    confirmed: Time,
    needs_confirming: bool,
}

impl Shown {
    pub(super) fn new(report: Report, desk: &Desk<'_>) -> Self {
        let network = &desk.roads.network;
        let found = desk.on_link(&report);
        let place = found.as_ref().map_or(report.place, |found| found.place);
        let link = found.map(|found| &network.links[found.link]);
        Self {
            state: report.state(),
            what: report.what(),
            link: link.map(|link| link.id.clone()),
            needs_confirming: report.needs_confirming(desk.now),
            road: link.map(|link| link.road.clone()).or(report.road),
            near: name_of(place),
            easting: place.easting.round(),
            northing: place.northing.round(),
            id: report.id,
            steps: report.steps,
            confirmed: report.confirmed,
        }
    }
}

pub(super) async fn recent(State(daemon): App) -> Reply<Json<Value>> {
    let (roads, config) = (daemon.current_roads().await?, daemon.config());
    let desk = daemon.desk(&roads, &config);
    let recent = daemon.store.reports_between(desk.now - LISTED_FOR, Time::MAX_UTC).await?;
    let shown = recent.into_iter().filter(|report| report.state().is_some()).map(|report| Shown::new(report, &desk));
    Ok(Json(json!({"reports": Vec::from_iter(shown)})))
}

pub(super) async fn change(
    who: Authorised,
    State(daemon): App,
    Path((id, verb)): Path<(String, String)>,
    body: Bytes,
) -> Reply<Json<Shown>> {
    let order = Order::read(&body)?;
    let verb = match verb.as_str() {
        "confirm" => Verb::Confirm,
        "reopen" => Verb::Reopen,
        "undo" => Verb::Undo { of_steps: order.steps },
        _ => return Err(Refusal::no_such_route()),
    };
    let by = who.by(order.by.as_deref())?;
    let (roads, config) = (daemon.current_roads().await?, daemon.config());
    let desk = daemon.desk(&roads, &config);
    let report = desk.act(&id, verb, &by).await??;
    daemon.announce().await?;
    Ok(Json(Shown::new(report, &desk)))
}

#[derive(Deserialize)]
pub(super) struct OfLink {
    link: String,
    at: Option<Hour>,
}

/// It changes nothing.
pub(super) async fn what_if(State(daemon): App, Query(query): Query<OfLink>) -> Reply<Json<Value>> {
    let (assessment, network) = complete_hour(&daemon, query.at).await?;
    let link = network.links.iter().position(|link| link.id == query.link);
    let link = link.ok_or_else(|| Refusal::not_found("no link has this id"))?;
    let roads = daemon.roads.get(&daemon.store, assessment.summary.network.version).await?;
    let closed = Known::shown_in(&assessment).closed();
    let shown = daemon.snapshot().filter(|shown| shown.assessment.summary.hour == assessment.summary.hour);
    let alerts = shown.as_ref().map_or(&[][..], |shown| &shown.alerts);
    let level_of = |other: usize| assessment.links[other].level.max(level_in(alerts, &network.links[other].id));
    let way_round = block_in_place(|| WayRound::of(link, &closed, &roads, level_of));
    let path = way_round.detour.iter().flat_map(|detour| &detour.path);

    let mut reply = json!(way_round);
    reply["link"] = query.link.into();
    reply["hour"] = json!(assessment.summary.hour);
    reply["detour_links"] = json!(Vec::from_iter(path.map(|&step| &network.link(step).id)));
    let is_closed = assessment.links[link].reported == Some(Reported::Closed);
    reply["text"] = wording::way_round(&way_round, is_closed).trim_end().into();
    Ok(Json(reply))
}
