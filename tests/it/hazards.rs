//! Wind, freezing rain and the outlook.

use chrono::Duration;
use serde_json::{Value, json};

use crate::{
    replay::write_gauges,
    support::{
        Work, close,
        feeds::{steady_kiwis, this_hour},
        frames, hour, list, number, text, time,
        wire::{Mock, get_json},
    },
};

fn replay_with(work: &Work, hours: i64, row: impl Fn(i64) -> String) -> Value {
    let rows: String = (1..=hours).map(|h| format!("{},230000,700000,{}\n", hour(h), row(h))).collect();
    work.write("weather.csv", format!("time,easting,northing,temperature_2m,temperature_1000m,gust_ms\n{rows}"));
    work.ok(&[
        "replay",
        "--from",
        &hour(1),
        "--to",
        &hour(hours),
        "--stations",
        "stations.csv",
        "--gauges",
        "gauges.csv",
        "--weather",
        "weather.csv",
    ]);
    work.json(&["status"])
}

#[test]
fn freezing_rain_needs_all_three_conditions_and_ignores_the_segment_length() {
    let work = Work::with_small_network();
    let link = |mm: f64, weather: &str| {
        write_gauges(&work, 1, |_| Some(mm));
        replay_with(&work, 1, |_| weather.to_owned())["links"][1].clone()
    };
    let ice = |mm, weather| link(mm, weather)["hazards"]["ice"].as_f64();
    assert_eq!(
        [ice(2.0, "-8,9,"), ice(0.0, "-8,9,"), ice(2.0, "8,9,"), ice(2.0, "-8,-9,"), ice(2.0, "-8,,")],
        [Some(1.0), Some(0.0), Some(0.0), Some(0.0), None]
    );
    // Sheppard's formula, for errors that go together, at 0 °C both above and below. The link's two regions share them.
    let (marginal, chance) = (link(2.0, "0,0,"), 0.25 - 0.7_f64.asin() / std::f64::consts::TAU);
    close(number(&marginal["hazards"]["ice"]), chance, 1e-5);
    close(number(&marginal["probability"]), 1.0 - (1.0 - chance) * (1.0 - number(&marginal["hazards"]["rain"])), 1e-5);
    assert!(marginal["level"] == "amber" && marginal["hazards"]["wind"].is_null());
    work.ok(&["network", "import", "roads.geojson", "--segment-m", "70"]);
    assert_eq!(ice(2.0, "0,0,"), marginal["hazards"]["ice"].as_f64());
}

#[test]
fn wind_has_only_thresholds_until_a_refit_has_enough_incidents() {
    let work = Work::with_small_network();
    let gust = |h: i64| if h % 31 == 0 { 27.0 } else { 6.0 + (h % 7) as f64 };
    write_gauges(&work, 31 * 40, |_| Some(0.0));
    let before = replay_with(&work, 31 * 40, |h| format!(",,{}", gust(h)))["links"][0].clone();
    assert!(before["level"] == "amber" && before["hazards"]["wind"].is_null() && before["probability"] == 0.0);
    let rows: String =
        (1..=40).map(|storm| format!("{},210000,700000,Gale\n", time(31 * storm) - Duration::minutes(20))).collect();
    work.ok(&["incidents", "import", &work.write("log.csv", format!("start,easting,northing,hazard\n{rows}"))]);
    let refit = work.json(&["refit"]);
    assert!(refit["activated"] == true && text(&refit["wind"]).contains("40 wind incidents"), "{refit}");
    work.ok(&["replay", "--from", &hour(31 * 40 - 1), "--to", &hour(31 * 40)]);
    let [calm, gale] = [1, 0].map(|back| work.json(&["status", "--at", &hour(31 * 40 - back)]));
    assert!(
        number(&gale["links"][0]["hazards"]["wind"]) > 0.3
            && number(&calm["links"][0]["hazards"]["wind"]) < 0.02
            && gale["curves"]["calibrated"] == false
    );
}

