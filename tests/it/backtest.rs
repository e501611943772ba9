//! `backtest`, against the daemon's own events and against the stored history.

use std::{collections::BTreeSet, fs, ops::Range};

use serde_json::{Value, json};

use crate::{
    replay::{replay, write_gauges},
    support::{Work, close, hour, list, number, shared, text},
};

const LAST_HOUR: i64 = 120;
/// The hours of the one downpour, on the second day, and of a day with no data, which is the fourth.
const STORM: std::ops::RangeInclusive<i64> = 30..=35;
const GAP: std::ops::RangeInclusive<i64> = 73..=96;

/// Five days on the small network.
fn replayed() -> Work {
    let mut work = Work::with_small_network();
    work.set("alerts.stretch", "{ amber = 0.02, red = 0.04 }");
    write_gauges(&work, LAST_HOUR, |h| (!GAP.contains(&h)).then_some(if STORM.contains(&h) { 14.0 } else { 0.0 }));
    replay(&work, 1, LAST_HOUR);
    work
}

fn backtest(work: &Work, more: &[&str]) -> Value {
    work.json(&[&["backtest", "--from", &hour(1), "--to", &hour(LAST_HOUR)], more].concat())
}

fn named<'a>(rows: &'a Value, key: &str, name: impl Into<Value>) -> &'a Value {
    let name = name.into();
    list(rows).iter().find(|row| row[key] == name).unwrap_or_else(|| panic!("no {name} in {rows}"))
}

/// In each hour that has one, the highest stored chance on a stretch of these links.
fn chances(work: &Work, links: Range<usize>) -> Vec<(i64, f64)> {
    let highest = |h: i64| {
        let status = work.json(&["status", "--at", &hour(h)]);
        let chances =
            list(&status["links"])[links.clone()].iter().filter_map(|link| link["stretch_probability"].as_f64());
        Some((h, chances.reduce(f64::max)?))
    };
    // It is dry before the storm.
    (*STORM.start()..*GAP.start()).filter_map(highest).collect()
}

/// What a backtest gives of an event.
fn essence(event: &Value) -> Value {
    let of_alert = ["id", "kind", "road", "links", "place", "probability", "stretch_probability", "cause"]
        .map(|field| &event["alert"][field]);
    let of_event = ["id", "hour", "change", "level", "previous_level", "notify"].map(|field| &event[field]);
    json!([of_event, of_alert])
}

#[test]
fn on_the_demos_hours_it_gives_the_events_that_the_daemon_raised() {
    let work = Work::new();
    work.ok(&["demo", "--exit", "--keep", "data", "--start", &hour(0)]);
    let (raised, last) = (work.json(&["alerts", "history"]), work.json(&["status"]));
    let is_the_models = |event: &&Value| event["alert"]["kind"] != "reported";
    let raised: Vec<Value> = list(&raised["events"]).iter().filter(is_the_models).map(essence).collect();
    // The demo refits its curves once the storm is over.
    let found = work.json(&["backtest", "--from", &hour(0), "--to", text(&last["hour"]), "--curves", "1"]);
    assert_eq!(list(&found["events"]).iter().map(essence).collect::<Vec<_>>(), raised);
    assert!(list(&found["cautions"]).iter().any(|caution| text(caution).contains("used other curves")));
    let kinds: BTreeSet<&str> = list(&found["by_kind"]).iter().map(|kind| text(&kind["name"])).collect();
    assert!(kinds.is_superset(&["rain", "wind", "ice", "network", "watch"].into()), "{kinds:?}");
    assert!(text(&found["cautions"][0]).contains("SIMULATED"));
}

