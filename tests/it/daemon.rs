//! `run` against feeds on loopback.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use chrono::{Duration, Timelike};
use serde_json::Value;

use crate::support::{
    Work, close, eventually,
    feeds::{self, kiwis_reply, six_gauges, steady_kiwis, this_hour},
    frames, list, number, shared, stamp, text,
    wire::{Mock, get, get_json, retained},
};

fn down() -> Mock {
    Mock::new(|_| (503, Vec::new()))
}

/// The kinds of the active alerts, after the first cycle.
fn alert_kinds(http: &str) -> Vec<String> {
    list(&get_json(http, "/api/v1/alerts")["alerts"]).iter().map(|alert| text(&alert["kind"]).to_owned()).collect()
}

/// Runs the daemon with both feeds, with each down, and with both down.
fn falls_back(new_work: impl Fn() -> Work, sepa: &Mock, radar: &Mock, links: usize) {
    let (hour, down) = (stamp(this_hour()), down());
    for (sepa, radar, basis, stale_feeds) in [
        (sepa, radar, "gauges_and_radar", 0),
        (sepa, &down, "gauges", 1),
        (&down, radar, "radar", 1),
        (&down, &down, "unknown", 2),
    ] {
        let mut work = new_work();
        let mut daemon = work.feed("sepa", &sepa.url).feed("radar", &radar.url).spawn(&["run"]);
        let assessment = get_json(&daemon.http(), "/api/v1/assessment");
        assert!(
            text(&assessment["hour"]) >= hour.as_str()
                && list(&assessment["links"]).iter().all(|link| link["basis"] == basis),
            "{basis}"
        );
        for (_, payload) in retained(&daemon.broker(), "trunkwatch/links/+", links) {
            let link: Value = serde_json::from_str(&payload).unwrap();
            assert!(
                link["schema"] == 1
                    && link["hour"] == assessment["hour"]
                    && text(&link["expires"]) > text(&link["hour"])
            );
            assert_eq!([link["level"] == "unknown", link["probability"].is_null()], [basis == "unknown"; 2]);
        }
        let kinds = alert_kinds(&daemon.http());
        assert_eq!(kinds.iter().filter(|kind| *kind == "feed").count(), stale_feeds, "{basis}");
        assert_eq!(kinds.contains(&"data".to_owned()), basis == "unknown");
        retained(&daemon.broker(), "trunkwatch/alerts/+", kinds.iter().filter(|kind| *kind != "watch").count());
        assert_eq!(
            get(&daemon.http(), "/metrics").1.contains("\ntrunkwatch_link_disruption_probability{link="),
            basis != "unknown"
        );
        assert_eq!([get(&daemon.http(), "/healthz").0, get(&daemon.http(), "/readyz").0], [200, 200]);
        daemon.signal("TERM");
        assert_eq!(daemon.exit_code(), Some(0));
    }
}

#[test]
fn each_feed_stands_in_for_the_other_and_with_neither_nothing_is_clear() {
    falls_back(Work::with_small_network, &steady_kiwis(1.0), &feeds::radar(|time| Some(frames::even(time, 1))), 3);
}

#[test]
#[ignore = "needs ../shared"]
fn the_same_holds_for_the_real_network_and_odim_files() {
    let stations =
        csv::Reader::from_path(shared("sepa/stations/kiwis_rain_stations_2026-05-03.csv")).unwrap().into_records();
    let places: Vec<_> =
        stations.flatten().map(|row| (row[0].to_owned(), row[2].parse().unwrap(), row[3].parse().unwrap())).collect();
    let sepa = Mock::new(move |request| kiwis_reply(request, &places, |_, _| Some(0.4)));
    // A second hour of the same frames would be taken for a radar that is stuck.
    let since = this_hour() - Duration::hours(1);
    let radar = feeds::radar(move |time| {
        let name = format!(
            "radar/odim-reconstructed/2018010100{:02}_ODIM_ng_radar_rainrate_composite_1km_UK.h5",
            time.minute()
        );
        let mut bytes = std::fs::read(shared(&name)).ok().filter(|_| time >= since)?;
        for (old, new) in [("20180101".to_owned(), "%Y%m%d"), (format!("00{:02}00\0", time.minute()), "%H%M%S")] {
            let new = time.format(new).to_string();
            for at in (0..bytes.len()).filter(|&at| bytes[at..].starts_with(old.as_bytes())).collect::<Vec<_>>() {
                bytes[at..at + new.len()].copy_from_slice(new.as_bytes());
            }
        }
        Some(bytes)
    });
    falls_back(Work::with_real_network, &sepa, &radar, 362);
}

