//! What is asked of the weather service, and what is foreseen from its answer.

use chrono::{DateTime, Duration, Utc};
use serde_json::{Value, json};

use crate::{
    quiet_faults::{alerts_of, events},
    support::{
        Work,
        feeds::{steady_kiwis, this_hour},
        list, number,
        servers::FakeClock,
        text,
        wire::{Mock, Request},
    },
};

fn numbers(request: &Request, name: &str) -> Vec<f64> {
    request.parameter(name).iter().flat_map(|list| list.split(',')).map(|one| one.parse().unwrap()).collect()
}

/// Answers for each point that is asked for, with three days from `start`. `weather` takes a longitude and an hour,
/// and gives the temperatures at 2 m and 1,000 m, the gust and the precipitation.
fn service(start: DateTime<Utc>, weather: impl Fn(f64, i64) -> [f64; 4] + Send + Sync + 'static) -> Mock {
    Mock::new(move |request| {
        let location = |(latitude, longitude): (f64, f64)| {
            let series = |variable: usize| Vec::from_iter((-1..72).map(|h| weather(longitude, h)[variable]));
            let times = Vec::from_iter((-1..72).map(|h| (start + Duration::hours(h)).timestamp()));
            json!({"latitude": latitude, "longitude": longitude,
                "hourly_units": {"temperature_2m": "°C", "temperature_1000m": "°C", "wind_gusts_10m": "m/s", "precipitation": "mm"},
                "hourly": {"time": times, "temperature_2m": series(0), "temperature_1000m": series(1),
                    "wind_gusts_10m": series(2), "precipitation": series(3)}})
        };
        let places = numbers(request, "latitude").into_iter().zip(numbers(request, "longitude"));
        (200, Value::from_iter(places.map(location)).to_string().into_bytes())
    })
}

const CALM: [f64; 4] = [8.0, 2.0, 5.0, 0.0];

#[test]
fn the_forecast_is_asked_for_on_the_roads_at_their_heights_and_at_each_pass_and_bridge() {
    let (mut work, forecast) = (Work::new(), service(this_hour(), |_, _| CALM));
    work.feed("sepa", &steady_kiwis(0.0).url).feed("weather", &forecast.url).run(&["run", "--once"]);
    let mut asked = Vec::new();
    for request in forecast.seen("") {
        let [latitudes, longitudes, heights_m] =
            ["latitude", "longitude", "elevation"].map(|name| numbers(&request, name));
        assert!(heights_m.is_empty() || heights_m.len() == latitudes.len());
        asked.extend((0..latitudes.len()).map(|at| (latitudes[at], longitudes[at], heights_m.get(at).copied())));
    }
    let apart_km = |(latitude, longitude, _): (f64, f64, Option<f64>), to: [f64; 2]| {
        111.2 * (latitude - to[1]).hypot((longitude - to[0]) * latitude.to_radians().cos())
    };
    let near = |to: [f64; 2]| asked.iter().copied().filter(move |&point| apart_km(point, to) < 2.0);
    assert!(near([-4.235, 56.847]).any(|(.., height_m)| height_m > Some(440.0)), "Drumochter");
    assert!(near([-3.413, 56.005]).next().is_some(), "the Queensferry Crossing");

    let roads = work.json(&["network", "export"]);
    let mut on_roads = Vec::new();
    for road in list(&roads["features"]) {
        for ends in list(&road["geometry"]["coordinates"]).windows(2) {
            let at =
                |share: f64| [0, 1].map(|axis| number(&ends[0][axis]) * (1.0 - share) + number(&ends[1][axis]) * share);
            on_roads.extend((0..=50).map(|step| at(f64::from(step) / 50.0)));
        }
    }
    assert!((100..=400).contains(&asked.len()));
    assert!(asked.iter().all(|&point| on_roads.iter().any(|&place| apart_km(point, place) < 2.0)));
    assert!(10 * asked.iter().filter(|(.., height_m)| height_m.is_some()).count() > 9 * asked.len());
}

#[test]
fn wind_ice_and_snow_each_have_a_watch_within_a_day_and_none_beyond() {
    let weather = |late_h: i64| {
        move |_, h: i64| match h - late_h {
            6 => [-2.0, 2.0, 5.0, 0.5],
            12..=13 => [-1.0, -6.0, 5.0, 0.7],
            22 => [8.0, 2.0, 24.0, 0.0],
            23 => [8.0, 2.0, 30.0, 0.0],
            _ => CALM,
        }
    };
    let watches = |late_h: i64| {
        let (mut work, sepa) = (Work::with_small_network(), steady_kiwis(0.0));
        let forecast = service(this_hour(), weather(late_h));
        let assessment = work.feed("sepa", &sepa.url).feed("weather", &forecast.url).json(&["run", "--once"]);
        assert!(list(&assessment["links"]).iter().all(|link| link["level"] == "none"));
        alerts_of(&work, "watch").into_iter().filter(|watch| watch["road"] == "A1").collect::<Vec<_>>()
    };
    let found = watches(0);
    assert_eq!(found.len(), 3, "{found:?}");
    for (hazard, says) in [
        ("ice", "ice is red in 6 hours"),
        ("snow", "snow is yellow in 13 hours"),
        ("wind", "wind starts in 22 hours, and is amber at worst in 23 hours ("),
    ] {
        assert!(
            found.iter().any(|watch| watch["hazard"] == hazard && text(&watch["text"]).contains(says)),
            "{found:?}"
        );
    }
    assert_eq!(watches(19), [] as [Value; 0]);
}

