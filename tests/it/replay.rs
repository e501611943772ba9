//! `replay`, `status` and `history` on small invented rain.

use chrono::Duration;
use serde_json::Value;

use crate::support::{Work, close, frames, hour, list, number, stamp, time};

/// Writes six gauges along the small network, each reading `mm(hour)` in the hours 1 to `hours`.
pub(crate) fn write_gauges(work: &Work, hours: i64, mm: impl Fn(i64) -> Option<f64>) {
    let stations = (0..6).map(|i| format!("g{i},{},{}\n", 200_000 + 12_000 * i, 698_000 + 4000 * (i % 2)));
    work.write("stations.csv", format!("station,easting,northing\n{}", stations.collect::<String>()));
    let rows = (1..=hours)
        .filter_map(|h| Some((h, mm(h)?)))
        .flat_map(|(h, mm)| (0..6).map(move |i| format!("{},g{i},{mm}\n", hour(h))));
    work.write("gauges.csv", format!("time,station,rain_mm\n{}", rows.collect::<String>()));
}

pub(crate) fn replay(work: &Work, from: i64, to: i64) {
    work.ok(&[
        "replay",
        "--from",
        &hour(from),
        "--to",
        &hour(to),
        "--stations",
        "stations.csv",
        "--gauges",
        "gauges.csv",
    ]);
}

fn at(work: &Work, h: i64) -> Value {
    work.json(&["status", "--at", &hour(h)])
}

#[test]
fn the_probability_adds_up_what_still_lasts_and_missing_is_not_dry() {
    let work = Work::with_small_network();
    // Slides are made to last as long as floods, so that one sum follows both.
    work.ok(&["curves", "show"]);
    work.execute("UPDATE curves SET model = json_set(model, '$.slides.mean_duration_h.value', 4.0)");
    write_gauges(&work, 8, |h| (h != 6).then_some(if h <= 3 { 12.0 } else { 0.0 }));
    replay(&work, 1, 8);
    let history = work.ok(&["history", "--from", &hour(1), "--to", &hour(8), "--link", "b"]);
    let rows: Vec<Vec<&str>> = history
        .strip_prefix("hour,link,probability,expected_disruptions\n")
        .unwrap()
        .lines()
        .map(|row| row.split(',').collect())
        .collect();
    let mut lasting = 0.0;
    for (h, row) in (1..).zip(&rows) {
        lasting = lasting * (-0.25_f64).exp() + row[3].parse().unwrap_or(0.0);
        match h {
            6 => assert_eq!(row[2..], ["", ""]),
            _ => close(row[2].parse().unwrap(), 1.0 - (-lasting).exp(), 1e-4 * lasting),
        }
    }
    assert!(rows.len() == 8 && lasting > 0.01);

    let (wet, blind) = (at(&work, 3), at(&work, 6));
    let link = &wet["links"][1];
    close(number(&link["rain_mm"]["3"]), 36.0, 0.5);
    assert!(
        number(&link["low"]) < number(&link["probability"]) && number(&link["probability"]) < number(&link["high"])
    );
    assert!(
        wet["curves"]["calibrated"] == false && wet["inputs"]["incomplete_windows_h"] == serde_json::json!([6, 12, 24])
    );
    assert!(
        blind["network"]["wipw"].is_null()
            && list(&blind["links"]).iter().all(|link| link["level"] == "unknown" && link["rain_mm"]["1"].is_null())
    );
}

#[test]
fn a_replay_in_pieces_equals_one_replay_and_only_new_data_makes_a_revision() {
    let (whole, pieces) = (Work::with_small_network(), Work::with_small_network());
    let rain = |h: i64| Some((h % 7) as f64 * 1.5);
    [&whole, &pieces].iter().for_each(|work| write_gauges(work, 40, rain));
    replay(&whole, 1, 40);
    replay(&pieces, 1, 17);
    replay(&pieces, 18, 40);
    replay(&pieces, 30, 40);
    assert_eq!(at(&whole, 40), at(&pieces, 40));
    assert_eq!(at(&pieces, 40)["revision"], 1);
    write_gauges(&pieces, 40, |h| if h == 39 { Some(20.0) } else { rain(h) });
    replay(&pieces, 38, 40);
    assert_eq!([38, 39, 40].map(|h| number(&at(&pieces, h)["revision"])), [1.0, 2.0, 2.0]);

    let late_start = Work::with_small_network();
    write_gauges(&late_start, 40, rain);
    replay(&late_start, 40, 40);
    let chance = |work| number(&at(work, 40)["links"][0]["probability"]);
    close(chance(&late_start) / chance(&whole), 1.0, 0.02);
}

