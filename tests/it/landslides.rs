//! Landslides: their chance, their alerts, their calibration, and curves that already count them.

use serde_json::{Value, json};

use crate::{
    replay::{replay, write_gauges},
    support::{Work, close, hour, list, number, text},
};

/// The built-in roads of Argyll, with even rain from a line of gauges through Arrochar.
fn rest_and_be_thankful(work: &Work) -> Value {
    let links = work.json(&["status"])["links"].take();
    list(&links).iter().find(|link| text(&link["name"]).starts_with("A83 Tarbet")).unwrap().clone()
}

#[test]
fn two_days_of_steady_rain_bring_a_landslide_that_one_day_does_not() {
    let after = |first_wet: i64| {
        let work = Work::new();
        write_gauges(&work, 60, |h| Some(if h >= first_wet { 1.3 } else { 0.0 }));
        replay(&work, 60, 60);
        rest_and_be_thankful(&work)
    };
    let (one_day, two_days) = (after(37), after(1));
    close(number(&one_day["rain_mm"]["24"]), number(&two_days["rain_mm"]["24"]), 0.01);
    assert!(number(&two_days["stretch_probability"]) > 8.0 * number(&one_day["stretch_probability"]));
    assert!(["amber", "red"].contains(&text(&two_days["level"])), "{two_days}");
    let place = &two_days["worst_place"];
    assert!(place["cause"] == "landslide" && place["window_h"] == 48, "{place}");
    assert!((number(&place["easting"]) - 223_000.0).hypot(number(&place["northing"]) - 707_500.0) < 5000.0);

    let [flood, landslide] = ["flood", "landslide"].map(|cause| number(&two_days["rain_causes"][cause]));
    close(number(&two_days["hazards"]["rain"]), 1.0 - (1.0 - flood) * (1.0 - landslide), 1e-4);
    assert!(landslide > flood && two_days["incomplete"] == false);

    let work = Work::new();
    write_gauges(&work, 60, |h| (h > 30).then_some(1.3));
    replay(&work, 60, 60);
    assert_eq!(work.json(&["status"])["inputs"]["incomplete_windows_h"].as_array().unwrap().last().unwrap(), 48);
    assert_eq!(rest_and_be_thankful(&work)["incomplete"], true, "the first of the two days is not known");
}

#[test]
fn the_demos_red_on_the_a83_is_a_rain_alert_that_names_its_cause_its_place_and_how_rare_the_rain_is() {
    let work = Work::new();
    work.ok(&["demo", "--exit", "--keep", "data", "--hours", "14"]);
    let events = work.json(&["alerts", "history", "--road", "A83"])["events"].take();
    let first = |kind: &str, level: &str| {
        list(&events).iter().find(|event| event["alert"]["kind"] == kind && event["level"] == level)
    };
    let (red, watch) = (
        &first("rain", "red").unwrap()["alert"],
        list(&events).iter().map(|event| &event["alert"]).find(|alert| alert["hazard"] == "rain").unwrap(),
    );
    let near = text(&red["worst_place"]["near"]);
    let cause = if red["cause"] == "flood" { "flooding" } else { "a landslide" };
    assert!(text(&red["text"]).contains(&format!("risk of {cause}, worst near {near}. ")), "{red}");
    assert!(text(&red["text"]).contains("That much falls there ") && number(&red["stretch_probability"]) >= 0.25);
    assert!(watch["cause"].is_string() && text(&watch["text"]).contains("on the worst 10 km: most likely"), "{watch}");
}