#[test]
fn a_bridge_has_its_own_stages_and_a_failed_forecast_leaves_rain_running() {
    let (now, sepa) = (this_hour(), steady_kiwis(0.0));
    let times: Vec<String> =
        (-1..26).map(|h| (now + Duration::hours(h)).format("%Y-%m-%dT%H:%M").to_string()).collect();
    let rain: Vec<f64> = (-1..26).map(|h| if (4..7).contains(&h) { 14.0 } else { 0.0 }).collect();
    let point = json!({"latitude": 56.16, "longitude": -4.75, "hourly_units": {"wind_gusts_10m": "km/h", "precipitation": "mm"}, "hourly": {"time": times, "wind_gusts_10m": vec![75; 27], "precipitation": rain}});
    let forecast = Mock::new(move |_| (200, point.to_string().into_bytes()));
    let bridge = "[[wind.bridges]]\nname = 'the Test Bridge'\nroad = 'A2'\nlatitude = 56.17\nlongitude = -4.42\nstages = [{gust_mph = 45, level = 'amber', action = 'no buses'}]";
    let start = |url: &str| {
        let mut work = Work::with_small_network();
        let config = work.write("bridge.toml", bridge);
        let daemon = work
            .feed("sepa", &sepa.url)
            .feed("weather", url)
            .set("weather.api_key", "k")
            .spawn(&["run", "--config", &config]);
        (get_json(&daemon.http(), "/api/v1/assessment"), get_json(&daemon.http(), "/api/v1/alerts")["alerts"].clone())
    };
    let (assessment, alerts) = start(&forecast.url);
    assert!(
        text(&alerts[0]["text"]).starts_with("Amber wind alert, A2")
            && text(&alerts[0]["text"]).contains("47 mph on the Test Bridge: no buses"),
        "{alerts}"
    );
    let kinds: Vec<&str> = list(&alerts).iter().map(|alert| text(&alert["kind"])).collect();
    assert!(kinds.len() == 4 && kinds.iter().filter(|&&kind| kind == "watch").count() == 2, "{kinds:?}");
    assert!(alerts.to_string().contains("lacks what is needed to judge ice"), "this forecast has no temperatures");
    let outlook = ["3", "6", "24"].map(|lead| number(&assessment["links"][0]["outlook"][lead]));
    assert!(
        assessment["links"][0]["level"] == "none"
            && outlook[0] < outlook[1] / 10.0
            && outlook[1] > 0.05
            && outlook[2] > outlook[1],
        "{outlook:?}"
    );
    assert_eq!(
        forecast.seen("").iter().map(|request| request.parameter("apikey")).collect::<Vec<_>>(),
        [Some("k".to_owned())]
    );

    let (assessment, alerts) =
        start(&Mock::new(|_| (429, br#"{"error":true,"reason":"Daily API request limit exceeded"}"#.to_vec())).url);
    let link = &assessment["links"][2];
    assert!(link["level"] == "none" && link["conditions"]["wind"].is_null() && link["outlook"]["6"].is_null());
    assert!(
        text(&alerts[0]["text"]).contains("limit on requests is reached. Wind, ice, snow and the later outlook"),
        "{alerts}"
    );
}

#[test]
fn rain_that_is_on_its_way_shows_in_the_outlook_of_a_replayed_hour() {
    let chance = |km_per_frame: i16| {
        let work = Work::with_small_network();
        for frame in 0..4 {
            let middle = 18 + km_per_frame * (frame - 3);
            let shower = |row: i16, col: i16| {
                (1500.0 * (-f64::from((row - 50).pow(2) / 2 + (col - middle).pow(2)) / 60.0).exp()) as i16
            };
            work.write(
                &format!("radar/{frame}"),
                frames::nimrod(time(0) + Duration::minutes(15 * i64::from(frame)), 100, 160, shower),
            );
        }
        work.ok(&["replay", "--from", &hour(1), "--to", &hour(1), "--radar", "radar"]);
        let link = work.json(&["status"])["links"][0].clone();
        assert!(link["level"] == "none" && link["outlook"]["24"].is_null());
        number(&link["outlook"]["3"])
    };
    assert!(chance(4) > 0.05 && chance(0) < 1e-3);
}