#[test]
fn a_dry_road_beside_a_forecast_storm_is_not_safe_and_one_far_from_it_is() {
    let (mut work, sepa) = (Work::new(), steady_kiwis(0.0));
    let lines = [
        ("wet", "A1", [205, 700, 220, 700]),
        ("beside", "A2", [230, 700, 245, 700]),
        ("far", "A3", [280, 700, 295, 700]),
    ];
    work.import_lines(&lines);
    let storm = |longitude: f64, h| [8.0, 2.0, 5.0, if longitude < -4.85 && (4..7).contains(&h) { 14.0 } else { 0.0 }];
    let forecast = service(this_hour(), storm);
    let assessment = work.feed("sepa", &sepa.url).feed("weather", &forecast.url).json(&["run", "--once"]);
    let within = |link: usize, lead: &str| number(&assessment["links"][link]["outlook"][lead]);
    assert!(within(1, "24") > 0.05 * within(0, "24") && within(1, "24") < within(0, "24"));
    assert!(within(2, "24") < 1e-6);
    assert!(within(0, "3") > 1e-4, "it may come early");
}

#[test]
#[ignore = "needs libfaketime"]
fn a_forecast_that_stops_changing_is_told_of_and_then_clears_nothing() {
    let (mut work, sepa) = (Work::with_small_network(), steady_kiwis(0.0));
    let gale_until =
        |last_h: i64| service(this_hour(), move |_, h| [8.0, 2.0, if h <= last_h { 28.0 } else { 5.0 }, 0.0]);
    let (stalled, clock) = (gale_until(10), FakeClock::new(&work));
    clock.rule(work.feed("sepa", &sepa.url).feed("weather", &stalled.url));
    let after = |work: &Work, hours: i64| {
        clock.set_offset_h(hours);
        let gust = work.json(&["run", "--once"])["links"][0]["conditions"]["wind"]["value"].as_f64();
        let is_told = alerts_of(work, "feed").iter().any(|alert| text(&alert["text"]).contains("has not changed for"));
        (gust, is_told)
    };
    let seen = [0, 7, 8, 11, 12, 13, 14, 24].map(|hours| after(&work, hours));
    assert_eq!(seen[..4], [(Some(28.0), false), (Some(28.0), false), (Some(28.0), true), (Some(5.0), true)]);
    assert_eq!(seen[7], (None, true));
    assert!(alerts_of(&work, "wind")[0]["held_without_data"] == true);
    assert!(events(&work).iter().all(|event| event["alert"]["kind"] != "wind" || event["change"] != "cleared"));
    let renewed = gale_until(30);
    assert_eq!(after(work.feed("weather", &renewed.url), 28), (Some(28.0), false));
}

#[test]
#[ignore = "needs libfaketime"]
fn a_watch_tells_when_it_grows_graver_and_does_not_clear_when_its_hours_go_missing() {
    let (mut work, sepa) = (Work::with_small_network(), steady_kiwis(0.0));
    let clock = FakeClock::new(&work);
    clock.rule(work.feed("sepa", &sepa.url));
    // JSON has null for a gust that is not a number.
    for (hours, gust_ms) in [(0, 24.0), (1, 40.0), (2, f64::NAN), (3, f64::NAN), (4, f64::NAN), (5, f64::NAN)] {
        let forecast = service(this_hour(), move |_, h| [8.0, 2.0, if h > 12 { gust_ms } else { 5.0 }, 0.0]);
        clock.set_offset_h(hours);
        work.feed("weather", &forecast.url).ok(&["run", "--once"]);
    }
    let of_watch = events(&work).into_iter().filter(|event| event["alert"]["road"] == "A1");
    let told = Value::from_iter(
        of_watch.map(|event| json!([event["change"], event["notify"], event["alert"]["level_ahead"]])),
    );
    assert_eq!(told, json!([["raised", true, "yellow"], ["updated", true, "red"]]));
    assert!(alerts_of(&work, "watch").iter().all(|watch| watch["held_without_data"] == true));
}

#[test]
fn an_alert_names_the_coming_stage_of_a_bridge_on_its_road_though_worse_is_forecast_elsewhere() {
    let (mut work, sepa) = (Work::with_small_network(), steady_kiwis(0.0));
    let bridge = "[[wind.bridges]]\nname = 'the Test Bridge'\nroad = 'A1'\nlatitude = 56.165\nlongitude = -4.62\n\
                  stages = [{gust_mph = 45, level = 'amber', action = 'no buses'}]";
    let gusts = |longitude: f64, h: i64| match (longitude < -5.0, h) {
        (true, 10) => 40.0,
        (true, _) => 24.0,
        (false, 10) => 21.0,
        (false, _) => 5.0,
    };
    let forecast = service(this_hour(), move |longitude, h| [8.0, 2.0, gusts(longitude, h), 0.0]);
    let config = work.write("bridge.toml", bridge);
    work.feed("sepa", &sepa.url).feed("weather", &forecast.url).ok(&["run", "--once", "--config", &config]);
    let alert = alerts_of(&work, "wind").remove(0);
    assert!(text(&alert["text"]).contains("Later, at 47 mph on the Test Bridge: no buses"), "{alert}");
}
