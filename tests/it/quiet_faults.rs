//! The daemon with feeds that go on answering, and with roads that are imported again in mid-storm.
//!
//! What gauges and radar make of each other is tried in `src/model/alerts/trials/`.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use chrono::{DateTime, Duration, Utc};
use serde_json::{Value, json};

use crate::support::{
    Work,
    feeds::{self, Place, kiwis_reply, six_gauges, steady_kiwis, this_hour},
    frames, list, number,
    servers::FakeClock,
    shared, stamp, text,
    wire::{Mock, get_json},
};

pub(crate) fn alerts_of(work: &Work, kind: &str) -> Vec<Value> {
    let alerts = work.json(&["alerts", "list"])["alerts"].take();
    list(&alerts).iter().filter(|alert| alert["kind"] == kind).cloned().collect()
}

pub(crate) fn events(work: &Work) -> Vec<Value> {
    list(&work.json(&["alerts", "history"])["events"]).to_vec()
}

/// Lines of one road along the small network's, with no ids. Each is two eastings in kilometres.
fn import_without_ids(work: &Work, lines: &[[i32; 2]]) {
    let feature = |ends: &[i32; 2]| {
        let geometry = json!({"type": "LineString", "coordinates": ends.map(|km| [km * 1000, 700_000])});
        json!({"type": "Feature", "properties": {"road": "A1", "aadf": 5000}, "geometry": geometry})
    };
    let features: Vec<Value> = lines.iter().map(feature).collect();
    work.write("roads.geojson", json!({"type": "FeatureCollection", "features": features}).to_string());
    work.ok(&["network", "import", "roads.geojson", "--as-drawn", "--annual-rain", "none", "--terrain", "none"]);
}

#[test]
fn an_alert_stays_on_its_stretch_with_its_acknowledgement_through_any_import_or_is_withdrawn() {
    let in_the_west = |gauge: &str, _| Some(if gauge <= "101" { 12.0 } else { 0.0 });
    let sepa = Mock::new(move |request| kiwis_reply(request, &six_gauges(), in_the_west));
    let mut work = Work::new();
    work.feed("sepa", &sepa.url);
    this_hour();
    let after_import = |lines: &[[i32; 2]]| {
        import_without_ids(&work, lines);
        work.ok(&["run", "--once"]);
        alerts_of(&work, "rain")
    };
    let [red] = &after_import(&[[200, 212], [212, 245], [245, 260]])[..] else { panic!() };
    assert!(red["level"] == "red" && red["links"][0] == "A1-001");
    work.ok(&["alerts", "acknowledge", text(&red["id"]), "--by", "the desk"]);

    let told = events(&work).len();
    let [reordered] = &after_import(&[[260, 245], [212, 245], [212, 200]])[..] else { panic!() };
    assert!(reordered["id"] == red["id"] && reordered["links"] == red["links"] && events(&work).len() == told);

    // A new line in the far west takes the id that the red link had, and that link is cut in two.
    let [moved] = &after_import(&[[10, 30], [200, 206], [206, 212], [212, 245], [245, 260]])[..] else { panic!() };
    assert!(moved["id"] == red["id"] && moved["level"] == "red" && moved["acknowledged"]["by"] == "the desk");
    assert_eq!(list(&moved["links"])[..2], ["A1-002", "A1-003"]);

    assert_eq!(after_import(&[[255, 260]]), [] as [Value; 0]);
    let last = events(&work).into_iter().rfind(|event| event["alert"]["id"] == red["id"]).unwrap();
    assert_eq!(last["change"], "withdrawn");
}

#[test]
fn a_feed_of_which_few_gauges_have_reported_all_day_is_not_up_to_date() {
    let places: Vec<Place> = (0..40).map(|at| (at.to_string(), 56.16, -5.2 + 0.025 * f64::from(at))).collect();
    let sepa = Mock::new(move |request| kiwis_reply(request, &places, |gauge, _| (gauge.len() == 1).then_some(0.0)));
    let mut work = Work::with_small_network();
    work.feed("sepa", &sepa.url).ok(&["run", "--once"]);
    assert!(text(&alerts_of(&work, "feed")[0]["text"]).contains("only 10 of its 40 gauges are giving readings"));
}