#[test]
fn it_counts_alerts_and_days_with_no_incidents_and_stores_nothing() {
    let work = replayed();
    let file = |ending| fs::read(work.path(&format!("data/trunkwatch.sqlite{ending}"))).unwrap_or_default();
    let database = || [file(""), file("-wal")];
    let before = database();
    let found = backtest(&work, &[]);
    assert!(database() == before && work.json(&["alerts", "history"])["events"] == json!([]));

    assert_eq!([&found["days"], &found["hours"], &found["hours_without_data"]], [4, 120, 24]);
    assert_eq!(found["incidents"], json!([]));
    // One alert on each of the two roads, which the hold and the wet ground carry into the next day at most.
    assert_eq!(found["alerts_by_level"], json!({"yellow": 0, "amber": 0, "red": 2}));
    assert!((1.0..=2.0).contains(&number(&found["days_with"]["red"])), "{}", found["days_with"]);
    assert_eq!(named(&found["by_road"], "name", "A1")["alerts"]["red"], 1);
    assert_eq!(named(&found["by_month"], "name", "2024-01")["days_with"], found["days_with"]);
    let blind = named(&found["alerts"], "kind", "data");
    assert_eq!([&blind["raised"], &blind["ended"]], [&hour(*GAP.start()), &hour(GAP.end() + 1)]);
    assert!(list(&found["thresholds"]).iter().all(|row| row["share_caught"].is_null()));
    assert!(work.ok(&["backtest", "--from", &hour(1), "--to", &hour(LAST_HOUR)]).contains("No incident is logged"));
}

#[test]
fn it_goes_by_the_present_settings_and_its_thresholds_by_the_stored_chances() {
    let mut work = replayed();
    let chances = chances(&work, 0..3);
    for row in list(&backtest(&work, &[])["thresholds"]) {
        let reached = chances.iter().filter(|(_, chance)| *chance >= number(&row["threshold"]));
        let days: BTreeSet<i64> = reached.map(|(h, _)| (h - 1) / 24).collect();
        assert_eq!(row["days"], days.len(), "{row}");
    }
    work.set("alerts.stretch", "{ yellow = 0.003, amber = 0.0123, red = 1.0 }");
    let found = backtest(&work, &[]);
    assert_eq!(found["alerts_by_level"], json!({"yellow": 0, "amber": 2, "red": 0}));
    assert_eq!(named(&found["thresholds"], "threshold", 0.0123)["starts"], "amber");
}

#[test]
fn each_incident_has_the_level_at_its_place_and_its_lead() {
    let work = replayed();
    let rows = [
        "in the storm,2024-01-02T10:30:00Z,230000,700000,flood",
        "<b>dated</b>,2024-01-02,230000,700000,flood",
        "before it,2024-01-01T20:30:00Z,230000,700000,flood",
        "in the gap,2024-01-04T20:30:00Z,230000,700000,flood",
        "early in the gap,2024-01-04T02:30:00Z,230000,700000,flood",
        "elsewhere,2024-01-02T10:30:00Z,230000,750000,flood",
        "by wind,2024-01-02T10:30:00Z,230000,700000,high winds",
        "later,2024-03-01T10:30:00Z,230000,700000,flood",
    ];
    work.write("log.csv", format!("id,start,easting,northing,hazard\n{}\n", rows.join("\n")));
    work.ok(&["incidents", "import", "log.csv"]);
    let found = backtest(&work, &["--report", "report.html"]);
    let incident = |id: &str| named(&found["incidents"], "id", id);
    assert_eq!(list(&found["incidents"]).len(), 7);

    let (alerted, _) = *chances(&work, 1..2).iter().find(|(_, chance)| *chance >= 0.008).unwrap();
    assert_eq!([&incident("in the storm")["level"], &incident("in the storm")["link"]], ["red", "b"]);
    close(number(&incident("in the storm")["lead_h"]), 34.5 - alerted as f64, 1e-9);
    close(number(&incident("<b>dated</b>")["lead_h"]), 24.0 - alerted as f64, 1e-9);
    assert!(incident("before it")["level"] == "none" && incident("before it")["lead_h"].is_null());
    for id in ["in the gap", "early in the gap", "elsewhere", "by wind"] {
        assert_eq!(incident(id)["level"], "unknown", "{id}");
    }
    let row = named(&found["thresholds"], "starts", "yellow");
    assert_eq!([&row["caught"], &row["incidents"]], [2, 3]);

    let page = work.read("report.html");
    assert!(page.contains("&lt;b&gt;dated") && !page.contains("<b>"));
    assert!(page.contains("2024-01-02: red") && page.contains("2024-01-04: no data") && page.contains(">A1</text>"));
    assert_eq!(page.matches("<figure>").count(), 4);
}

