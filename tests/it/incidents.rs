//! Incidents in, curves refitted, predictions verified.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use chrono::Utc;
use rand::{RngExt, SeedableRng, rngs::StdRng};
use serde_json::{Value, json};

use crate::{
    replay::{replay, write_gauges},
    support::{
        Work, eventually, hour, list, number, shared, stamp, text, time,
        wire::{Mock, get, get_json, request},
    },
};

fn counts(intake: &Value, keys: [&str; 3]) -> [f64; 3] {
    keys.map(|key| number(&intake[key]))
}

const OUTCOMES: [&str; 3] = ["placed", "set_aside", "ignored"];
const CHANGES: [&str; 3] = ["added", "replaced", "removed"];

#[test]
fn each_row_is_placed_set_aside_or_ignored_and_a_correction_replaces_it() {
    let work = Work::with_small_network();
    let log = "ID,Date,Time,Easting,Northing,Grid ref,Lat,Long,Cause,Disruption\n\
        1,01/07/2024,14:30,205000,700100,,,,Flooding,yes\n\
        2,13/07/2024,,,,NN 250 001,,,Landslip,\n\
        3,14/07/2024,,,,,56.170,-4.417,High winds,\n\
        4,14/07/2024,,205000,720000,,,,Flooding,\n\
        5,31/06/2024,,205000,700000,,,,Flooding,\n\
        6,15/07/2024,,205000,700000,,,,Roadworks,\n\
        7,15/07/2024,,205000,700000,,,,Flooding,no\n";
    let import = |log: &str| work.json(&["incidents", "import", &work.write("log.csv", log)]);
    assert_eq!(counts(&import(log), OUTCOMES), [3.0, 2.0, 2.0]);
    assert_eq!(counts(&import(log), CHANGES), [0.0; 3]);
    let listed = work.json(&["incidents", "list"]);
    let placed: Vec<_> =
        list(&listed["incidents"]).iter().map(|one| ["start", "link", "hazard"].map(|key| text(&one[key]))).collect();
    assert_eq!(
        placed,
        [
            ["2024-07-01T13:30:00Z", "a", "rain"],
            ["2024-07-12T23:00:00Z", "b", "rain"],
            ["2024-07-13T23:00:00Z", "c", "wind"]
        ]
    );
    assert!(
        text(&listed["set_aside"][0]["reason"]).contains("20.0 km from the nearest")
            && text(&listed["set_aside"][1]["reason"]).contains("line 6: \"31/06/2024\"")
    );
    assert_eq!(counts(&import(&log.replace("31/06", "30/06")), CHANGES), [0.0, 1.0, 0.0]);
    assert_eq!(list(&work.json(&["incidents", "list"])["incidents"]).len(), 4);
}

#[test]
fn a_log_without_ids_or_known_headers_can_be_read_and_corrected() {
    let work = Work::with_small_network();
    let args = ["incidents", "import", "log.csv", "--column", "start=When seen"];
    work.write(
        "log.csv",
        "When seen,x,y\n01/02/2024,205000,700000\n01/02/2024,205000,700000\n03/02/2024,215000,700000\n",
    );
    work.fails(&args[..3], 1, "needs a column \"start\"");
    work.fails(&args, 1, "--date-order");
    let import = || counts(&work.json(&[&args[..], &["--date-order", "day-first"]].concat()), CHANGES);
    assert_eq!([import(), import()], [[3.0, 0.0, 0.0], [0.0; 3]]);
    work.write("log.csv", work.read("log.csv").replace("215000", "225000"));
    assert_eq!(import(), [1.0, 0.0, 1.0]);
}

#[test]
fn an_excel_export_reads_as_its_csv_does() {
    let (work, mut workbook) = (Work::with_small_network(), rust_xlsxwriter::Workbook::new());
    workbook.add_worksheet().write(0, 0, "Notes").unwrap();
    let (sheet, format) = (workbook.add_worksheet(), rust_xlsxwriter::Format::new().set_num_format("dd/mm/yyyy hh:mm"));
    sheet.write(0, 0, "Flood log").unwrap().write_row(2, 0, ["id", "start", "easting", "northing"]).unwrap();
    sheet
        .write_row(3, 0, [7.0, 0.0, 205_000.0, 700_000.0])
        .unwrap()
        .write_with_format(3, 1, 45_474.0 + 14.5 / 24.0, &format)
        .unwrap();
    workbook.save(work.path("log.xlsx")).unwrap();
    work.ok(&["incidents", "import", "log.xlsx"]);
    assert_eq!(
        work.json(&[
            "incidents",
            "import",
            &work.write("log.csv", "id,start,easting,northing\n7,2024-07-01 14:30,205000,700000")
        ])["unchanged"],
        1
    );
}