/// Six gauges that read `before` until the switch is thrown, and then `after`. Both are by the hours since each reading.
fn changing_kiwis(before: fn(i64) -> Option<f64>, after: fn(i64) -> Option<f64>) -> (Mock, Arc<AtomicBool>) {
    let (now, switch) = (this_hour(), Arc::new(AtomicBool::new(false)));
    let thrown = switch.clone();
    let rain = move |_: &str, time: DateTime<Utc>| {
        if thrown.load(Ordering::Relaxed) { after((now - time).num_hours()) } else { before((now - time).num_hours()) }
    };
    (Mock::new(move |request| kiwis_reply(request, &six_gauges(), &rain)), switch)
}

#[test]
fn a_reading_that_is_blanked_later_stops_counting() {
    let (sepa, switch) =
        changing_kiwis(|ago_h| Some(if ago_h == 1 { 20.0 } else { 0.0 }), |ago_h| (ago_h != 1).then_some(0.0));
    let mut work = Work::with_small_network();
    work.feed("sepa", &sepa.url);
    let day_mm = || number(&work.json(&["run", "--once"])["links"][0]["rain_mm"]["24"]);
    assert!(day_mm() > 19.0);
    switch.store(true, Ordering::Relaxed);
    assert_eq!(day_mm(), 0.0);
}

#[test]
fn late_rain_is_carried_through_an_hour_that_has_no_data() {
    let late = |ago_h| (ago_h != 0).then_some(if ago_h == 1 { 30.0 } else { 0.0 });
    let (sepa, switch) = changing_kiwis(|ago_h| (ago_h != 0).then_some(0.0), late);
    let [mut revised, mut fresh] = [(); 2].map(|()| Work::with_small_network());
    revised.feed("sepa", &sepa.url).ok(&["run", "--once"]);
    switch.store(true, Ordering::Relaxed);
    let next = stamp(this_hour() + Duration::hours(1));
    let [revised, fresh] = [&mut revised, &mut fresh].map(|work| {
        work.feed("sepa", &sepa.url).ok(&["run", "--once"]);
        work.write("next.csv", format!("time,station,rain_mm\n{next},100,0\n{next},101,0\n"));
        work.ok(&["replay", "--from", &next, "--to", &next, "--gauges", "next.csv"]);
        number(&work.json(&["status", "--at", &next])["links"][0]["probability"])
    });
    assert!(revised == fresh && fresh > 0.01, "{revised} {fresh}");
}

#[test]
#[ignore = "needs libfaketime"]
fn a_start_before_the_hours_readings_are_due_raises_no_data_alert() {
    for (minute, alerts) in [(2, 0), (25, 1)] {
        let (sepa, _) = changing_kiwis(|ago_h| (ago_h > 0).then_some(0.0), |_| None);
        let mut work = Work::with_small_network();
        let clock = FakeClock::new(&work);
        clock.rule(work.feed("sepa", &sepa.url));
        clock.set_offset_s((this_hour() + Duration::minutes(minute) - Utc::now()).num_seconds());
        assert_eq!(work.json(&["run", "--once"])["links"][0]["level"], "unknown");
        assert_eq!(alerts_of(&work, "data").len(), alerts);
    }
}

