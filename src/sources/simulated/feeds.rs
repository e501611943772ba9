//! The simulated sky, served over loopback as the real feeds would serve it. Nothing from the future is given.

use std::{collections::HashMap, net::Ipv4Addr, sync::Arc};

use anyhow::Result;
use axum::{
    Json, Router,
    extract::{Path, Query, State},
    http::StatusCode,
    routing::get,
};
use chrono::NaiveDateTime;
use serde_json::Value;

use super::{
    datex, forecast, kiwis, odim,
    sky::{Sky, hours},
};
use crate::{
    base::{
        clock::Clock,
        geo::Point,
        time::{Hour, Time, parse_utc},
    },
    config::{self, Config},
    model::{
        radar::{
            Frame,
            raster::{Grid, Raster},
        },
        rain::observations::Station,
    },
};

/// Scotland and its approaches, coarser than the real composite so that the demo runs quickly.
const RADAR_GRID: Grid = Grid {
    north_west: Point::new(20_000.0, 1_040_000.0),
    cell_width_m: 2000.0,
    cell_height_m: 2000.0,
    rows: 280,
    cols: 230,
};
/// The radar reads low, as real radar often does, which gives the gauges something to correct.
const RADAR_BIAS: f64 = 0.75;
/// The radar gives rates in steps of this fraction of a millimetre an hour.
const RADAR_STEPS_PER_MM: f64 = 32.0;

struct World {
    sky: Arc<Sky>,
    clock: Clock,
    stations: Vec<Station>,
}

type Parameters = Query<HashMap<String, String>>;

/// Starts the feeds, and points every feed in `config` at them.
pub(crate) async fn serve(sky: Arc<Sky>, clock: Clock, config: &mut Config) -> Result<()> {
    let world = Arc::new(World { stations: sky.stations(), sky, clock });
    let router = Router::new()
        .route("/KiWIS/KiWIS", get(gauges))
        .route("/radar/{year}/{month}/{day}/{name}", get(radar))
        .route("/datex", get(incidents))
        .route("/v1/forecast", get(weather))
        .with_state(world);
    let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let base = format!("http://{}", listener.local_addr()?);
    tokio::spawn(async move { axum::serve(listener, router).await });
    let url = |path: &str| format!("{base}{path}").as_str().into();
    config.sepa = config::Sepa { url: url("/KiWIS/KiWIS"), ..Default::default() };
    config.radar = config::Radar { url: url(""), ..Default::default() };
    config.weather = config::Weather { url: url("/v1/forecast"), ..Default::default() };
    config.incidents = config::Incidents { url: Some(url("/datex")), ..Default::default() };
    Ok(())
}

async fn gauges(State(world): State<Arc<World>>, Query(query): Parameters) -> Json<Value> {
    let time = |name: &str| query.get(name).and_then(|text| parse_utc(text).ok());
    let Some((from, to)) = time("from").zip(time("to")) else {
        return Json(kiwis::list(&world.stations));
    };
    let last = Hour::completed_at(to.min(world.clock.now()));
    Json(kiwis::values(&world.sky, &world.stations, Hour::of_total_ending(from), last))
}

async fn radar(
    State(world): State<Arc<World>>,
    Path((_, _, _, name)): Path<(String, String, String, String)>,
) -> Result<Vec<u8>, StatusCode> {
    let time = time_in_name(&name).filter(|time| *time < world.clock.now()).ok_or(StatusCode::NOT_FOUND)?;
    let draw = move || odim::encode(&radar_frame(&world.sky, time));
    tokio::task::spawn_blocking(draw).await.ok().and_then(Result::ok).ok_or(StatusCode::INTERNAL_SERVER_ERROR)
}

fn time_in_name(name: &str) -> Option<Time> {
    let stamp = name.get(.."YYYYMMDDhhmm".len())?;
    Some(NaiveDateTime::parse_from_str(stamp, "%Y%m%d%H%M").ok()?.and_utc())
}

fn radar_frame(sky: &Sky, time: Time) -> Frame {
    let time_h = hours(time);
    let storms = sky.storms(time_h);
    let rate = |row, col| {
        let seen_mm_per_h = RADAR_BIAS * sky.mm_per_h(&storms, RADAR_GRID.centre(row, col), time_h);
        ((seen_mm_per_h * RADAR_STEPS_PER_MM).round() / RADAR_STEPS_PER_MM) as f32
    };
    Frame { time, mm_per_h: Raster::from_fn(RADAR_GRID, rate) }
}

async fn incidents(State(world): State<Arc<World>>) -> Result<Vec<u8>, StatusCode> {
    datex::publication(world.sky.start, world.clock.now()).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
}

async fn weather(State(world): State<Arc<World>>, Query(query): Parameters) -> Json<Value> {
    let numbers = |name: &str| {
        query.get(name).into_iter().flat_map(|list| list.split(',')).filter_map(|number| number.parse().ok())
    };
    let now = Hour::completed_at(world.clock.now());
    // The simulated land is at sea level unless it is asked for at a height.
    let heights_m = numbers("elevation").chain(std::iter::repeat(0.0));
    let places = numbers("latitude").zip(numbers("longitude")).zip(heights_m);
    let location =
        |((latitude, longitude), height_m)| forecast::location(&world.sky, latitude, longitude, height_m, now);
    Json(places.map(location).collect())
}
