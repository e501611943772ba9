//! The map: its files, which are built into the binary, and the data that only it needs. Positions are in kilometres.

use axum::{
    Json, Router,
    extract::{Query, State},
    http::header::CONTENT_TYPE,
    response::IntoResponse,
    routing::get,
};
use serde_json::{Value, json};
use tokio::task::block_in_place;

use super::{
    App, Reply,
    hours::{At, hour},
};
use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::round_to,
    },
    daemon::state::DaemonState,
    model::{
        network::{Network, coast::COAST},
        radar::raster::{Grid, Raster},
        rain::{observations::Observed, windows::RainWindows},
    },
    publish::{messages::expires, plot::map::Classes},
};

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 8] = [
    ("/", "text/html; charset=utf-8", include_str!("web/index.html")),
    ("/web/style.css", "text/css; charset=utf-8", include_str!("web/style.css")),
    ("/web/app.js", SCRIPT, include_str!("web/app.js")),
    ("/web/alerts.js", SCRIPT, include_str!("web/alerts.js")),
    ("/web/common.js", SCRIPT, include_str!("web/common.js")),
    ("/web/detail.js", SCRIPT, include_str!("web/detail.js")),
    ("/web/map.js", SCRIPT, include_str!("web/map.js")),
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
const RAIN_CELLS: f64 = 220.0;

pub(super) fn routes() -> Router<std::sync::Arc<DaemonState>> {
    let data = Router::new()
        .route("/web/state", get(state))
        .route("/web/base", get(base))
        .route("/web/gauges", get(gauges))
        .route("/web/rain.png", get(rain));
    FILES
        .into_iter()
        .fold(data, |router, (path, kind, text)| router.route(path, get(async move || ([(CONTENT_TYPE, kind)], text))))
}

fn km(place: Point) -> [f64; 2] {
    place.array().map(|metres| round_to(metres / 1000.0, 2))
}

fn rain_grid(network: &Network) -> Grid {
    let area = Bounds::around(network.links.iter().flat_map(|link| link.line.iter().copied()), 60_000.0);
    Grid::covering(&area, area.width_m().max(area.height_m()) / RAIN_CELLS)
}

/// All that the page polls for. The time is the daemon's, so that a wall screen's own clock does not matter.
async fn state(State(daemon): App) -> Json<Value> {
    let (config, latest) = (daemon.config(), daemon.snapshot());
    let hour = latest.as_ref().map(|latest| {
        let summary = &latest.assessment.summary;
        json!({"hour": summary.hour, "revision": summary.revision, "expires": expires(summary.hour), "first": latest.first_hour, "alerts": latest.alerts})
    });
    Json(
        json!({"now": daemon.clock.now(), "exercise": daemon.topics.exercise, "changes_allowed": config.http.token.is_some(), "latest": hour}),
    )
}

async fn base(State(daemon): App, Query(query): Query<At>) -> Reply<Json<Value>> {
    let (assessment, network) = hour(&daemon, query.at).await?;
    let line = |points: &[Point]| points.iter().copied().map(km).collect::<Vec<_>>();
    let grid = rain_grid(&network);
    Ok(Json(json!({
        "version": assessment.summary.network.version,
        "coast": COAST.iter().map(|ring| line(ring)).collect::<Vec<_>>(),
        "links": network.links.iter().map(|link| line(&link.line)).collect::<Vec<_>>(),
        "other_links": network.other_links.iter().map(|link| line(&link.line)).collect::<Vec<_>>(),
        "places": crate::model::network::places::landmarks().map(|known| json!({"name": known.name, "at": km(known.place)})).collect::<Vec<_>>(),
        "rain": {
            "corner": km(grid.north_west),
            "size": km(Point::new(grid.cols as f64 * grid.cell_width_m, grid.rows as f64 * grid.cell_height_m)),
            "colours": RAIN.colours,
            "breaks": RAIN.breaks.map(|mm| round_to(mm.into(), 1)),
        },
    })))
}

async fn gauges(State(daemon): App, Query(query): Query<At>) -> Reply<Json<Value>> {
    let summary = hour(&daemon, query.at).await?.0.summary;
    let (stations, readings) = (daemon.store.stations().await?, daemon.store.readings(summary.hour).await?);
    let gauges = stations.iter().zip(readings).filter_map(|(station, reading)| {
        let rejected = summary.inputs.gauges_rejected.iter().find(|gone| gone.station == station.id).map(|gone| &gone.reason);
        Some(json!({"name": station.name, "at": km(station.place), "mm": round_to(reading?.mm.into(), 1), "rejected": rejected}))
    });
    Ok(Json(gauges.collect()))
}

/// The hour's merged rain, from the gauges that its assessment used.
async fn rain(State(daemon): App, Query(query): Query<At>) -> Reply<impl IntoResponse> {
    let (assessment, network) = hour(&daemon, query.at).await?;
    let (_turn, hour, store) = (daemon.heavy_work().await?, assessment.summary.hour, &daemon.store);
    let (stations, mut readings) = (store.stations().await?, store.readings(hour).await?);
    for (station, reading) in stations.iter().zip(&mut readings) {
        reading.take_if(|_| assessment.summary.inputs.gauges_rejected.iter().any(|gone| gone.station == station.id));
    }
    let observed = Observed { hour, readings, radar: store.radar_hour(hour).await?.unwrap_or_default() };
    let picture = block_in_place(|| {
        let grid = rain_grid(&network);
        let mut recent = RainWindows::new(stations, grid.centres().collect(), daemon.config().rain.settings(), hour);
        recent.push(&observed);
        let field = recent.field();
        RAIN.png(
            &Raster::from_fn(grid, |row, col| {
                field[row * grid.cols + col].map_or(f32::NAN, |place| place.totals[0].mean_mm as f32)
            }),
            [0, 215, 0],
        )
    });
    Ok(([(CONTENT_TYPE, "image/png")], picture?))
}