#[test]
fn logged_slides_calibrate_their_own_model_and_leave_the_floods_alone() {
    let work = Work::with_small_network();
    write_gauges(&work, 1200, |h| Some(if h % 240 < 24 { 2.0 } else { 0.0 }));
    replay(&work, 1, 1200);
    let causes = || work.json(&["status", "--at", &hour(984)])["links"][1]["rain_causes"].take();
    let before = causes();
    let log = |slides: i64, at_h: i64, apart_h: i64| {
        let rows = (0..slides).map(|day| {
            format!("s{day},{},230500,700000,Landslip,flood warning in force\n", hour(at_h + apart_h * day))
        });
        work.write("log.csv", format!("id,start,easting,northing,hazard,description\n{}", rows.collect::<String>()));
        work.ok(&["incidents", "import", "log.csv", "--covers", &format!("{}/{}", hour(1), hour(1200))]);
        work.json(&["refit"])
    };
    let too_few = log(2, 26, 240);
    assert!(too_few["activated"] == false && text(&too_few["landslides"]).contains("2 logged landslides can be used"));
    let in_the_dry = log(5, 150, 240);
    assert!(in_the_dry["activated"] == false && text(&in_the_dry["landslides"]).contains("do not clearly beat"));
    assert_eq!(log(5, 26, 0)["activated"], false, "one wet hour");
    let refit = log(5, 26, 240);
    assert!(refit["activated"] == true && refit["incidents"]["used"] == 0, "{refit}");
    assert_eq!(work.json(&["incidents", "list"])["incidents"][0]["cause"], "landslide");
    assert_eq!(work.json(&["refit"])["activated"], false, "nothing has changed");

    let [assumed, fitted] = ["1", "2"].map(|version| work.json(&["curves", "show", version])["model"].take());
    assert!(fitted["windows"] == assumed["windows"] && fitted["calibrated"] == false);
    assert!(number(&fitted["slides"]["scale"]["value"]) > 1.5 && fitted["slides"]["scale"]["incidents"] == 5);
    replay(&work, 900, 984);
    let after = causes();
    assert!(after["flood"] == before["flood"] && number(&after["landslide"]) > 10.0 * number(&before["landslide"]));
}

#[test]
fn a_slide_that_was_stored_as_rain_is_known_by_its_row() {
    let work = Work::with_small_network();
    let rows = "a,2024-01-02,230000,700000,flooding,https://example.org/landslide-closes-road\nb,2024-01-03,230000,700000,landslide,\n";
    work.write("log.csv", format!("id,start,easting,northing,hazard,source\n{rows}"));
    work.ok(&["incidents", "import", "log.csv"]);
    work.execute("UPDATE incidents SET body = json_remove(body, '$.outcome.read.cause')");
    let listed = work.json(&["incidents", "list"])["incidents"].take();
    assert_eq!([&listed[0]["cause"], &listed[1]["cause"], &listed[1]["hazard"]], ["flood", "landslide", "rain"]);
    assert_eq!(work.json(&["incidents", "import", "log.csv"])["unchanged"], 2);
}

fn released_database() -> Work {
    Work::with_database(include_bytes!("../fixtures/format-1/trunkwatch.sqlite.gz"))
}

#[test]
fn curves_that_the_release_fitted_stay_in_use_and_count_no_slide_twice() {
    let work = released_database();
    let active = work.json(&["curves", "show"]);
    assert!(active["calibrated"] == true && active["model"]["slides"].is_null());
    // A link beneath the Rest and Be Thankful, with and without its steep ground.
    work.import_lines(&[("rest", "A83", [221, 710, 225, 705])]);
    write_gauges(&work, 24, |_| Some(2.0));
    let [flat, steep] = ["none", "built-in"].map(|terrain| {
        work.ok(&["network", "import", "roads.geojson", "--annual-rain", "none", "--terrain", terrain]);
        replay(&work, 24, 24);
        work.json(&["status", "--at", &hour(24)])["links"][0].take()
    });
    close(number(&steep["probability"]), number(&flat["probability"]), 1e-4 * number(&flat["probability"]));
    assert!(number(&steep["rain_causes"]["landslide"]) > number(&flat["rain_causes"]["landslide"]));
}

#[test]
fn an_installation_that_never_refitted_moves_once_to_the_new_starting_curves() {
    let work = released_database();
    work.execute("DELETE FROM curve_activations WHERE version > 1");
    let moved = work.json(&["curves", "show"]);
    assert!(number(&moved["version"]) > 1.0 && moved["calibrated"] == false && moved["model"]["slides"].is_object());
    assert_eq!(work.json(&["curves", "show", "1"])["model"]["slides"], json!(null));
    work.ok(&["curves", "activate", "1"]);
    assert_eq!(work.json(&["curves", "show"])["version"], 1);
}

#[test]
fn floods_that_seldom_close_a_road_do_not_make_slides_harmless_to_the_network() {
    let work = Work::new();
    write_gauges(&work, 48, |_| Some(1.3));
    let reduction = || {
        replay(&work, 48, 48);
        number(&work.json(&["status"])["network"]["performance_reduction"])
    };
    let if_all_close = reduction();
    work.execute("UPDATE curves SET model = json_set(model, '$.closure_share.value', 0.01)");
    assert!((0.2 * if_all_close..if_all_close).contains(&reduction()));
}
