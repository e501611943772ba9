//! The demo, by itself and watched through real servers.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{DateTime, Utc};
use serde_json::Value;

use crate::support::{
    Work, list, number,
    servers::{self, Prometheus},
    text,
};

/// Every alert starts with one `raised` and ends once, and reaches no level twice on the way up.
pub(crate) fn check_life_cycles(events: &[&Value]) {
    let mut by_alert = BTreeMap::<&str, Vec<&Value>>::new();
    events
        .iter()
        .filter(|event| event["change"] != "digest")
        .for_each(|event| by_alert.entry(text(&event["alert"]["id"])).or_default().push(event));
    for (id, events) in &by_alert {
        let changes: Vec<&str> = events.iter().map(|event| text(&event["change"])).collect();
        let ends = |change: &&&str| ["cleared", "merged"].contains(*change);
        assert!(
            changes[0] == "raised" && changes.iter().filter(ends).count() == 1 && ends(&changes.last().unwrap()),
            "{id}: {changes:?}"
        );
        assert!(
            (1..).zip(events).all(|(number, event)| event["id"] == format!("{id}.{number}")),
            "{id}: an event is missing or out of order"
        );
        let reached: Vec<&str> = events
            .iter()
            .filter(|event| ["raised", "escalated"].contains(&text(&event["change"])))
            .map(|event| text(&event["level"]))
            .collect();
        assert_eq!(reached.iter().collect::<BTreeSet<_>>().len(), reached.len(), "{id}: {reached:?}");
    }
    for hour in events.chunk_by(|a, b| a["hour"] == b["hour"]) {
        let count = |change: &str| hour.iter().filter(|event| event["change"] == change).count();
        assert!(count("raised") <= 10 || count("digest") == 1);
    }
    assert!(by_alert.len() >= 10 && events.iter().any(|event| event["change"] == "escalated"));
}

#[test]
fn the_demo_plays_a_storm_through_the_real_clients_and_leaves_no_trace() {
    let work = Work::new();
    let lines: Vec<Value> =
        work.ok(&["demo", "--exit", "--json"]).lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let hours: Vec<&Value> = lines.iter().filter(|line| line["summary"].is_object()).collect();
    assert!(hours.iter().map(|hour| &hour["summary"]["inputs"]).all(|inputs| number(&inputs["gauges_used"]) > 290.0
        && inputs["radar_frames"] == 4
        && inputs["weather_used"] == true));
    assert!(list(&hours[0]["at_risk"]).is_empty() && list(&hours[hours.len() - 1]["at_risk"]).is_empty());
    assert!(lines.iter().any(|line| line["refit"]["activated"] == true && line["simulated"] == true));
    assert_eq!([0, hours.len() - 1].map(|hour| &hours[hour]["summary"]["curves"]["calibrated"]), [false, true]);
    assert_eq!(std::fs::read_dir(work.path("")).unwrap().count(), 0);

    let events: Vec<&Value> = hours.iter().flat_map(|hour| list(&hour["events"])).collect();
    check_life_cycles(&events);
    assert!(events.iter().all(|event| event["alert"]["kind"] != "data"));
    let first = |kind: &str, road: &Value, level: &str| {
        events
            .iter()
            .find(|event| event["alert"]["kind"] == kind && event["alert"]["road"] == *road && event["level"] == level)
    };
    assert!(first("rain", &"A83".into(), "red").is_some() && first("wind", &"A87".into(), "amber").is_some());
    assert!(events.iter().any(|event| event["alert"]["kind"] == "ice"));
    for event in events.iter().filter(|event| event["change"] == "cleared") {
        assert!(!["emergency care", "detour", "risk of"].iter().any(|words| text(&event["text"]).contains(words)));
    }
    let mut active = BTreeMap::new();
    for hour in &hours {
        for alert in list(&hour["events"]).iter().map(|event| &event["alert"]).filter(|alert| alert.is_object()) {
            active.insert(text(&alert["id"]), alert);
        }
        active.retain(|_, alert| alert["level"] != "none");
        for hazard in ["rain", "wind", "ice", "snow"] {
            let roads_with = |field: &str| -> BTreeSet<&str> {
                active.values().filter(|alert| alert[field] == hazard).map(|alert| text(&alert["road"])).collect()
            };
            assert!(roads_with("hazard").is_disjoint(&roads_with("kind")), "a road that is alerting has no watch");
        }
    }
    let about = |field: &str, hazard: &str, road: &str| {
        events.iter().find(|event| event["alert"][field] == hazard && event["alert"]["road"] == road).unwrap()
    };
    for (hazard, road) in [("wind", "A87"), ("snow", "A9")] {
        assert!(text(&about("hazard", hazard, road)["hour"]) < text(&about("kind", hazard, road)["hour"]), "{hazard}");
    }
    let snow = || events.iter().filter(|event| event["alert"]["kind"] == "snow").map(|event| text(&event["text"]));
    assert!(snow().any(|text| text.contains("Drumochter")) && !snow().any(|text| text.contains("Perth")));
    let on_skye = |event: &&&Value| event["alert"]["kind"] == "wind" && event["alert"]["road"] == "A87";
    for event in events.iter().filter(on_skye).filter(|event| event["level"] == "amber") {
        assert!(text(&event["text"]).contains("mph on the Skye Bridge: "), "{}", event["text"]);
    }
    for amber in events
        .iter()
        .filter(|event| event["alert"]["kind"] == "rain" && event["level"] == "amber" && event["change"] != "eased")
    {
        let (road, time) =
            (&amber["alert"]["road"], |event: &Value| text(&event["hour"]).parse::<DateTime<Utc>>().unwrap());
        let foretells = |alert: &Value| {
            alert["road"] == *road
                && (alert["hazard"] == "rain" || alert["kind"] == "rain" && alert["worse_ahead"] == true)
        };
        let lead_h = (time(amber) - time(events.iter().find(|event| foretells(&event["alert"])).unwrap())).num_hours();
        println!("measured: the warning on the {road} comes {lead_h} h before it is amber");
        assert!(lead_h >= 1);
    }
}

#[test]
#[ignore = "needs mosquitto_sub and Prometheus"]
fn mosquitto_sub_and_prometheus_see_the_demo() {
    let work = Work::new();
    let demo = work.spawn(&["demo", "--seconds-per-hour", "0", "--hours", "12"]);
    let subscriber = servers::subscriber(&work, demo.broker().split_once(':').unwrap().1.parse().unwrap(), &[]);
    let prometheus = Prometheus::scraping(&work, &demo.http());
    assert_eq!(
        prometheus.query("trunkwatch_link_disruption_probability{road='A83'} > 0.2")[0]["metric"]["job"],
        "trunkwatch"
    );
    prometheus.query("trunkwatch_network_wipw and trunkwatch_network_performance_reduction_ratio > 0.01 and trunkwatch_assessment_timestamp_seconds");
    subscriber.logged(">trunkwatch/status online");
    subscriber.logged(">trunkwatch/alerts/rain-A83");
    assert!(
        servers::heard(&subscriber, "trunkwatch/")
            .iter()
            .all(|message| message["exercise"] == true && message["id"].is_string())
    );
}