#[test]
fn posting_needs_a_token_that_is_configured_and_right() {
    let mut work = Work::with_small_network();
    let post = |http: &str, token: &str, body: &str| {
        request(http, "POST /api/v1/incidents", &format!("Authorization: Bearer {token}\r\n"), body).0
    };
    let flood =
        json!({"id": "x", "start": "2024-07-01T12:30:00Z", "easting": 205_000, "northing": 700_000, "closed": true})
            .to_string();
    assert_eq!(post(&work.spawn(&["run"]).http(), "", &flood), 403);
    let daemon = work.set("http.token", "sesame").spawn(&["run"]);
    let (http, far) = (daemon.http(), flood.replace("205000", "5000").replace("\"x\"", "\"y\""));
    let tries = [
        ("sesam", &flood[..]),
        ("sesame", "{"),
        ("sesame", "{\"id\": 1}"),
        ("sesame", &far),
        ("sesame", &flood),
        ("sesame", &format!("[{flood}]")),
    ];
    assert_eq!(tries.map(|(token, body)| post(&http, token, body)), [401, 400, 400, 422, 200, 200]);
    let listed = get_json(&http, "/api/v1/incidents");
    assert!(
        list(&listed["incidents"]).len() == 1
            && listed["incidents"][0]["closed"] == true
            && list(&listed["set_aside"]).len() == 1
    );
    // A new daemon has missed last night's refit, and makes it up.
    let refit = eventually("a refit", || {
        get_json(&http, "/api/v1/curves").get("last_refit").filter(|refit| refit.is_object()).cloned()
    });
    assert!(refit["activated"] == false && text(&refit["reason"]).contains("too few incidents"));
    assert!(crate::support::wire::retained(&daemon.broker(), "trunkwatch/refit", 1)[0].1.contains("too few incidents"));
    assert!(get(&http, "/metrics").1.contains("\ntrunkwatch_refit_activated 0"));
}

#[test]
fn a_flood_on_the_feed_is_logged_on_its_road_and_ends_when_it_vanishes() {
    let gone = Arc::new(AtomicBool::new(false));
    let (vanished, began) = (gone.clone(), stamp(Utc::now() - chrono::Duration::hours(2)));
    let feed = Mock::new(move |request| {
        let point = |longitude| {
            format!("<pointCoordinates><latitude>56.19</latitude><longitude>{longitude}</longitude></pointCoordinates>")
        };
        let record = |id: &str, kind: &str, comment: &str| {
            format!(
                "<situationRecord xsi:type='{kind}' id='{id}'><overallStartTime>{began}</overallStartTime><generalPublicComment><value>{comment}</value></generalPublicComment>\
                 <to>{}<ilc><value>A1</value><kind>tpegIlcName1</kind></ilc></to><from>{}</from>\
                 <roadOrCarriagewayOrLaneManagementType>roadClosed</roadOrCarriagewayOrLaneManagementType></situationRecord>",
                point(-5.0),
                point(-5.15),
            )
        };
        let lanes = "RoadOrCarriagewayOrLaneManagement";
        let flood =
            if vanished.load(Ordering::SeqCst) { String::new() } else { record("1", lanes, "Closed due to flooding") };
        let others =
            record("2", lanes, "Closed for flood prevention works") + &record("3", "Accident", "Flooding nearby");
        let body = format!(
            "<d2LogicalModel xmlns:xsi='x'><payloadPublication>{flood}{others}</payloadPublication></d2LogicalModel>"
        );
        (if request.headers.contains("authorization: basic awq6a2v5") { 200 } else { 401 }, body.into_bytes())
    });
    let mut work = Work::with_small_network();
    work.feed("incidents", &feed.url).set("incidents.username", "id").set("incidents.password", "key");
    for ended in [false, true] {
        gone.store(ended, Ordering::SeqCst);
        let daemon = work.spawn(&["run"]);
        let listed = eventually("the flood", || {
            Some(get_json(&daemon.http(), "/api/v1/incidents")).filter(|found| {
                found["incidents"][0]["link"] == "a" && found["incidents"][0]["end"].is_string() == ended
            })
        });
        assert!(list(&listed["ignored"]).len() == 2 && listed["incidents"][0]["closed"] == true);
    }
}