#[test]
fn quarter_hours_in_a_file_for_each_station_read_as_the_hourly_table_does() {
    let (hourly, quarters) = (Work::with_small_network(), Work::with_small_network());
    [&hourly, &quarters].iter().for_each(|work| write_gauges(work, 3, |h| Some(h as f64)));
    replay(&hourly, 1, 3);
    let rows: String = (1..=13)
        .rev()
        .map(|q| format!("{},{},\n", stamp(time(0) + Duration::minutes(15 * q)), ((q + 3) / 4) as f64 / 4.0))
        .collect();
    let names: Vec<String> = (0..6).map(|i| format!("data/g{i}_5550{i}010.csv")).collect();
    let members: Vec<_> = names
        .iter()
        .map(|name| (name.as_str(), format!("timestamp,value,quality_code\n{rows}").into_bytes()))
        .collect();
    quarters.write("export.tar.gz", frames::gzip(&frames::tar(&members)));
    quarters.ok(&[
        "replay",
        "--from",
        &hour(1),
        "--to",
        &hour(4),
        "--stations",
        "stations.csv",
        "--gauges",
        "export.tar.gz",
    ]);
    assert_eq!(at(&hourly, 3), at(&quarters, 3));
    assert_eq!(at(&quarters, 4)["inputs"]["gauges_used"], 0, "one quarter is not an hour");
}

#[test]
fn a_bad_table_stops_the_replay_before_anything_is_stored() {
    let work = Work::with_small_network();
    write_gauges(&work, 2, |_| Some(1.0));
    let args = ["replay", "--from", &hour(1), "--to", &hour(2), "--stations", "stations.csv", "--gauges", "bad.csv"];
    let rows = |step: i64, minute: i64| {
        (1..5).map(|n| format!("{},g0,1\n", stamp(time(step * n) + Duration::minutes(minute)))).collect::<String>()
    };
    for (body, says) in [
        (format!("{}2024-01-01T09:00:00Z,g1,heavy\n", rows(1, 0)), "bad.csv, line 6: \"heavy\""),
        (rows(24, 0), "whole days apart"),
        (rows(1, 50), "do not divide the clock hour"),
        (rows(1, 0).replace("g0", "elsewhere"), "not among the stations: elsewhere"),
    ] {
        work.write("bad.csv", format!("time,station,rain_mm\n{body}"));
        work.fails(&args, 1, says);
    }
    work.fails(&["status"], 1, "no hour has been assessed");
}

#[test]
fn a_link_that_is_mostly_out_of_sight_can_be_flagged_but_not_called_clear() {
    let level_of_c = |mm_per_h: i16| {
        let work = Work::with_small_network();
        for minute in [0, 15, 30, 45] {
            let frame = frames::nimrod(time(0) + Duration::minutes(minute), 100, 95, |_, _| 32 * mm_per_h);
            work.write(&format!("radar/{minute}"), frame);
        }
        work.ok(&["replay", "--from", &hour(1), "--to", &hour(1), "--radar", "radar"]);
        at(&work, 1)["links"][2]["level"].clone()
    };
    assert_eq!([level_of_c(0), level_of_c(40)], ["unknown", "red"]);
}

#[test]
fn a_rain_map_is_drawn_from_the_store() {
    let work = Work::with_small_network();
    write_gauges(&work, 3, |_| Some(2.0));
    replay(&work, 1, 3);
    close(number(&work.json(&["rain", "map", "--window", "3"])["max_mm"]), 6.0, 0.5);
    let picture = work.read("rain-map.svg");
    assert_eq!(
        roxmltree::Document::parse(&picture).unwrap().descendants().filter(|node| node.has_tag_name("image")).count(),
        2
    );
}

#[test]
fn a_gauge_that_misses_hours_cannot_hide_its_storm() {
    let work = Work::with_small_network();
    write_gauges(&work, 0, |_| None);
    let rows = (1..=24).flat_map(|h| (0..6).map(move |i| (h, i))).filter(|&(h, i)| i > 0 || h % 6 != 0);
    let rows = rows.map(|(h, i)| format!("{},g{i},{}\n", hour(h), if i == 0 { 5.0 } else { 0.5 }));
    work.write("gauges.csv", format!("time,station,rain_mm\n{}", rows.collect::<String>()));
    replay(&work, 24, 24);
    assert!(number(&at(&work, 24)["links"][0]["rain_mm"]["24"]) > 60.0);
}

