//! The map: its files, which are built into the binary, and the data that only it needs. Positions are in kilometres.

use std::{collections::BTreeSet, sync::Arc};

use anyhow::Result;
use axum::{
    Json, Router,
    extract::{Query, State},
    http::header::CONTENT_TYPE,
    response::IntoResponse,
    routing::get,
};
use ndarray::ArrayView2;
use serde_json::{Value, json};
use tokio::task::block_in_place;

use super::{
    App, Reply,
    hours::{At, hour},
    latest, tiles,
};
use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::round_to,
        units::M_PER_KM,
    },
    daemon::state::DaemonState,
    model::{
        assessment::{
            known::Known,
            report::{LinkReport, Summary},
        },
        hazards::outlook::LEADS_H,
        levels::Level,
        network::{
            Link, Network,
            coast::COAST,
            places::{GAZETTEER, Place, is_landmark},
        },
        radar::raster::{Grid, Raster},
        rain::{field::Field, observations::Observed, quality::Rejection, windows::RainWindows},
    },
    publish::{
        messages::expires,
        plot::map::{Classes, Opacity},
        snapshot::Snapshot,
    },
};

const PAGE: &str = "text/html; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";
/// Each file's path, content type and text.
const FILES: &[(&str, &str, &str)] = &[
    ("/", PAGE, include_str!("web/index.html")),
    ("/handover", PAGE, include_str!("web/handover.html")),
    ("/web/style.css", STYLE, include_str!("web/style.css")),
    ("/web/map.css", STYLE, include_str!("web/map.css")),
    ("/web/panel.css", STYLE, include_str!("web/panel.css")),
    ("/web/handover.css", STYLE, include_str!("web/handover.css")),
    ("/web/alarm.js", SCRIPT, include_str!("web/alarm.js")),
    ("/web/alerts.js", SCRIPT, include_str!("web/alerts.js")),
    ("/web/app.js", SCRIPT, include_str!("web/app.js")),
    ("/web/changes.js", SCRIPT, include_str!("web/changes.js")),
    ("/web/charts.js", SCRIPT, include_str!("web/charts.js")),
    ("/web/common.js", SCRIPT, include_str!("web/common.js")),
    ("/web/detail.js", SCRIPT, include_str!("web/detail.js")),
    ("/web/handover.js", SCRIPT, include_str!("web/handover.js")),
    ("/web/labels.js", SCRIPT, include_str!("web/labels.js")),
    ("/web/log.js", SCRIPT, include_str!("web/log.js")),
    ("/web/map.js", SCRIPT, include_str!("web/map.js")),
    ("/web/reporting.js", SCRIPT, include_str!("web/reporting.js")),
    ("/web/search.js", SCRIPT, include_str!("web/search.js")),
    ("/web/summary.js", SCRIPT, include_str!("web/summary.js")),
    ("/web/timeline.js", SCRIPT, include_str!("web/timeline.js")),
    ("/web/view.js", SCRIPT, include_str!("web/view.js")),
    ("/api/v1/openapi.json", "application/json", include_str!("../../../docs/openapi.json")),
];

/// Dark to light, as the page is dark, and in blues, which no level uses.
const RAIN: Classes = Classes {
    colours: [
        [0, 0, 0],
        [30, 62, 96],
        [34, 84, 132],
        [38, 108, 168],
        [52, 136, 200],
        [92, 168, 224],
        [150, 202, 240],
        [220, 240, 255],
    ],
    breaks: [0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0],
};
/// The map shows through where it is dry or unknown.
const RAIN_OPACITY: Opacity = Opacity { lowest_class: 0, other_classes: 215, unknown: 0 };
/// The cells along the longer side of the picture of the rain.
const RAIN_CELLS: f64 = 220.0;
/// How far that picture reaches beyond the roads.
const RAIN_MARGIN_M: f64 = 60_000.0;
const KM_DECIMALS: i32 = 2;
const MM_DECIMALS: i32 = 1;

pub(super) fn routes() -> Router<Arc<DaemonState>> {
    let mut router = Router::new()
        .route("/web/state", get(state))
        .route("/web/base", get(base))
        .route("/web/ahead", get(ahead))
        .route("/web/tiles", get(tiles::under))
        .route("/web/gauges", get(gauges))
        .route("/web/rain.png", get(rain));
    for &(path, content_type, text) in FILES {
        router = router.route(path, get(async move || ([(CONTENT_TYPE, content_type)], text)));
    }
    router
}

fn km(place: Point) -> [f64; 2] {
    place.array().map(|metres| round_to(metres / M_PER_KM, KM_DECIMALS))
}

fn line_km(line: &[Point]) -> Vec<[f64; 2]> {
    line.iter().copied().map(km).collect()
}

fn rain_grid(network: &Network) -> Grid {
    let area = Bounds::around(network.links.iter().flat_map(|link| link.line.iter().copied()), RAIN_MARGIN_M);
    Grid::covering(&area, area.width_m().max(area.height_m()) / RAIN_CELLS)
}

/// All that the page polls for. The time is the daemon's, so that a wall screen's own clock does not matter.
async fn state(State(daemon): App) -> Json<Value> {
    let latest = daemon.snapshot().as_deref().map(latest_hour);
    Json(json!({
        "now": daemon.clock.now(),
        "exercise": daemon.topics.exercise,
        "changes_allowed": daemon.config().http.allows_changes(),
        "latest": latest,
    }))
}

