//! Levels by stretch, and the thresholds for whole links.

use serde_json::Value;

use crate::{
    replay::{replay, write_gauges},
    support::{Work, close, hour, list, number, shared, text},
};

/// The links after a day of even rain.
fn links_under(work: &Work, mm_an_hour: f64) -> Vec<Value> {
    write_gauges(work, 24, |_| Some(mm_an_hour));
    replay(work, 1, 24);
    list(&work.json(&["status"])["links"]).to_vec()
}

fn long_and_short() -> Work {
    let work = Work::new();
    work.import_lines(&[("long", "A1", [200, 700, 258, 700]), ("short", "A1", [258, 700, 259, 700])]);
    work
}

#[test]
fn a_short_link_has_the_level_of_a_long_one_in_the_same_rain() {
    let work = long_and_short();
    let mut levels = Vec::new();
    for mm_an_hour in [1.0, 3.6, 6.0, 10.0] {
        let [long, short] = &links_under(&work, mm_an_hour)[..] else { panic!() };
        assert_eq!(long["level"], short["level"]);
        // The chance for 10 km follows from that of the link of 1 km.
        let of_ten_km = 1.0 - (1.0 - number(&short["probability"])).powi(10);
        close(number(&short["stretch_probability"]), of_ten_km, 0.1 * of_ten_km);
        assert!(number(&long["probability"]) > number(&long["stretch_probability"]));
        levels.push(text(&long["level"]).to_owned());
    }
    assert_eq!(levels, ["none", "yellow", "amber", "red"]);
}

#[test]
fn a_threshold_for_links_raises_only_where_it_is_set_and_check_says_so() {
    let mut work = long_and_short();
    let levels =
        |work: &Work| Vec::from_iter(links_under(work, 1.7).iter().map(|link| text(&link["level"]).to_owned()));
    assert_eq!(levels(&work), ["none", "none"]);
    assert!(!work.ok(&["check", "--offline"]).contains("alerts."));

    work.set("alerts.yellow", 0.002);
    assert_eq!(levels(&work), ["yellow", "none"]);
    assert!(work.ok(&["check", "--offline"]).contains("set: alerts.yellow, so rain can also raise a link"));
    work.set("alerts.roads", "{ a1 = { yellow = 0.001, amber = 0.002, red = 0.9 } }");
    assert_eq!(levels(&work), ["amber", "none"]);
    work.set("alerts.stretch", "{ yellow = 0.0001 }");
    assert_eq!(levels(&work), ["amber", "yellow"]);
    work.set("alerts.stretch", "{ yellow = 0.9 }").fails(&["check", "--offline"], 78, "alerts.stretch");
}

/// The Edinburgh bypass was shut in the first, roads round the Moray Firth flooded in the second, and the Rest and Be
/// Thankful was shut as a precaution in the third.
#[test]
#[ignore = "needs ../shared"]
fn three_real_storms_raise_alerts_where_roads_were_disrupted_and_leave_most_of_the_network_alone() {
    let work = Work::with_real_network();
    work.ok(&["incidents", "import", &shared("scotland-hourly/press_incidents.csv")]);
    let backtest = |year: &str, from: &str, to: &str| {
        let period = [from, to].map(|time| format!("{year}-{time}:00:00Z"));
        let period = ["--from", &period[0], "--to", &period[1]];
        let (stations, gauges) =
            (shared("scotland-hourly/stations.csv"), shared(&format!("scotland-hourly/gauges/{year}.csv.gz")));
        work.ok(&[&["replay", "--stations", &stations, "--gauges", &gauges], &period[..]].concat());
        work.json(&[&["backtest"], &period[..]].concat())
    };
    let storms = [backtest("2024", "05-22T12", "05-23T23"), backtest("2024", "12-30T12", "12-31T23")];
    let incidents: Vec<&Value> = storms.iter().flat_map(|storm| list(&storm["incidents"])).collect();
    let caught = incidents.iter().filter(|one| ["yellow", "amber", "red"].contains(&text(&one["level"]))).count();
    println!("measured: {caught} of {} reported incidents had an alert", incidents.len());
    assert!(incidents.len() == 7 && caught >= 6);
    assert!(list(&storms[0]["by_road"]).iter().all(|road| road["name"] != "A87" && road["name"] != "A83"));

    let amy = backtest("2025", "10-02T00", "10-03T23");
    let at_the_rest = |alert: &&Value| list(&alert["links"]).iter().any(|link| link == "A83-006");
    let alert = list(&amy["alerts"]).iter().find(at_the_rest).unwrap();
    assert!(alert["cause"] == "landslide" && alert["level"] != "yellow", "{alert}");
    assert!(list(&amy["by_road"]).iter().all(|road| road["name"] != "A90"), "the east was spared");
}

#[test]
fn an_hour_stored_without_stretches_hands_on_its_disruptions() {
    let work = long_and_short();
    write_gauges(&work, 5, |h| Some(if h < 5 { 12.0 } else { 0.0 }));
    replay(&work, 1, 5);
    let chance = || number(&work.json(&["status", "--at", &hour(5)])["links"][0]["stretch_probability"]);
    let unbroken = chance();
    work.execute("UPDATE assessments SET lasting_in_detail = NULL");
    replay(&work, 5, 5);
    close(chance(), unbroken, 0.1 * unbroken);
}
