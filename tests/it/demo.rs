//! The demo, by itself and watched through real servers.

use serde_json::Value;

use crate::support::{
    Work, list, number,
    servers::{self, Prometheus},
    text,
};

#[test]
fn the_demo_plays_a_storm_through_the_real_clients_and_leaves_no_trace() {
    let work = Work::new();
    let lines: Vec<Value> =
        work.ok(&["demo", "--exit", "--json"]).lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let hours: Vec<&Value> = lines.iter().filter(|line| line["summary"].is_object()).collect();
    assert!(hours.iter().all(|hour| number(&hour["summary"]["inputs"]["gauges_used"]) > 290.0
        && hour["summary"]["inputs"]["radar_frames"] == 4));
    let worst = hours
        .iter()
        .filter_map(|hour| list(&hour["at_risk"]).first())
        .max_by(|a, b| number(&a["probability"]).total_cmp(&number(&b["probability"])))
        .unwrap();
    assert!(worst["level"] == "red" && text(&worst["name"]).starts_with("A83"), "{worst}");
    assert!(list(&hours[0]["at_risk"]).is_empty() && list(&hours[hours.len() - 1]["at_risk"]).is_empty());
    assert_eq!(std::fs::read_dir(work.path("")).unwrap().count(), 0);
}

#[test]
#[ignore = "needs mosquitto_sub and Prometheus"]
fn mosquitto_sub_and_prometheus_see_the_demo() {
    let work = Work::new();
    let demo = work.spawn(&["demo", "--seconds-per-hour", "0", "--hours", "12"]);
    let subscriber = servers::subscriber(&work, demo.broker().split_once(':').unwrap().1.parse().unwrap(), &[]);
    let prometheus = Prometheus::scraping(&work, &demo.http());
    assert_eq!(prometheus.query("topk(1, trunkwatch_link_disruption_probability > 0.2)")[0]["metric"]["road"], "A83");
    prometheus.query("trunkwatch_network_wipw and trunkwatch_network_performance_reduction_ratio > 0.01 and trunkwatch_assessment_timestamp_seconds");
    subscriber.logged(">trunkwatch/status online");
    subscriber.logged(">trunkwatch/alerts/rain-A83");
    assert!(
        servers::heard(&subscriber, "trunkwatch/")
            .iter()
            .all(|message| message["exercise"] == true && message["id"].is_string())
    );
}