#[test]
fn a_wind_alert_is_withdrawn_when_the_weather_feed_is_switched_off() {
    let (now, sepa) = (this_hour(), steady_kiwis(0.0));
    let times: Vec<String> =
        (-1..26).map(|h| (now + Duration::hours(h)).format("%Y-%m-%dT%H:%M").to_string()).collect();
    let hourly = json!({"time": times, "wind_gusts_10m": vec![120; 27]});
    let point =
        json!({"latitude": 56.16, "longitude": -4.75, "hourly_units": {"wind_gusts_10m": "km/h"}, "hourly": hourly});
    let forecast = Mock::new(move |_| (200, point.to_string().into_bytes()));
    let mut work = Work::with_small_network();
    work.feed("sepa", &sepa.url).feed("weather", &forecast.url).ok(&["run", "--once"]);
    assert!(!alerts_of(&work, "wind").is_empty());

    // As when the stored forecast has run out.
    work.execute("DELETE FROM weather_hours");
    work.set("weather.url", "http://127.0.0.1:9/").ok(&["run", "--once"]);
    assert_eq!(alerts_of(&work, "wind")[0]["held_without_data"], true);
    work.set("weather.enabled", false).ok(&["run", "--once"]);
    assert!(alerts_of(&work, "wind").is_empty());
    assert!(events(&work).iter().any(|event| event["alert"]["kind"] == "wind" && event["change"] == "withdrawn"));
}

#[test]
#[ignore = "needs libfaketime"]
fn a_missing_radar_folder_brings_no_early_cycle() {
    let (mut work, sepa) = (Work::with_small_network(), steady_kiwis(0.0));
    let clock = FakeClock::new(&work);
    clock.rule(work.feed("sepa", &sepa.url).set("radar.enabled", true).set("radar.directory", "nowhere"));
    let to_minute = |minute| (this_hour() + Duration::minutes(minute) - Utc::now()).num_seconds();
    clock.set_offset_s(to_minute(21));
    let daemon = work.spawn(&["run"]);
    get_json(&daemon.http(), "/api/v1/assessment");
    let asked = sepa.seen("").len();
    for minute in [24, 27] {
        clock.set_offset_s(to_minute(minute));
        std::thread::sleep(std::time::Duration::from_secs(3));
    }
    assert_eq!(sepa.seen("").len(), asked);
    assert!(text(&alerts_of(&work, "feed")[0]["text"]).contains("nowhere"));
}

#[test]
fn a_hole_in_the_radar_is_still_told_of_when_it_is_days_old() {
    let (mut work, now) = (Work::with_small_network(), this_hour());
    let last_week = now - Duration::days(7);
    for minutes in [15, 30, 45, 60] {
        work.write(&format!("radar/{minutes}"), frames::even(last_week - Duration::minutes(minutes), 0));
    }
    work.ok(&["replay", "--from", &stamp(last_week), "--to", &stamp(last_week), "--radar", "radar"]);
    let holed = feeds::radar(|time| Some(frames::nimrod(time, 100, 160, |_, col| if col < 65 { -1 } else { 0 })));
    work.feed("radar", &holed.url).feed("sepa", &steady_kiwis(0.0).url).ok(&["run", "--once"]);
    assert!(text(&alerts_of(&work, "feed")[0]["text"]).contains("it has a hole over 25% of the roads"));
}

#[test]
#[ignore = "needs ../shared"]
fn three_real_sets_of_gauges_and_radar_raise_no_doubt() {
    for (set, from, to) in [
        ("emilia", "2022-09-17T09:00:00Z", "2022-09-17T10:00:00Z"),
        ("germany", "2021-08-23T10:00:00Z", "2021-08-23T10:00:00Z"),
        ("gothenburg", "2015-07-22T01:00:00Z", "2015-07-29T23:00:00Z"),
    ] {
        let work = Work::with_real_network();
        let [stations, gauges, radar] =
            ["stations.csv", "gauges.csv", "radar.tar"].map(|file| shared(&format!("paired/{set}/{file}")));
        work.ok(&[
            "replay",
            "--from",
            from,
            "--to",
            to,
            "--stations",
            &stations,
            "--gauges",
            &gauges,
            "--radar",
            &radar,
        ]);
        let found = work.json(&["backtest", "--from", from, "--to", to]);
        // The sets cover only a part of the roads.
        let is_a_doubt = |alert: &&Value| alert["kind"] == "data" && !text(&alert["id"]).starts_with("data-rain-");
        assert_eq!(list(&found["alerts"]).iter().find(is_a_doubt), None, "{set}");
    }
}
