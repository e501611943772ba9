//! Freezing rain and snow on the built-in roads, at their own heights.

use serde_json::Value;

use crate::support::{Work, hour, list, number, text};

/// Every 40 km over Scotland, in metres.
fn grid() -> impl Iterator<Item = (i32, i32)> {
    (0..9).flat_map(|east| (0..12).map(move |north| (120_000 + 40_000 * east, 540_000 + 40_000 * north)))
}

/// Replays steady rain of 0.5 mm an hour, under weather that is the same everywhere.
fn replay(work: &Work, first: i64, last: i64, columns: &str, row: impl Fn(i64) -> String) -> Value {
    let stations: String = grid().map(|(east, north)| format!("{east}/{north},{east},{north}\n")).collect();
    work.write("stations.csv", format!("station,easting,northing\n{stations}"));
    let rows = |line: &dyn Fn(i64, i32, i32) -> String| -> String {
        (first..=last)
            .flat_map(|h| grid().map(move |(east, north)| format!("{},{}\n", hour(h), line(h, east, north))))
            .collect()
    };
    work.write(
        "gauges.csv",
        format!("time,station,rain_mm\n{}", rows(&|_, east, north| format!("{east}/{north},0.5"))),
    );
    let weather = rows(&|h, east, north| format!("{east},{north},{}", row(h)));
    work.write("weather.csv", format!("time,easting,northing,{columns}\n{weather}"));
    let files = ["--stations", "stations.csv", "--gauges", "gauges.csv", "--weather", "weather.csv"];
    work.ok(&[&["replay", "--from", &hour(first), "--to", &hour(last)], &files[..]].concat());
    work.json(&["status", "--at", &hour(last)])
}

/// The link of the A9 whose snow is deepest.
fn snowiest(assessment: &Value) -> &Value {
    let on_a9 = list(&assessment["links"]).iter().filter(|link| link["road"] == "A9");
    on_a9
        .map(|link| &link["conditions"]["snow"])
        .max_by(|a, b| number(&a["value"]).total_cmp(&number(&b["value"])))
        .unwrap()
}

#[test]
fn only_true_freezing_rain_is_red_and_it_raises_no_alert_for_the_network() {
    let work = Work::new();
    let cases = [("1,0", "none"), ("1.5,-0.5", "none"), ("0,-3", "none"), ("-2,2", "red")];
    for (temperatures, level) in cases {
        let assessment = replay(&work, 1, 1, "temperature_2m,temperature_1000m", |_| temperatures.to_owned());
        let links = list(&assessment["links"]);
        println!("measured: at {temperatures} °C the chance of ice is {}", links[0]["hazards"]["ice"]);
        assert!(links.iter().all(|link| link["conditions"]["ice"]["level"] == level), "{temperatures}");
    }
    let columns = "altitude,temperature_2m,temperature_1000m";
    let inversion = replay(&work, 2, 2, columns, |_| "450,-1.5,3".into());
    assert!(
        list(&inversion["links"]).iter().all(|link| link["conditions"]["ice"]["level"] == "red"),
        "no valley is warmed"
    );
    let network = work.json(&["status"])["network"].take();
    assert!(
        number(&network["performance_reduction"]) > 0.9 && number(&network["performance_reduction_without_ice"]) < 0.01
    );
    let backtest = work.json(&["backtest", "--from", &hour(1), "--to", &hour(1)]);
    let kinds: Vec<&str> = list(&backtest["alerts"]).iter().map(|alert| text(&alert["kind"])).collect();
    assert!(kinds.contains(&"ice") && !kinds.contains(&"network"), "{kinds:?}");
}

#[test]
fn snow_settles_at_drumochter_and_not_at_perth_and_is_graver_when_it_drifts() {
    let work = Work::new();
    let columns = "altitude,temperature_2m,precipitation_mm,gust_ms";
    let assessment = replay(&work, 1, 2, columns, |_| "50,2.8,1.5,5".into());
    let snow = snowiest(&assessment);
    assert!(snow["level"] == "yellow" && snow["value"] == 3.0, "{snow}");
    let named =
        |place: &'static str| list(&assessment["links"]).iter().filter(move |link| text(&link["name"]).contains(place));
    assert!(
        list(&assessment["links"]).iter().any(|link| text(&link["conditions"]["snow"]["note"]).contains("Drumochter"))
    );
    // Broxden is the junction at Perth.
    assert!(named("Broxden").count() > 2 && named("Broxden").all(|link| link["conditions"]["snow"]["value"] == 0.0));
    assert!(list(&assessment["links"]).iter().all(|link| link["hazards"]["snow"].is_null()));

    // A second replay carries on from the stored snow.
    let in_a_gale = replay(&work, 3, 3, columns, |_| "50,2.8,0,18".into());
    assert!(snowiest(&in_a_gale)["level"] == "amber" && text(&snowiest(&in_a_gale)["note"]).contains("drifting"));
    assert_eq!(snowiest(&replay(&work, 4, 4, columns, |_| "50,2.8,0,".into()))["hold"], "amber", "the gust is unknown");
    let after_a_gap = replay(&work, 5, 12, columns, |h| if h < 12 { "50,2.8,,5" } else { "50,2.8,0,5" }.into());
    assert_eq!(snowiest(&after_a_gap)["value"], 3.0, "unknown hours are not dry");
    assert_eq!(snowiest(&replay(&work, 13, 15, columns, |_| "50,2.8,0,18".into()))["level"], "none");
}

#[test]
fn snow_goes_by_its_settings_melts_in_warm_air_aloft_and_is_unknown_without_precipitation() {
    let mut work = Work::new();
    let columns = "temperature_2m,temperature_1000m,precipitation_mm";
    let level = |work: &Work, row: &str| {
        replay(work, 1, 1, columns, |_| row.to_owned())["links"][0]["conditions"]["snow"]["level"].take()
    };
    assert_eq!(["0.5,-4,6", "-2,3,6", "1.5,-4,6"].map(|row| level(&work, row)), ["amber", "none", "none"]);
    assert_eq!(level(&work, "-2,-6,"), Value::Null);
    assert_eq!(level(work.set("snow.settles_at_c", 2), "1.5,-4,6"), "amber");
    work.set("snow.settles_at_c", 34).fails(&["check", "--offline"], 78, "settles_at_c");
}
