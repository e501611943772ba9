//! Small files with traits from other tools' exports, read where they lie in the reference data.

use serde_json::{Value, json};

use super::{refuses, said, says};
use crate::support::{Work, close, list, number, shared, text};

const ELEVEN: &str = "replay --from 2023-10-07T11:00:00Z --to 2023-10-07T11:00:00Z --stations stations.csv";

/// A scratch folder that links to the case's files, with its roads imported.
fn case(name: &str) -> Work {
    let work = Work::new();
    for file in std::fs::read_dir(shared(&format!("../cases/{name}"))).unwrap().map(Result::unwrap) {
        std::os::unix::fs::symlink(file.path(), work.path(file.file_name().to_str().unwrap())).unwrap();
    }
    if let Some(roads) = ["net.geojson", "road.geojson"].into_iter().find(|roads| work.path(roads).exists()) {
        work.ok(&["network", "import", roads]);
    }
    work
}

fn json(work: &Work, command: &str) -> Value {
    work.json(&Vec::from_iter(command.split(' ')))
}

fn damage(name: &str, folder: &str) -> (Work, String) {
    let maps = format!("--depth 10={folder}/h10.tif --depth 200={folder}/h200.tif");
    (case(name), format!("study damage {maps} --noise-sd 0 --length-m 100 --samples 10"))
}

#[test]
#[ignore = "needs ../shared"]
fn flood_maps_give_what_gdal_reads() {
    for (name, folders, right_m) in [
        ("flood-class-codes", &["plain"][..], 2.240),
        ("flood-min-is-white", &["miniswhite", "miniswhite_f32"], 2.240),
        ("flood-refused", &["proj4_datum", "local_cs", "tfw", "zstd"], 2.240),
        ("flood-unit-and-scale-ignored", &["unit_ft", "aux_scale"], 2.240),
        ("flood-unit-and-scale-ignored", &["unit_cm"], 0.278),
    ] {
        for folder in folders {
            let (work, command) = damage(name, folder);
            let study = json(&work, &command);
            close(number(&study["results"][0]["mean_m"]), right_m, 0.002);
            assert_eq!(study["cautions"], json!([]), "{folder}");
        }
    }
    let (work, command) = damage("flood-class-codes", "bands_palette");
    refuses(&work, &command, "classes");
    let (work, command) = damage("flood-class-codes", "extent01");
    says(&json(&work, &command)["cautions"].to_string(), &["--depth-bands"]);
}

#[test]
#[ignore = "needs ../shared"]
fn gauges_and_weather_are_read_or_refused() {
    let noon = |name: &str, flags: &str| {
        let work = case(name);
        said(&work, &format!("{ELEVEN} {flags}"));
        json(&work, "status")
    };
    for (name, flags, gauges) in [
        ("gauges-date-and-hour-columns", "--gauges hour.csv", 1),
        ("tables-other-exports", "--gauges ea.csv", 1),
        ("tables-other-exports", "--gauges kiwis.csv", 2),
        ("xlsx-several-sheets", "--gauges gauges.xlsx", 2),
    ] {
        assert_eq!(noon(name, flags)["inputs"]["gauges_used"], gauges, "{flags}");
    }
    for (name, flags, level) in [
        ("tables-other-exports", "--gauges one.csv --weather openmeteo.csv", "red"),
        ("weather-gust-column-dropped", "--gauges gauges.csv --weather openmeteo.csv", "red"),
        ("weather-gust-column-dropped", "--gauges gauges.csv --weather mph.csv", "red"),
        ("weather-gust-column-dropped", "--gauges gauges.csv --weather unit.csv", "none"),
    ] {
        assert_eq!(noon(name, flags)["links"][0]["conditions"]["wind"]["level"], level, "{flags}");
    }
    refuses(&case("gauges-multi-hour-totals"), &format!("{ELEVEN} --gauges twelve.csv"), "12 hours apart");
    let hours = |name, period: &str, file| {
        let command = format!("replay {period} --stations stations.csv --gauges {file} --dry-run");
        json(&case(name), &command)["hours_with_readings"].take()
    };
    assert_eq!(hours("gauges-midas-open", "--from 1991-01-01T09:00:00Z --to 1991-01-01T09:00:00Z", "midas.csv"), 1);
    assert_eq!(
        hours("gauges-quality-words", "--from 2023-10-07T10:00:00Z --to 2023-10-07T11:00:00Z", "G1-rainfall.csv"),
        1
    );
}

