//! `replay` on real rain and the real network.

use std::collections::HashMap;

use chrono::{DateTime, Duration, Utc};
use serde_json::{Value, json};
use trunkwatch::{
    Point,
    fragility::Curves,
    kriging::{Gauge, Kriging, Method, Site},
};

use crate::support::{REAL_NETWORK, Work, close, list, number, shared, shared_json, stamp, text};

fn replay_emilia(work: &Work) -> Value {
    let [stations, gauges, radar] =
        ["stations.csv", "gauges.csv", "radar.tar"].map(|file| shared(&format!("paired/emilia/{file}")));
    work.ok(&[
        "replay",
        "--from",
        "2022-09-17T09:00:00Z",
        "--to",
        "2022-09-17T10:00:00Z",
        "--stations",
        &stations,
        "--gauges",
        &gauges,
        "--radar",
        &radar,
    ]);
    work.json(&["status"])
}

/// Links with rain have a probability, and the ten likeliest are all in the wettest third.
fn check_ranking(assessment: &Value, least_known: usize) {
    let mut known: Vec<&Value> =
        list(&assessment["links"]).iter().filter(|link| !link["rain_mm"]["1"].is_null()).collect();
    assert!(
        known.len() >= least_known
            && known.iter().all(|link| link["probability"].is_f64() && link["level"] != "unknown")
    );
    known.sort_by(|a, b| number(&b["rain_mm"]["24"]).total_cmp(&number(&a["rain_mm"]["24"])));
    let wet_mm = number(&known[known.len() / 3]["rain_mm"]["24"]);
    known.sort_by(|a, b| number(&b["probability"]).total_cmp(&number(&a["probability"])));
    assert!(known[..10].iter().all(|link| number(&link["rain_mm"]["24"]) > wet_mm));
    println!("measured: {} has {} of 362 links with a probability", assessment["hour"], known.len());
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_sepa_week_ranks_the_wet_roads_and_loses_only_bad_readings() {
    let (work, start) = (Work::with_real_network(), "2026-04-26T21:00:00Z".parse::<DateTime<Utc>>().unwrap());
    let files = [
        shared("sepa/stations/kiwis_rain_stations_2026-05-03.csv"),
        shared("sepa/rain/all_gauges_15min_2026-04-26_to_05-03.tar.gz"),
    ];
    work.ok(&[
        "replay",
        "--from",
        &stamp(start),
        "--to",
        "2026-05-03T19:00:00Z",
        "--stations",
        &files[0],
        "--gauges",
        &files[1],
    ]);
    check_ranking(&work.json(&["status", "--at", "2026-05-03T05:00:00Z"]), 362);
    let (mut used, mut rejected) = (0.0, HashMap::<String, Vec<String>>::new());
    for hour in (0..167).map(|hour| stamp(start + Duration::hours(hour))) {
        let assessment = work.json(&["status", "--at", &hour]);
        assert_eq!(assessment["network"]["links_unknown"], 0, "{hour}");
        used += number(&assessment["inputs"]["gauges_used"]);
        for gauge in list(&assessment["inputs"]["gauges_rejected"]) {
            rejected.entry(text(&gauge["station"]).to_owned()).or_default().push(hour.clone());
        }
    }
    let cairngorm = rejected.remove("523676").unwrap();
    let others = rejected.values().flatten().count() as f64;
    println!(
        "measured: Cairngorm is rejected from {}; {others} of {used} other readings go: {:?}",
        cairngorm[0],
        rejected.keys()
    );
    assert!(
        cairngorm.contains(&"2026-04-29T00:00:00Z".to_owned())
            && !rejected.contains_key("11368")
            && others < 0.005 * used
    );
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_radar_hour_and_the_emilia_storm_rank_the_wet_roads() {
    let work = Work::with_real_network();
    work.replay_the_real_radar_hour();
    check_ranking(&work.json(&["status"]), 362);
    let last = replay_emilia(&work);
    check_ranking(&last, 300);
    let hours = [work.json(&["status", "--at", "2022-09-17T09:00:00Z"]), last];
    let rejected: usize = hours.iter().map(|hour| list(&hour["inputs"]["gauges_rejected"]).len()).sum();
    println!("measured: quality control removes {rejected} of emilia's 557 readings");
    assert!(rejected <= 5 && hours[1]["inputs"]["radar_frames"] == 4);
}

#[test]
#[ignore = "needs ../shared"]
fn splitting_every_link_in_two_changes_no_total() {
    let halves = list(&shared_json(REAL_NETWORK)["features"]).iter().flat_map(|feature| {
        let line = list(&feature["geometry"]["coordinates"]);
        let cut = (line.len() - 1) / 2;
        let middle = json!([0, 1].map(|axis| (number(&line[cut][axis]) + number(&line[cut + 1][axis])) / 2.0));
        let parts = [[&line[..=cut], std::slice::from_ref(&middle)].concat(), [std::slice::from_ref(&middle), &line[cut + 1..]].concat()];
        parts.map(|part| json!({"properties": {"road": feature["properties"]["road"], "aadf": feature["properties"]["aadf"]}, "geometry": {"type": "LineString", "coordinates": part}}))
    }).collect::<Vec<_>>();
    let split = Work::new();
    assert_eq!(
        split.json(&[
            "network",
            "import",
            &split.write("split.geojson", json!({"features": halves}).to_string()),
            "--as-drawn"
        ])["links"],
        724
    );
    let [whole, split] =
        [Work::with_real_network(), split].map(|work| number(&replay_emilia(&work)["network"]["expected_disruptions"]));
    println!(
        "measured: splitting every link changes the expected disruptions by {:.2}%",
        100.0 * (split / whole - 1.0)
    );
    close(split / whole, 1.0, 0.02);
}

#[test]
#[ignore = "needs ../shared"]
fn the_starting_day_curve_expects_a_believable_year() {
    let rows = |path: &str| {
        csv::ReaderBuilder::new()
            .has_headers(false)
            .from_path(shared(path))
            .unwrap()
            .into_records()
            .map(Result::unwrap)
            .collect::<Vec<_>>()
    };
    let places: HashMap<String, Point> = (rows("sepa/stations/legacy_stations_2021-05-31.csv")[1..].iter())
        .map(|row| (row[4].to_owned(), Point::from_degrees(row[2].parse().unwrap(), row[3].parse().unwrap()).unwrap()))
        .collect();
    // The dates in this file are unreliable and are not needed. A column with a blank is shifted, and is left out.
    let daily = rows("sepa/rain/all_gauges_daily_2020-05_to_2021-05.csv");
    let whole: Vec<usize> =
        (2..daily[0].len()).filter(|&column| daily.iter().all(|row| !row[column].is_empty())).collect();
    assert_eq!((whole.len(), daily.len() - 1), (252, 395));

    let (mut sites, mut lengths_km) = (Vec::new(), Vec::new());
    for feature in list(&shared_json(REAL_NETWORK)["features"]) {
        let line: Vec<Point> = list(&feature["geometry"]["coordinates"])
            .iter()
            .filter_map(|at| Point::from_degrees(number(&at[1]), number(&at[0])))
            .collect();
        for leg in line.windows(2) {
            sites.push(Site::new(Point::new(
                (leg[0].easting + leg[1].easting) / 2.0,
                (leg[0].northing + leg[1].northing) / 2.0,
            )));
            lengths_km.push((leg[0].easting - leg[1].easting).hypot(leg[0].northing - leg[1].northing) / 1000.0);
        }
    }
    let curves = Curves::starting();
    let (curve, mut at_estimate, mut with_error) = (curves.curve(24).unwrap(), 0.0, 0.0);
    for day in &daily[1..] {
        let gauges: Vec<Gauge> = whole
            .iter()
            .map(|&column| Gauge::new(Site::new(places[&daily[0][column]]), day[column].parse().unwrap()))
            .collect();
        for (rain, km) in Kriging::new(Method::Merged).estimate(&gauges, &sites).unwrap().iter().zip(&lengths_km) {
            let a_year = |mm: f64| km * 24.0 * curve.rate_per_km_h(mm) * 365.25 / 395.0;
            at_estimate += a_year(rain.mm());
            with_error +=
                (0..200).map(|step| a_year(rain.quantile_mm((f64::from(step) + 0.5) / 200.0))).sum::<f64>() / 200.0;
        }
    }
    println!(
        "measured: the starting 24-hour curve expects {with_error:.0} disruptions a year, or {at_estimate:.0} without the kriging error"
    );
    assert!((40.0..=140.0).contains(&with_error), "the product always uses a curve with the kriging error");
}
