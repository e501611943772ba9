//! The clients, against stand-ins that behave as their services do.

use std::{
    io::Write,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use chrono::Duration;
use serde_json::{Value, json};

use crate::support::{
    Work, eventually,
    feeds::{kiwis_reply, six_gauges, this_hour},
    frames, list, time,
    wire::{Mock, get},
};

const FETCH: [&str; 7] = ["fetch", "--from", "2024-01-04T12:00:00Z", "--to", "2024-01-04T13:00:00Z", "--into", "past"];

fn finding(work: &Work, part: &str) -> Value {
    let report: Value = serde_json::from_str(&work.run(&["check", "--json"]).1).unwrap();
    list(&report["checks"]).iter().find(|check| check["part"] == part).cloned().unwrap_or_default()
}

#[test]
fn check_warns_without_a_sepa_key_while_the_shared_allowance_lasts_and_fails_when_it_is_spent() {
    let is_spent = Arc::new(AtomicBool::new(false));
    let spent = is_spent.clone();
    let sepa = Mock::new(move |request| match request.target.ends_with("/token") {
        true => (200, br#"{"access_token":"t"}"#.to_vec()),
        false if spent.load(Ordering::SeqCst) && !request.headers.contains("bearer t") => (429, Vec::new()),
        false => kiwis_reply(request, &six_gauges(), |_, _| Some(0.0)),
    });
    let mut work = Work::new();
    assert!(work.feed("sepa", &sepa.url).ok(&["check"]).contains("WARNING"));
    is_spent.store(true, Ordering::SeqCst);
    assert_eq!([&finding(&work, "sepa")["ok"], &finding(&work, "sepa key")["warning"]], [false, true]);
    assert!(!work.set("sepa.access_key", "a2V5").ok(&["check"]).contains("WARNING"));
}

#[test]
fn a_bucket_that_refuses_everything_is_down_and_one_that_refuses_a_late_frame_is_not() {
    let hour = this_hour();
    let denied = || (403, b"<Error><Code>AccessDenied</Code></Error>".to_vec());
    let locked = Mock::new(move |_| denied());
    let unlistable = Mock::new(move |request| {
        let at = chrono::NaiveDateTime::parse_from_str(&request.target[18..30], "%Y%m%d%H%M").unwrap().and_utc();
        if at < hour - Duration::minutes(15) { (200, frames::even(at, 1)) } else { denied() }
    });
    let mut work = Work::with_small_network();
    let is_up = |work: &Work| {
        let daemon = work.spawn(&["run"]);
        let http = daemon.http();
        let up = |text: String| Some(text.split_once("feed_up{feed=\"radar\"} ")?.1.starts_with('1'));
        (eventually("the radar's health", || up(get(&http, "/metrics").1)), daemon.log())
    };
    work.feed("radar", &unlistable.url);
    assert!(work.run(&["run", "--once"]).0 == 0 && is_up(&work).0 && finding(&work, "radar")["ok"] == true);
    work.feed("radar", &locked.url);
    let (up, log) = is_up(&work);
    assert!(!up && log.contains("403"), "{log}");
    assert!(finding(&work, "radar")["detail"].to_string().contains("403"));
    work.fails(&FETCH, 1, "403");
}

/// Two features to a page, in another order for each offset unless an order is asked for and `can_sort`.
fn arcgis(can_sort: bool) -> Mock {
    Mock::new(move |request| {
        if request.parameter("returnCountOnly").is_some() {
            return (200, br#"{"count": 6}"#.to_vec());
        }
        let offset: usize = request.parameter("resultOffset").map_or(0, |text| text.parse().unwrap());
        let mut ids = [0, 1, 2, 3, 4, 5];
        if !can_sort || request.parameter("orderByFields").as_deref() != Some("FID") {
            ids.rotate_right(offset / 2);
        }
        let line = |id: i32| [id, id + 1].map(|end| [200_000 + 5000 * end, 700_000]);
        let page = ids
            .iter()
            .skip(offset)
            .take(2)
            .map(|&id| json!({"attributes": {"FID": id}, "geometry": {"paths": [line(id)]}}));
        let reply =
            json!({"objectIdFieldName": "FID", "features": Vec::from_iter(page), "exceededTransferLimit": offset < 4});
        (200, reply.to_string().into_bytes())
    })
}

#[test]
fn an_arcgis_layer_is_paged_in_order_and_is_refused_if_features_are_lost() {
    let work = Work::new();
    let address = |server: Mock| format!("{}/Roads/FeatureServer/0", server.url);
    assert_eq!(work.json(&["network", "import", &address(arcgis(true))])["length_km"], 30.0);
    work.fails(&["network", "import", &address(arcgis(false))], 1, "cannot give the whole layer");
}

#[test]
fn a_bad_tar_costs_only_its_own_day() {
    let tar = frames::tar(&[("frame.dat.gz", frames::even(time(0), 1))]);
    let ceda = Mock::new(move |request| {
        (200, if request.target.contains("20240101") { tar[..600].to_vec() } else { tar.clone() })
    });
    let work = Work::new();
    work.write("token", "t");
    let fetch = [&FETCH[..], &["--ceda-url", &ceda.url, "--ceda-token-file", "token"]].concat();
    work.fails(&fetch, 1, "2024-01-01: the reply is not a whole tar");
    assert_eq!(work.path("past/radar/2024").read_dir().unwrap().count(), 3);
}

#[test]
fn gzip_is_asked_for_and_read() {
    let sepa = Mock::raw(|request, stream| {
        let body = frames::gzip(&kiwis_reply(request, &six_gauges(), |_, _| Some(0.0)).1);
        let head = format!(
            "HTTP/1.1 200 X\r\nContent-Encoding: gzip\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
            body.len()
        );
        stream.write_all(&[head.into_bytes(), body].concat()).ok();
    });
    assert!(Work::new().feed("sepa", &sepa.url).ok(&["check"]).contains("6 gauges listed"));
    assert!(sepa.seen("").iter().all(|request| request.headers.contains("accept-encoding: gzip")));
}

#[test]
fn a_feed_is_reached_through_the_proxy_that_the_environment_names() {
    let proxy = Mock::new(|_| (502, Vec::new()));
    let mut work = Work::new();
    work.feed("sepa", "https://gauges.invalid/KiWIS").variable("HTTPS_PROXY", &proxy.url).run(&["check"]);
    assert!(!proxy.seen("gauges.invalid:443").is_empty());
}

#[test]
fn the_dashboards_basemap_needs_no_key() {
    let dashboard = include_str!("../../config/grafana/dashboards/risk.json");
    let dashboard: Value = serde_json::from_str(dashboard).unwrap();
    let maps = list(&dashboard["panels"]).iter().filter(|panel| panel["type"] == "geomap");
    assert_eq!(Vec::from_iter(maps.map(|map| &map["options"]["basemap"]["type"])), ["osm-standard"]);
}
