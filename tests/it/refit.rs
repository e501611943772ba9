//! What a refit learns besides its curves, as the stored hours then show it.

use chrono::Duration;

use crate::{
    replay::{replay, write_gauges},
    support::{Work, close, frames, hour, number, stamp, text, time},
};

const HOURS: i64 = 1200;
const APART_H: i64 = 40;

/// A shower of one hour now and then, which is followed by two floods. One flood in four lasts two days.
fn showers_and_floods() -> Work {
    let work = Work::with_small_network();
    write_gauges(&work, HOURS, |h| Some(if h % APART_H == 10 { 12.0 } else { 0.0 }));
    replay(&work, 1, HOURS);
    let row = |flood: i64| {
        let start = time(flood / 2 * APART_H + 9 + flood % 2) + Duration::minutes(30);
        let end = start + Duration::minutes(if flood % 4 == 0 { 2880 } else { 40 });
        format!("{},{},{},700000\n", stamp(start), stamp(end), 200_500 + 1000 * flood)
    };
    work.write("log.csv", format!("start,end,easting,northing\n{}", String::from_iter((0..60).map(row))));
    work.ok(&["incidents", "import", "log.csv", "--covers", &format!("{}/{}", hour(0), hour(HOURS))]);
    work
}

#[test]
fn late_reports_and_lingering_floods_are_learnt_and_carried_through_a_restart() {
    let work = showers_and_floods();
    let refit = work.json(&["refit"]);
    let model = work.json(&["curves", "show", "--report", "report.html"])["model"].take();
    assert!(model["logged_next_hour"] == 0.5 && model["durations"]["lingering_share"].as_f64() > Some(0.2), "{refit}");
    let gains = text(&refit["reason"]);
    assert!(work.ok(&["curves", "list"]).contains(gains) && work.read("report.html").contains(gains), "{gains}");

    replay(&work, 1, 40);
    let history = || work.ok(&["history", "--from", &hour(1), "--to", &hour(40), "--link", "a"]);
    let unbroken = history();
    let figures = |h: usize| -> Vec<f64> {
        unbroken.lines().nth(h).unwrap().split(',').skip(2).map(|cell| cell.parse().unwrap()).collect()
    };
    let lasting = |h: usize| -(1.0 - figures(h)[0]).ln();
    assert!(figures(1)[1] > 0.0, "a dry hour has a rate");
    close(figures(11)[1] / figures(10)[1], 1.0, 0.1);
    close(lasting(10) / figures(10)[1], 2.0, 0.1);
    close(lasting(14) / lasting(10), 0.25, 0.05);
    close(lasting(34) / lasting(10), 0.25 * (-0.5_f64).exp(), 0.05);

    replay(&work, 11, 40);
    assert_eq!(history(), unbroken);
}

#[test]
fn floods_that_are_going_on_outlast_a_change_to_two_kinds_of_duration() {
    let work = showers_and_floods();
    let chance = |h: i64| number(&work.json(&["status", "--at", &hour(h)])["links"][0]["probability"]);
    assert_eq!(work.json(&["refit"])["activated"], true);
    replay(&work, 11, 14);
    assert!(chance(14) > 0.5 * chance(10), "{} after {}", chance(14), chance(10));
}

#[test]
fn hours_that_only_the_radar_saw_are_left_out_of_the_fit() {
    let work = showers_and_floods();
    let curves = || {
        let version = work.json(&["refit"])["version"].to_string();
        work.json(&["curves", "show", &version])
    };
    let by_gauges = curves();
    // A day of false downpour, with no flood and no gauge.
    let (first, last) = (HOURS + 100, HOURS + 123);
    for quarter in 0..96 {
        work.write(
            &format!("radar/{quarter}"),
            frames::even(time(first - 1) + Duration::minutes(15 * quarter), 400 + quarter as i16),
        );
    }
    work.ok(&["replay", "--from", &hour(first), "--to", &hour(last), "--radar", "radar"]);
    assert!(number(&work.json(&["status"])["links"][0]["rain_mm"]["1"]) > 10.0);
    work.ok(&["incidents", "import", "log.csv", "--covers", &format!("{}/{}", hour(0), hour(last))]);
    let with_radar = curves();
    assert_eq!(with_radar["fit"]["km_hours"], by_gauges["fit"]["km_hours"]);
    assert_eq!(with_radar["model"]["windows"], by_gauges["model"]["windows"]);
}

#[test]
fn verify_cautions_until_it_has_enough_incidents() {
    let work = showers_and_floods();
    assert!(work.json(&["verify"])["caution"].is_null());
    assert!(work.ok(&["verify", "--to", &hour(240)]).contains("mostly luck"));
}
