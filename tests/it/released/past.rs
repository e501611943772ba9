//! A small network with a past, rich enough that every optional field has a value.

use chrono::Duration;
use serde_json::{Value, json};

use super::names::Names;
use crate::support::{Work, hour, stamp, time};

/// Each storm lasts an hour and brings a flood, and each gale a closure, so there is no doubt that curves can be fitted.
const STORMS: i64 = 48;
/// Over a day, so that no window holds two storms, and prime, so that they fall at every time of day.
const STORM_EVERY_H: i64 = 31;
const GALE_AFTER_STORM_H: i64 = 15;
const LAST_HOUR: i64 = (STORMS + 1) * STORM_EVERY_H;
const GAUGES: i64 = 6;

/// A spur that cuts Inveraray off, a ring with a detour, and a local road.
pub(super) fn import_network(work: &Work, names: &mut Names) {
    let link = |id: &str, road: &str, trunk: bool, line_km: &[[i32; 2]]| {
        let line_m: Vec<[i32; 2]> = line_km.iter().map(|point| point.map(|km| km * 1000)).collect();
        json!({
            "type": "Feature",
            "properties": {"link_id": id, "road": road, "trunk": trunk, "aadf": 5000, "class": "A", "region": "West"},
            "geometry": {"type": "LineString", "coordinates": line_m},
        })
    };
    let links = [
        link("spur", "A1", true, &[[209, 708], [200, 700], [220, 700]]),
        link("direct", "A1", true, &[[220, 700], [240, 700]]),
        link("round", "A3", true, &[[220, 700], [230, 710], [240, 700]]),
        link("east", "A2", true, &[[240, 700], [260, 700]]),
        link("local", "B4", false, &[[240, 700], [250, 690], [260, 700]]),
    ];
    work.write("roads.geojson", json!({"type": "FeatureCollection", "features": links}).to_string());
    work.write("hospitals.csv", "name,easting,northing\nEast General,260000,700000\nIsland,140000,930000\n");
    work.write("traffic.csv", "count_point_id,road_name,easting,northing,aadf\n1,A2,250000,700000,6000\n");
    names.add_command(work, "network import", "roads.geojson --facilities hospitals.csv --traffic traffic.csv");
}

/// Replays the storms, logs their incidents, and puts the curves that are fitted to them in use.
pub(super) fn live_through(work: &Work, names: &mut Names) {
    write_rain(work);
    write_weather(work);
    write_log(work);
    let files = "--stations stations.csv --gauges gauges.csv --weather weather.csv";
    names.add_command(work, "replay", &format!("--from {} --to {} {files}", hour(1), hour(LAST_HOUR)));
    names.add_command(work, "incidents import", "log.csv");
    // Only hours that the curves were not fitted to are scored.
    names.add_command(work, "verify", "");
    let refit = names.add_command(work, "refit", "");
    names.add_command(work, "curves activate", &refit["version"].to_string());
}

/// The commands that report on what is stored.
pub(super) fn report(work: &Work, names: &mut Names) {
    let period = format!("--from {} --to {}", hour(1), hour(STORM_EVERY_H));
    names.add_command(work, "history", &period);
    let table = names.output_of(work, &format!("history {period}"));
    names.add_csv("history", &table);

    for command in ["network show", "network export", "incidents list", "curves list"] {
        names.add_command(work, command, "");
    }
    names.add_command(work, "curves show", "--report curves.html");
    names.add_command(work, "rain map", &format!("--at {}", hour(STORM_EVERY_H)));
    names.add_command(work, "study gauges", "--count 1");
    names.add_command(work, "study risk", "--uplift 8 --uplift 19 --out risk");
    for file in ["curves.html", "rain-map.svg", "risk/report.html", "risk/links.csv", "risk/links.geojson"] {
        names.add_file(work, file);
    }
    names.add_command(work, "incidents uncover", "2024-01-10/2024-01-11");
    names.add_command(work, "backup", "backup.sqlite");
    names.add_command(work, "restore", "backup.sqlite");
}

/// The id of a link, an alert or the like, or nothing if that field is lost.
pub(super) fn text_or_blank(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn write_rain(work: &Work) {
    let mut stations = String::from("station,easting,northing\n");
    let mut readings = String::from("time,station,rain_mm\n");
    for gauge in 0..GAUGES {
        stations += &format!("g{gauge},{},{}\n", 200_000 + 12_000 * gauge, 698_000 + 4000 * (gauge % 2));
        for h in 1..=LAST_HOUR {
            let rain_mm = if h % STORM_EVERY_H == 0 { 14 + (h + gauge) % 7 } else { 0 };
            readings += &format!("{},g{gauge},{rain_mm}\n", hour(h));
        }
    }
    work.write("stations.csv", stations);
    work.write("gauges.csv", readings);
}

fn write_weather(work: &Work) {
    let mut table = String::from("time,easting,northing,temperature_2m,temperature_1000m,gust_ms\n");
    for h in 1..=LAST_HOUR {
        let gust_ms = if h % STORM_EVERY_H == GALE_AFTER_STORM_H { 30 } else { 3 + h % 5 };
        table += &format!("{},230000,700000,8,2,{gust_ms}\n", hour(h));
    }
    work.write("weather.csv", table);
}

fn write_log(work: &Work) {
    let mut log = String::from("id,start,end,easting,northing,hazard,closed\n");
    let mut add = |id: String, h: i64, easting_m: i64, hazard: &str| {
        let start = time(h) - Duration::minutes(20);
        let end = start + Duration::hours(1 + h % 3);
        log += &format!("{id},{},{},{easting_m},700000,{hazard},{}\n", stamp(start), stamp(end), h % 2 == 0);
    };
    for storm in 1..=STORMS {
        let h = storm * STORM_EVERY_H;
        // Half the floods are at one place, which makes it a hot spot.
        let easting_m = if storm % 2 == 0 { 210_100 } else { 205_000 + 1000 * storm };
        add(format!("flood-{storm}"), h, easting_m, "Flooding");
        add(format!("gale-{storm}"), h + GALE_AFTER_STORM_H, 205_000 + 1000 * storm, "Gale");
    }
    add("off-the-network".into(), STORM_EVERY_H, 150_000, "Flooding");
    add("not-weather".into(), STORM_EVERY_H, 210_000, "Roadworks");
    work.write("log.csv", log);
}