#[test]
fn a_replay_with_less_radar_loses_nothing() {
    let work = Work::with_small_network();
    for minute in (0..200 * 60).step_by(15) {
        work.write(&format!("radar/{minute}"), frames::nimrod(time(0) + Duration::minutes(minute), 52, 112, |_, _| 64));
    }
    let replay = |from: i64, to: i64, more: &[&str]| {
        work.ok(&[&["replay", "--from", &hour(from), "--to", &hour(to)], more].concat())
    };
    replay(1, 200, &["--radar", "radar"]);
    let before = [at(&work, 10), at(&work, 200)];
    write_gauges(&work, 10, |h| (h == 10).then_some(1.0));
    replay(10, 10, &["--stations", "stations.csv", "--gauges", "gauges.csv"]);
    replay(200, 200, &["--radar", "radar/11940"]);
    assert_eq!([at(&work, 10), at(&work, 200)], before);
}

#[test]
fn history_gives_the_levels_that_status_gives() {
    let work = Work::with_small_network();
    write_gauges(&work, 9, |h| (h != 8).then_some(if h >= 3 { 22.0 } else { 0.0 }));
    replay(&work, 1, 9);
    let command = ["history", "--from", &hour(1), "--to", &hour(9), "--levels"];
    let (table, as_json) = (work.ok(&command), work.json(&command));
    let rows = table.strip_prefix("hour,link,probability,expected_disruptions,level\n").unwrap().lines();
    let of_status: Vec<Value> = (1..=9).flat_map(|h| list(&at(&work, h)["links"]).to_vec()).collect();
    assert_eq!([rows.clone().count(), list(&as_json["history"]).len()], [of_status.len(); 2]);
    for ((row, record), link) in rows.zip(list(&as_json["history"])).zip(&of_status) {
        assert_eq!(link["level"], row.rsplit(',').next().unwrap());
        for field in ["level", "probability", "expected_disruptions"] {
            assert_eq!(record[field], link[field]);
        }
    }
    assert!(["none", "red", "unknown"].iter().all(|level| of_status.iter().any(|link| link["level"] == *level)));
}

#[test]
fn history_refuses_a_link_that_matches_nothing_and_keeps_odd_ids_as_text() {
    let work = Work::new();
    let odd = "=1,\"x\"";
    work.import_lines(&[
        ("A83-006", "A83", [200, 700, 220, 700]),
        ("B8-1", "B8", [220, 700, 240, 700]),
        (odd, "C1", [240, 700, 260, 700]),
    ]);
    write_gauges(&work, 1, |_| Some(0.0));
    replay(&work, 1, 1);
    let first = hour(1);
    let of = |link| ["history", "--from", &first, "--to", &first, "--link", link];
    for (given, nearest) in [("a83-06", "A83-006"), ("A83", "A83-006"), ("b8", "B8-1")] {
        let (code, printed, said) = work.run(&of(given));
        assert!(code == 1 && printed.is_empty() && said.contains(&format!("the nearest are {nearest}")), "{said}");
    }
    assert!(work.ok(&of(odd)).contains(r#"Z,"'=1,""x""",0,0"#));
    assert_eq!(work.json(&of(odd))["history"][0]["link"], odd);

    work.import_lines(&[("new", "A83", [200, 700, 260, 700])]);
    assert_eq!(["A83-006", "new"].map(|link| work.ok(&of(link)).lines().count()), [2, 1], "both networks are known");
}

#[test]
fn a_replay_of_a_period_with_no_data_stores_nothing_and_fails() {
    let work = Work::with_small_network();
    write_gauges(&work, 10, |_| Some(1.0));
    let rows = || work.json(&["backup", "copy.sqlite"])["rows"].clone();
    let before = rows();
    // The files have the hours that lead up to it, but none of its own.
    let period = ["replay", "--from", &hour(11), "--to", &hour(20)];
    let files = ["--stations", "stations.csv", "--gauges", "gauges.csv"];
    for files in [&files[..], &[]] {
        work.fails(&[&period, files].concat(), 1, "nothing was stored");
    }
    work.write("closing.dat", frames::nimrod(time(10), 52, 112, |_, _| 64));
    work.fails(&[&period[..], &["--radar", "closing.dat"]].concat(), 1, "nothing was stored");
    assert_eq!(rows(), before);

    replay(&work, 10, 20);
    assert_eq!(at(&work, 20)["links"][0]["level"], "unknown", "one hour of data is enough");
    work.ok(&["replay", "--from", &hour(10), "--to", &hour(12)]);
}