#[test]
fn curves_are_refitted_survive_a_new_network_verify_out_of_sample_and_roll_back() {
    let (work, mut random) = (Work::with_small_network(), StdRng::seed_from_u64(3));
    let rain: Vec<f64> = (0..=24 * 90)
        .map(|_| if random.random_bool(0.012) { f64::from(random.random_range(1..25)) } else { 0.0 })
        .collect();
    write_gauges(&work, 24 * 90, |h| Some(rain[h as usize]));
    let chances = (1..=24 * 90).flat_map(|h| (0..60).map(move |km| (h, km)));
    let floods = chances.filter(|&(h, _)| random.random_bool(4e-4 * rain[h as usize].powi(2)));
    let rows: String =
        floods.map(|(h, km)| format!("{},{},700000\n", time(h - 1).date_naive(), 200_500 + 1000 * km)).collect();
    work.write("log.csv", format!("start,easting,northing\n{rows}"));
    work.ok(&["incidents", "import", "log.csv", "--covers", "2024-01-01/2024-03-30"]);
    assert!(text(&work.json(&["refit"])["reason"]).contains("more with no rain data"));

    replay(&work, 1, 24 * 60);
    work.import_lines(&[("west", "A1", [200, 700, 233, 700]), ("east", "A1", [233, 700, 260, 700])]);
    let refit = work.json(&["refit"]);
    assert!(
        refit["activated"] == true && refit["version"] == 2 && number(&refit["incidents"]["without_rain_data"]) > 0.0,
        "{refit}"
    );
    replay(&work, 24 * 50 + 1, 24 * 90);
    assert_eq!(work.json(&["status"])["curves"]["calibrated"], true);
    let verified = work.json(&["verify", "--from", &hour(24 * 50 + 1)]);
    assert!(
        verified["days_in_sample"] == 10
            && verified["days"] == 30
            && number(&verified["brier_skill"]) > 0.3
            && number(&verified["log_skill"]) > 0.3,
        "{verified}"
    );

    work.ok(&["curves", "show", "--report", "report.html"]);
    let page = work.read("report.html");
    assert!(page.matches("<figure>").count() == 5 + 2 + 5 * 4 && !page.contains("src=") && !page.contains("NaN"));
    let second = work.json(&["curves", "show", "2"])["model"].clone();
    work.ok(&["curves", "activate", "1"]);
    assert!(
        work.json(&["curves", "show"])["calibrated"] == false && work.json(&["curves", "show", "2"])["model"] == second
    );
    work.fails(&["curves", "activate", "9"], 1, "no version 9");
}

#[test]
#[ignore = "needs ../shared"]
fn real_logs_are_read_with_the_right_counts() {
    let work = Work::with_real_network();
    for (file, wanted) in [
        ("nasa_glc_landslides_scotland.csv", [25.0, 37.0, 0.0]),
        ("norfolk_va_flooded_streets_2010-2016.csv", [0.0, 1072.0, 0.0]),
        ("traffic_scotland_datex2_unplanned_2026-08-31.xml", [0.0, 0.0, 4.0]),
        ("traffic_scotland_datex2_unplanned_2026-11-20.xml", [0.0, 0.0, 9.0]),
    ] {
        let path = shared(&format!("roads/incidents/{file}"));
        assert_eq!(
            counts(&work.json(&["incidents", "import", &path, "--id-prefix", &file[..3]]), OUTCOMES),
            wanted,
            "{file}"
        );
    }
    let listed = work.json(&["incidents", "list"]);
    assert!(
        list(&listed["incidents"]).iter().any(|one| one["start"] == "2007-10-27T23:00:00Z" && one["road"] == "A83"),
        "10/28/2007 is month first"
    );
}

#[test]
fn a_period_that_was_covered_by_mistake_can_be_taken_back() {
    let work = Work::with_small_network();
    work.write("log.csv", "start,easting,northing,hazard\n2024-01-05,210000,700000,flood\n");
    work.ok(&["incidents", "import", "log.csv", "--covers", "2014-01-01/2024-01-31"]);
    let left = work.json(&["incidents", "uncover", "2014-01-01/2023-12-31"]);
    assert_eq!(left["covers"], serde_json::json!([["2024-01-01T01:00:00Z", "2024-02-01T00:00:00Z"]]));
}