fn latest_hour(latest: &Snapshot) -> Value {
    let summary = &latest.assessment.summary;
    json!({
        "hour": summary.hour,
        "revision": summary.revision,
        "expires": expires(summary.hour),
        "first": latest.first_hour,
        "alerts": latest.alerts,
        "reported": Known::shown_in(&latest.assessment).0,
    })
}

/// What changes only with the network.
async fn base(State(daemon): App, Query(query): Query<At>) -> Reply<Json<Value>> {
    let (assessment, network) = hour(&daemon, query.at).await?;
    let lines = |links: &[Link]| links.iter().map(|link| line_km(&link.line)).collect::<Vec<_>>();
    let coast: Vec<_> = COAST.iter().map(|ring| line_km(ring)).collect();
    let place = |known: &Place| json!({"name": known.name, "at": km(known.place), "landmark": is_landmark(known)});
    let places: Vec<_> = GAZETTEER.iter().map(place).collect();
    let about = |link: &Link| json!({"id": link.id, "road": link.road, "region": link.region});
    let http = &daemon.config().http;
    let grid = rain_grid(&network);
    let size = Point::new(grid.cols as f64 * grid.cell_width_m, grid.rows as f64 * grid.cell_height_m);
    Ok(Json(json!({
        "version": assessment.summary.network.version,
        "coast": coast,
        "links": lines(&network.links),
        "other_links": lines(&network.other_links),
        "about": Vec::from_iter(network.all_links().map(about)),
        "junctions": Vec::from_iter(network.nodes.iter().map(|node| &node.name).collect::<BTreeSet<_>>()),
        "places": places,
        "tiles": http.tiles_url.as_ref().map(|_| json!({"credit": http.tiles_credit})),
        "rain": {
            "corner": km(grid.north_west),
            "size": km(size),
            "colours": RAIN.colours,
            "breaks": RAIN.breaks.map(|mm| round_to(mm.into(), MM_DECIMALS)),
        },
    })))
}

/// For each lead, the level and the chance that each link's worst stretch has in the outlook.
async fn ahead(State(daemon): App) -> Reply<Json<Value>> {
    let (latest, config) = (latest(&daemon)?, daemon.config());
    let of_link = |link: &LinkReport, lead: usize| {
        let on_link = link.outlook.and_then(|outlook| outlook.chances()[lead]);
        let on_stretch = link.stretch_outlook.as_ref().and_then(|stretch| stretch.within.chances()[lead]);
        let both = on_stretch.zip(on_link);
        let level = both.map(|(on_stretch, on_link)| config.alerts.rain_level(&link.road, on_stretch, on_link));
        json!({"level": level.unwrap_or(Level::Unknown), "chance": on_stretch})
    };
    let at_lead = |(lead, lead_h): (usize, usize)| json!({"lead_h": lead_h, "links": Vec::from_iter(latest.assessment.links.iter().map(|link| of_link(link, lead)))});
    Ok(Json(LEADS_H.into_iter().enumerate().map(at_lead).collect()))
}

fn rejection_of<'a>(station_id: &str, summary: &'a Summary) -> Option<&'a Rejection> {
    summary.inputs.gauges_rejected.iter().find(|rejection| rejection.station == station_id)
}

async fn gauges(State(daemon): App, Query(query): Query<At>) -> Reply<Json<Value>> {
    let (assessment, _) = hour(&daemon, query.at).await?;
    let summary = &assessment.summary;
    let stations = daemon.store.stations().await?;
    let readings = daemon.store.readings(summary.hour).await?;
    let mut gauges = Vec::new();
    for (station, reading) in stations.iter().zip(readings) {
        let Some(reading) = reading else { continue };
        gauges.push(json!({
            "name": station.name,
            "at": km(station.place),
            "mm": round_to(reading.mm.into(), MM_DECIMALS),
            "rejected": rejection_of(&station.id, summary).map(|rejection| &rejection.reason),
        }));
    }
    Ok(Json(gauges.into()))
}

/// The hour's merged rain, from the gauges that its assessment used.
async fn rain(State(daemon): App, Query(query): Query<At>) -> Reply<impl IntoResponse> {
    let (assessment, network) = hour(&daemon, query.at).await?;
    let hour = assessment.summary.hour;
    let _turn = daemon.heavy_work().await?;
    let stations = daemon.store.stations().await?;
    let mut readings = daemon.store.readings(hour).await?;
    for (station, reading) in stations.iter().zip(&mut readings) {
        if rejection_of(&station.id, &assessment.summary).is_some() {
            *reading = None;
        }
    }
    let observed = Observed { hour, readings, radar: daemon.store.radar_hour(hour).await?.unwrap_or_default() };
    let picture = block_in_place(|| {
        let grid = rain_grid(&network);
        let (normals, settings) = (&network.ground.annual_rain, daemon.config().rain.settings());
        let mut windows = RainWindows::new(stations, grid.centres().collect(), normals, settings, hour);
        windows.push(&observed);
        last_hour_as_png(&windows.field(), grid)
    })?;
    Ok(([(CONTENT_TYPE, "image/png")], picture))
}

/// `field` has the rain at the centre of each cell, row by row.
fn last_hour_as_png(field: &Field, grid: Grid) -> Result<Vec<u8>> {
    let cells = ArrayView2::from_shape((grid.rows, grid.cols), field)?;
    let last_hour_mm = |row, col| cells[(row, col)].map_or(f32::NAN, |place| place.totals[0].mean_mm as f32);
    RAIN.png(&Raster::from_fn(grid, last_hour_mm), RAIN_OPACITY)
}
