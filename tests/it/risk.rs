//! `study risk`, on stored rain and on its example.

use serde_json::Value;

use crate::support::{Work, close, hour, list, number, text};

#[test]
fn the_study_adds_up_what_the_stored_assessments_expected() {
    let work = Work::with_small_network();
    work.fails(&["study", "risk"], 1, "no rain is stored");
    let stations: String = (0..7)
        .map(|gauge| format!("g{gauge},{},{}\n", 200_000 + 10_000 * gauge, 698_000 + 4000 * (gauge % 2)))
        .collect();
    work.write("stations.csv", format!("station,easting,northing\n{stations}"));
    // A storm from the 31st hour to the 36th, heavier to the west.
    let reading = |at: i64, gauge: i64| {
        format!("{},g{gauge},{}\n", hour(at), if (31..=36).contains(&at) { 12 - gauge } else { 0 })
    };
    let readings: String = (1..=72).flat_map(|at| (0..7).map(move |gauge| reading(at, gauge))).collect();
    work.write("gauges.csv", format!("time,station,rain_mm\n{readings}"));
    let period = ["--from", &hour(1), "--to", &hour(72)];
    work.ok(&[&["replay", "--stations", "stations.csv", "--gauges", "gauges.csv"], &period[..]].concat());

    let study = work.json(&["study", "risk", "--uplift", "0", "--uplift", "19%", "--out", "out"]);
    let history = work.ok(&[&["history"], &period[..]].concat());
    for link in list(&study["links"]) {
        let rows =
            history.lines().map(|line| line.split(',').collect::<Vec<_>>()).filter(|row| row[1] == text(&link["id"]));
        let yearly = rows.map(|row| row[3].parse::<f64>().unwrap()).sum::<f64>() * 8766.0 / 72.0;
        close(number(&link["disruptions"]["value"]), yearly, 0.02 * yearly);
        // There is no way round, so each of the vehicles of four hours waits four hours.
        close(
            number(&link["vehicle_hours"]["value"]) / number(&link["disruptions"]["value"]),
            5000.0 / 24.0 * 16.0,
            0.1,
        );
        assert!(["disruptions", "vehicle_hours"].iter().all(|figure| link["uplifts"][0][figure] == link[figure]));
        assert!(number(&link["uplifts"][1]["disruptions"]["value"]) > 1.19 * yearly);
    }
    assert_eq!(list(&study["links"]).iter().map(|link| text(&link["id"])).collect::<Vec<_>>(), ["a", "b", "c"]);
    assert_eq!(study["storms"][0]["at_once"][0], study["storms"][0]["at_once"][1]);
    assert_eq!((&study["storms"][0]["worst_link"], &study["calibrated"]), (&"a".into(), &false.into()));
    let report = work.read("out/report.html");
    assert!(report.contains("not calibrated") && report.contains("The record has 72 hours"));
    assert!(work.read("out/links.csv").lines().nth(1).unwrap().starts_with("1,a,A1,"));
    assert_eq!(work.json(&["study", "risk", "--to", &hour(20)])["hours"], 20);

    work.import_lines(&[("a", "A1", [200, 700, 220, 700]), ("new", "A3", [220, 700, 220, 900])]);
    let moved = work.json(&["study", "risk"]);
    assert!(number(&moved["unknown_km"]) > 195.0 && moved["cautions"].to_string().contains("never known"));
}

#[test]
fn the_example_needs_no_data_and_ranks_by_the_measure_asked_for() {
    let work = Work::new();
    let study = work.json(&["study", "risk", "--example", "--rank-by", "resilience", "--out", "out"]);
    assert!(list(&study["links"]).iter().map(|link| -number(&link["wipw_hours"])).is_sorted());
    let on_links: f64 = list(&study["links"]).iter().map(|link| number(&link["disruptions"]["value"])).sum();
    close(number(&study["network"]["disruptions"]["value"]), on_links, 1e-4 * on_links);
    let features: Value = serde_json::from_str(&work.read("out/links.geojson")).unwrap();
    assert_eq!(
        features["features"][0]["properties"]["disruptions_uplift_19"],
        study["links"][0]["uplifts"][1]["disruptions"]["value"]
    );
    assert!(work.read("out/report.html").contains("The rain is simulated") && !work.path("data").exists());
}