#[test]
#[ignore = "needs ../shared"]
fn the_recorded_kiwis_replies_are_read() {
    let hour = this_hour();
    let list_reply = std::fs::read(shared("sepa/kiwis-replies/timeseries_list.json")).unwrap();
    // The recorded values, moved in time so that the last row is this hour.
    let mut values = crate::support::shared_json("sepa/kiwis-replies/values_hourly_wildcard.json");
    for series in values.as_array_mut().unwrap() {
        for (back, row) in (0..).zip(series["data"].as_array_mut().unwrap().iter_mut().rev()) {
            row[0] = stamp(hour - Duration::hours(back)).into();
        }
    }
    let sepa = Mock::new(move |request| {
        (
            200,
            if request.target.contains("getTimeseriesList") {
                list_reply.clone()
            } else {
                values.to_string().into_bytes()
            },
        )
    });
    let assessment = Work::with_real_network().feed("sepa", &sepa.url).json(&["run", "--once"]);
    assert_eq!(assessment["inputs"]["gauges_used"], 4);
    assert!(
        (1.0..362.0).contains(&number(&assessment["network"]["links_unknown"])),
        "four gauges reach only some roads"
    );
}

#[test]
fn late_readings_revise_the_hour_with_one_wildcard_request_a_cycle() {
    let (hour, arrived) = (this_hour(), Arc::new(AtomicBool::new(false)));
    let late = arrived.clone();
    let sepa = Mock::new(move |request| {
        kiwis_reply(request, &six_gauges(), |id, end| {
            (late.load(Ordering::SeqCst) || id == "100" || end < hour - Duration::hours(1)).then_some(1.0)
        })
    });
    let mut work = Work::with_small_network();
    work.feed("sepa", &sepa.url);
    let seen = || work.json(&["run", "--once"]);
    let [first, again] =
        [seen(), seen()].map(|hour| (number(&hour["revision"]), number(&hour["inputs"]["gauges_used"])));
    arrived.store(true, Ordering::SeqCst);
    let revised = seen();
    assert_eq!(
        [first, again, (number(&revised["revision"]), number(&revised["inputs"]["gauges_used"]))],
        [(1.0, 1.0), (1.0, 1.0), (2.0, 6.0)]
    );
    close(number(&revised["links"][0]["rain_mm"]["24"]), 24.0, 0.5);
    assert_eq!(work.json(&["status", "--at", &stamp(hour - Duration::hours(1))])["revision"], 2);

    let values = sepa.seen("getTimeseriesValues");
    assert_eq!((sepa.seen("getTimeseriesList").len(), values.len()), (1, 3));
    assert_eq!(
        ["ts_path", "from"].map(|name| values[2].parameter(name).unwrap()),
        ["1/*/RE/Hour.Total".to_owned(), stamp(hour - Duration::hours(6))]
    );
}

#[test]
fn the_access_key_is_exchanged_once_and_the_credit_budget_holds_across_restarts() {
    this_hour();
    let sepa = Mock::new(|request| match request.target.ends_with("/oidcServer/token") {
        true if request.headers.contains("authorization: basic a2v5") => {
            (200, br#"{"access_token":"t0k","expires_in":86400}"#.to_vec())
        }
        false if request.headers.contains("authorization: bearer t0k") => {
            kiwis_reply(request, &six_gauges(), |_, _| Some(0.0))
        }
        _ => (401, Vec::new()),
    });
    let mut work = Work::with_small_network();
    let key = work.write("key", "a2V5\n");
    work.feed("sepa", &format!("{}/KiWIS/KiWIS", sepa.url))
        .set("sepa.access_key_file", key)
        .set("sepa.daily_credits", 2);
    for _ in 0..2 {
        assert_eq!(work.json(&["run", "--once"])["inputs"]["gauges_used"], 6);
    }
    assert_eq!([sepa.seen("token").len(), sepa.seen("KiWIS?").len()], [1, 2]);
}

#[test]
fn a_watched_folder_survives_a_half_written_frame_and_revises_when_it_is_whole() {
    let (mut work, hour) = (Work::with_small_network(), this_hour());
    let frame = |minutes: i64| frames::even(hour - Duration::minutes(minutes), 5);
    work.write("in/a", frame(60));
    work.write("in/b", frame(45));
    work.write("in/c", &frame(30)[..60]);
    let daemon = work.set("radar.enabled", true).set("radar.directory", "in").spawn(&["run"]);
    assert_eq!(get_json(&daemon.http(), "/api/v1/assessment")["links"][0]["level"], "unknown");
    work.write("in/c", frame(30));
    let revised = eventually("a revision", || {
        Some(get_json(&daemon.http(), "/api/v1/assessment")).filter(|hour| hour["revision"] == 2)
    });
    assert!(revised["inputs"]["radar_frames"] == 3 && revised["links"][0]["rain_mm"]["1"] == 5.0);
    assert_eq!(alert_kinds(&daemon.http()), [""; 0]);
    work.fails(&["run"], 1, "another trunkwatch is running");
}

#[test]
fn an_old_frame_under_a_new_name_is_refused() {
    let radar = feeds::radar(|_| Some(frames::even(crate::support::time(0), 0)));
    let assessment = Work::with_small_network().feed("radar", &radar.url).json(&["run", "--once"]);
    assert_eq!(assessment["network"]["links_unknown"], 3);
}