#[test]
#[ignore = "needs ../shared"]
fn logs_keep_their_floods_and_nothing_else() {
    for (name, file, placed) in [
        ("incident-ids-repeat", "yearly.csv", 3),
        ("incident-ids-repeat", "na.csv", 3),
        ("incident-other-causes-as-rain", "words.csv", 1),
        ("incident-other-causes-as-rain", "reason.csv", 1),
        ("incidents-set-aside", "ms.csv", 1),
        ("incidents-set-aside", "date_start_end.csv", 1),
        ("incidents-set-aside", "words.csv", 3),
        ("x-y-columns-not-grid", "log.csv", 1),
        ("xlsx-several-sheets", "log.xlsx", 4),
    ] {
        let work = case(name);
        said(&work, &format!("incidents import {file}"));
        assert_eq!(list(&json(&work, "incidents list")["incidents"]).len(), placed, "{name}/{file}");
    }
    let work = case("datex-weather-words");
    said(&work, "incidents import records.xml");
    let listed = json(&work, "incidents list");
    let found = |id: &str| list(&listed["incidents"]).iter().find(|one| one["id"] == id);
    for id in
        ["queues", "inspection", "repairs", "heavyrain", "landslip2w", "slippery", "carriageway", "codedflood-closed"]
    {
        assert!(found(id).is_some_and(|one| one["hazard"] == "rain" && one["closed"] == true), "{id}");
    }
    assert_eq!(["pedestrians", "wetAndIcyRoad"].map(|id| text(&found(id).unwrap()["hazard"])), ["wind", "ice"]);
    assert_eq!(found("surfaceWater-caution").unwrap()["closed"], false);
    assert_eq!(["riskOf", "suspended", "fallenTree"].map(found), [None; 3]);
}

#[test]
#[ignore = "needs ../shared"]
fn roads_links_places_and_radar_are_right() {
    for (name, file) in [
        ("osm-overpass-turbo-geojson", "turbo.geojson"),
        ("osm-overpass-turbo-geojson", "nested.geojson"),
        ("osm-via-ogr2ogr", "lines.gpkg"),
    ] {
        let work = case(name);
        let [from_xml, exported] = ["same.osm", file].map(|file| {
            said(&work, &format!("network import {file}"));
            json(&work, "network export")["features"].take()
        });
        assert_eq!(exported, from_xml, "{file}");
    }
    for file in ["both.csv", "nfd.csv"] {
        let found = json(&case("links-both-directions-and-nfd"), &format!("resilience --links {file}"));
        close(number(&found["wipw"]), 1.841_502, 1e-6);
    }
    let storms = "study storms --assets assets.csv --gusts gusts.csv --faults faults.csv";
    says(&said(&case("storms-length-in-metres"), storms), &["WARN", "length_km"]);
    let work = case("x-y-columns-not-grid");
    refuses(&work, "rain krige --gauges kg.csv --targets kt.csv", "look like degrees");
    refuses(&work, &format!("{ELEVEN} --gauges gauges.csv --weather weather.csv"), "look like degrees");
    says(
        &said(&work, &format!("{} --gauges gauges.csv", ELEVEN.replace("stations.csv", "st_mercator.csv"))),
        &["0 without data"],
    );
    let frame = json(&case("odim-rate-not-first"), "radar inspect frame.h5 --at 223400,707300")["frames"][0].take();
    assert_eq!(["rows", "cols", "missing", "at_mm_per_h"].map(|name| number(&frame[name])), [20.0, 30.0, 90.0, 3.5]);
}