#[test]
fn any_version_of_the_curves_can_be_tried() {
    let work = Work::with_database(include_bytes!("../fixtures/format-1/trunkwatch.sqlite.gz"));
    let active = number(&work.json(&["curves", "show"])["version"]);
    assert!(active > 1.0);
    let period = ["--from", "2020-01-01T00:00:00Z", "--to", "2030-01-01T00:00:00Z"];
    let with = |curves: &[&str]| work.json(&[&["backtest"], &period[..], curves].concat());
    let (fitted, starting) = (with(&[]), with(&["--curves", "1"]));
    assert!(fitted["curves"]["version"] == active as i64 && starting["curves"]["version"] == 1);
    assert_ne!(fitted["thresholds"], starting["thresholds"]);
    assert!(list(&fitted["cautions"]).iter().any(|caution| text(caution).contains("were fitted on")));
    work.fails(&[&["backtest", "--curves", "99"], &period[..]].concat(), 1, "no version 99");
}

#[test]
fn alerts_follow_the_network_that_each_hour_was_on() {
    let work = replayed();
    work.import_lines(&[("whole", "A1", [200, 700, 260, 700])]);
    replay(&work, 34, LAST_HOUR);
    let found = backtest(&work, &[]);
    let changes: Vec<(&str, &str)> = (list(&found["events"]).iter())
        .filter(|event| event["hour"] == hour(34) && event["alert"]["kind"] == "rain")
        .map(|event| (text(&event["change"]), text(&event["alert"]["links"][0])))
        .collect();
    assert_eq!(changes, [("updated", "whole"), ("withdrawn", "c")]);
}

#[test]
fn an_alert_does_not_outlive_its_period_or_its_forecast() {
    let work = Work::with_small_network();
    write_gauges(&work, 400, |h| Some(if STORM.contains(&h) { 22.0 } else { 0.0 }));
    work.write("gale.csv", format!("time,easting,northing,gust_ms\n{},230000,700000,40\n", hour(301)));
    replay(&work, 1, *STORM.end());
    work.ok(&["replay", "--from", &hour(300), "--to", &hour(400), "--gauges", "gauges.csv", "--weather", "gale.csv"]);
    let found = work.json(&["backtest", "--from", &hour(1), "--to", &hour(400)]);
    assert_eq!(named(&found["alerts"], "kind", "rain")["ended"], hour(STORM.end() + 1));
    assert_eq!(named(&found["alerts"], "kind", "wind")["ended"], hour(301 + 24));
    assert!(list(&found["events"]).iter().all(|event| event["change"] != "cleared"));
}

#[test]
fn a_period_with_no_stored_rain_is_refused() {
    Work::new().fails(&["backtest", "--from", &hour(1), "--to", &hour(9)], 1, "run `trunkwatch replay` first");
}

/// A storm on Skye. Marking its hours as those of other curves leaves the backtest only their rounded rain.
#[test]
#[ignore = "needs ../shared"]
fn on_real_rain_the_rounded_rain_gives_the_chances_that_the_replay_stored() {
    let work = Work::with_real_network();
    let period = ["--from", "2025-09-30T00:00:00Z", "--to", "2025-10-04T23:00:00Z"];
    let (stations, gauges) = (shared("scotland-hourly/stations.csv"), shared("scotland-hourly/gauges/2025.csv.gz"));
    work.ok(&[&["replay", "--stations", &stations, "--gauges", &gauges], &period[..]].concat());
    let backtest = || work.json(&["backtest", "--from", "2025-10-02T18:00:00Z", "--to", period[3]]);
    let exact = backtest();
    work.execute(
        r#"UPDATE assessments SET summary = REPLACE(summary, '"curves":{"version":1', '"curves":{"version":0')"#,
    );
    let rounded = backtest();

    assert!(list(&exact["events"]).len() > 20 && exact["events"] != rounded["events"]);
    let mut compared = Vec::new();
    for event in list(&exact["events"]).iter().filter(|event| event["alert"]["kind"] == "rain") {
        let is_twin = |other: &&Value| other["id"] == event["id"] && other["hour"] == event["hour"];
        if let Some(twin) = list(&rounded["events"]).iter().find(is_twin) {
            let [by_codes, truly] = [twin, event].map(|event| number(&event["alert"]["stretch_probability"]));
            compared.push((by_codes / truly - 1.0).abs());
        }
    }
    let worst = compared.iter().copied().fold(0.0, f64::max);
    println!(
        "measured: over {} events, rounded rain changes a chance by {:.2}% at most",
        compared.len(),
        worst * 100.0
    );
    assert!(compared.len() > 20 && worst < 0.02);
    assert_eq!(exact["days_with"], rounded["days_with"]);
}
