//! The simulated sky, served over loopback as the real feeds would serve it. Nothing from the future is given.

use std::{collections::HashMap, net::SocketAddr, sync::Arc};

use anyhow::Result;
use axum::{
    Json, Router,
    extract::{Path, Query, State},
    http::StatusCode,
    routing::get,
};
use chrono::NaiveDateTime;
use serde_json::{Value, json};

use super::{
    odim,
    sky::{DEMO_PERIOD_H, Sky, hours},
};
use crate::{
    base::{
        clock::Clock,
        geo::Point,
        numeric::standard_normal,
        time::{Hour, parse_utc, rfc3339},
    },
    config::Config,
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

pub(super) struct World {
    pub sky: Arc<Sky>,
    pub clock: Clock,
    stations: Vec<Station>,
}

type Parameters = Query<HashMap<String, String>>;

/// Starts the feeds, and points every feed in `config` at them.
pub(crate) async fn serve(sky: Arc<Sky>, clock: Clock, config: &mut Config) -> Result<()> {
    let world = Arc::new(World { stations: sky.stations(), sky, clock });
    let router = Router::new()
        .route("/KiWIS/KiWIS", get(kiwis))
        .route("/radar/{year}/{month}/{day}/{name}", get(radar))
        .route("/datex", get(datex))
        .route("/v1/forecast", get(weather))
        .with_state(world);
    let listener = tokio::net::TcpListener::bind(SocketAddr::from(([127, 0, 0, 1], 0))).await?;
    let base = format!("http://{}", listener.local_addr()?);
    tokio::spawn(async move { axum::serve(listener, router).await });
    let url = |path: &str| format!("{base}{path}").as_str().into();
    config.sepa = crate::config::Sepa { url: url("/KiWIS/KiWIS"), ..Default::default() };
    config.radar = crate::config::Radar { url: url(""), ..Default::default() };
    config.weather = crate::config::Weather { url: url("/v1/forecast"), ..Default::default() };
    config.incidents = crate::config::Incidents { url: Some(url("/datex")), ..Default::default() };
    Ok(())
}

async fn kiwis(State(world): State<Arc<World>>, Query(query): Parameters) -> Json<Value> {
    let time = |name: &str| query.get(name).and_then(|text| parse_utc(text).ok());
    let Some((from, to)) = time("from").zip(time("to")) else {
        let header = json!(["station_no", "station_name", "station_latitude", "station_longitude"]);
        let rows = world.stations.iter().map(|station| {
            let [longitude, latitude] = station.place.longitude_latitude();
            json!([station.id, station.name, latitude.to_string(), longitude.to_string()])
        });
        return Json([header].into_iter().chain(rows).collect());
    };
    let wanted = Hour::of_total_ending(from).through(Hour::completed_at(to.min(world.clock.now())));
    let series = world.stations.iter().zip(100..).map(|(station, purpose)| {
        let row = |hour: Hour| {
            let caught_mm = world.sky.hour_mm(station.place, hour) * (0.08 * standard_normal(&mut world.sky.chance(purpose, hour))).exp();
            json!([hour.end().format("%Y-%m-%dT%H:%M:%S%.3fZ").to_string(), (caught_mm * 5.0).round() / 5.0, 254])
        };
        let data: Vec<Value> = wanted.clone().map(row).collect();
        json!({"station_no": station.id, "ts_unitsymbol": "mm", "rows": data.len().to_string(), "columns": "Timestamp,Value,Quality Code", "data": data})
    });
    Json(series.collect())
}

async fn radar(
    State(world): State<Arc<World>>,
    Path((_, _, _, name)): Path<(String, String, String, String)>,
) -> Result<Vec<u8>, StatusCode> {
    let time = name
        .get(..12)
        .and_then(|stamp| NaiveDateTime::parse_from_str(stamp, "%Y%m%d%H%M").ok())
        .map(|time| time.and_utc());
    let time = time.filter(|time| *time < world.clock.now()).ok_or(StatusCode::NOT_FOUND)?;
    let draw = move || {
        let storms = world.sky.storms(hours(time));
        let rate = |row, col| {
            ((RADAR_BIAS * world.sky.mm_per_h(&storms, RADAR_GRID.centre(row, col), hours(time)) * 32.0).round() / 32.0)
                as f32
        };
        odim::encode(&Frame { time, mm_per_h: Raster::from_fn(RADAR_GRID, rate) })
    };
    tokio::task::spawn_blocking(draw).await.ok().and_then(Result::ok).ok_or(StatusCode::INTERNAL_SERVER_ERROR)
}

/// Roadworks that never end, and a flood at the Rest and Be Thankful for five hours of each storm.
async fn datex(State(world): State<Arc<World>>) -> String {
    let (start, now) = (world.sky.start, Hour::completed_at(world.clock.now()));
    let record = |kind: &str, since: Hour, detail: &str| {
        format!(
            r#"<situation><situationRecord xsi:type="{kind}" id="simulated-{kind}-{}"><overallStartTime>{}</overallStartTime>{detail}
            <pointCoordinates><latitude>56.226</latitude><longitude>-4.857</longitude></pointCoordinates></situationRecord></situation>"#,
            since - start,
            rfc3339(since.end() - chrono::Duration::minutes(25)),
        )
    };
    let flooded_at = now - (now - start) % DEMO_PERIOD_H + 10;
    let flood = record(
        "EnvironmentalObstruction",
        flooded_at,
        "<environmentalObstructionType>flooding</environmentalObstructionType>",
    );
    format!(
        r#"<d2LogicalModel xmlns="http://datex2.eu/schema/2/2_0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
        <payloadPublication><publicationTime>{}</publicationTime>{}{}</payloadPublication></d2LogicalModel>"#,
        rfc3339(world.clock.now()),
        record("MaintenanceWorks", start, ""),
        if (0..5).contains(&(now - flooded_at)) { &flood } else { "" },
    )
}

async fn weather(State(world): State<Arc<World>>, Query(query): Parameters) -> Json<Value> {
    let degrees = |name: &str| {
        query.get(name).into_iter().flat_map(|list| list.split(',')).filter_map(|number| number.parse().ok())
    };
    let now = Hour::completed_at(world.clock.now());
    Json(
        degrees("latitude")
            .zip(degrees("longitude"))
            .map(|(latitude, longitude)| super::forecast::location(&world.sky, latitude, longitude, now))
            .collect(),
    )
}
