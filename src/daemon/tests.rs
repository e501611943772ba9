//! The seams. A made-up hazard, feed and output, each one file and a line in its list, go through real cycles.

use std::{path::Path, sync::Arc, time::Duration};

use serde_json::{Value, json};

use super::{
    cycle::Cycler,
    feeds::{
        self,
        roadside::{BREAKS_AT, RAIN_MM, RAINS_FROM},
    },
    services::Services,
    state::{DaemonState, Fault},
};
use crate::{
    base::{clock::Clock, geo::Point, time::Hour},
    config::Config,
    model::{
        alerts::{Alert, Change, Event, Kind},
        levels::Level,
        rain::observations::{Quality, Reading, Station},
    },
    publish::logbook,
    store::{Store, alerts::EventSearch},
};

const SETTINGS: &str = "
    sepa.enabled = false
    radar.enabled = false
    weather.enabled = false
    incidents.enabled = false
    http.listen = '127.0.0.1:0'
    mqtt.embedded_listen = '127.0.0.1:0'
    soaking.amber_after_h = 3
";

fn config() -> Config {
    toml::from_str(SETTINGS).unwrap()
}

/// A daemon that has just started, and so knows nothing but what is in the folder.
async fn started(folder: &Path) -> Arc<DaemonState> {
    let store = Store::open(None, folder).await.unwrap();
    DaemonState::new(config(), store, Clock::simulated(RAINS_FROM.end())).unwrap()
}

async fn cycle(daemon: &Arc<DaemonState>, hour: Hour) -> Vec<Event> {
    daemon.clock.set(hour.end());
    Cycler::new(daemon.clone()).unwrap().0.cycle(hour).await.unwrap()
}

fn first_link(daemon: &DaemonState) -> Value {
    json!(daemon.snapshot().unwrap().assessment.links[0])
}

fn alerts_of(daemon: &DaemonState, kind: &str) -> Vec<Alert> {
    let kind: Kind = kind.parse().unwrap();
    daemon.snapshot().unwrap().alerts.iter().filter(|alert| alert.kind == kind).cloned().collect()
}

/// The value of the first series that starts so.
fn metric(daemon: &DaemonState, start: &str) -> Option<f64> {
    let of_the_hour = daemon.snapshot().map(|latest| latest.exposition.clone()).unwrap_or_default();
    let text = daemon.metrics.exposition().unwrap() + &of_the_hour;
    let line = text.lines().find(|line| line.starts_with(&format!("trunkwatch_{start}")))?;
    line.rsplit(' ').next()?.parse().ok()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_hazard_keeps_its_state_through_restarts_and_reaches_every_view() {
    let folder = tempfile::tempdir().unwrap();
    for wet_h in 1..=3 {
        let daemon = started(folder.path()).await;
        // The second cycle revises the hour, and must start from the hour before and not from its own result.
        for _ in 0..2 {
            cycle(&daemon, RAINS_FROM + wet_h - 1).await;
        }
        assert!(!daemon.snapshot().unwrap().assessment.summary.inputs.weather_used);
        assert_eq!(first_link(&daemon)["conditions"]["soaking"]["value"], wet_h as f64);
        assert_eq!(metric(&daemon, "link_wet_hours{"), Some(wet_h as f64));

        let alerts = alerts_of(&daemon, "soaking");
        assert_eq!(alerts.is_empty(), wet_h < 3, "the configuration asks for amber after three hours");
        assert!(alerts.iter().all(|alert| alert.level == Level::Amber && alert.text.contains("rained for 3 hours")));
        assert_eq!(metric(&daemon, r#"alerts_active{kind="soaking",level="amber"}"#), Some(alerts.len() as f64));
        daemon.store.close().await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_new_feed_reaches_the_assessment_the_alerts_the_metrics_and_check() {
    let folder = tempfile::tempdir().unwrap();
    let daemon = started(folder.path()).await;
    cycle(&daemon, BREAKS_AT - 1).await;
    let rain_mm = first_link(&daemon)["rain_mm"]["1"].as_f64().unwrap();
    assert!((rain_mm / f64::from(RAIN_MM) - 1.0).abs() < 0.1, "{rain_mm}");
    assert!(!alerts_of(&daemon, "rain").is_empty());
    assert_eq!(alerts_of(&daemon, "feed"), []);
    assert_eq!(metric(&daemon, r#"feed_up{feed="roadside"}"#), Some(1.0));

    cycle(&daemon, BREAKS_AT).await;
    assert_eq!(first_link(&daemon)["conditions"]["soaking"], Value::Null, "a hazard that lacks rain is unknown");
    assert_eq!(
        alerts_of(&daemon, "feed")[0].text,
        "Yellow feed alert, the roadside feed: the cable is cut. The roadside gauges are missing."
    );
    assert_eq!(metric(&daemon, r#"feed_up{feed="roadside"}"#), Some(0.0));

    let tried = feeds::try_each(&config()).await;
    let switched_on = tried.iter().filter(|(_, found)| found.as_ref().unwrap().is_some());
    assert_eq!(switched_on.map(|(feed, _)| feed.name).collect::<Vec<_>>(), ["roadside"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn failed_krigings_are_counted_in_every_hour_that_a_cycle_assesses() {
    let folder = tempfile::tempdir().unwrap();
    let daemon = started(folder.path()).await;
    cycle(&daemon, BREAKS_AT - 1).await;
    assert_eq!(metric(&daemon, "kriging_failures_total"), Some(0.0));

    // One wet hour is a lower bound in the four longer windows, and kriging refuses a place so far off the map.
    let astray = Station { id: "astray".into(), name: String::new(), place: Point::new(2e9, 0.0), altitude_m: None };
    let mut writer = daemon.store.write().await.unwrap();
    let number = writer.put_stations(&[astray]).await.unwrap().len() - 1;
    let reading = Reading { mm: RAIN_MM, quality: Quality::Checked };
    writer.merge_readings(&[(BREAKS_AT - 1, vec![(number, reading)])].into()).await.unwrap();
    writer.commit().await.unwrap();

    cycle(&daemon, BREAKS_AT).await;
    assert_eq!(metric(&daemon, "kriging_failures_total"), Some(8.0), "four in the revised hour, and four in the next");
}

#[cfg(feature = "embedded-broker")]
#[tokio::test(flavor = "multi_thread")]
async fn a_new_output_gets_every_event_in_order_beside_mqtt() {
    let folder = tempfile::tempdir().unwrap();
    let daemon = started(folder.path()).await;
    let mut services = Services::start(daemon.clone()).await.unwrap();
    let mut events = cycle(&daemon, BREAKS_AT - 1).await;
    assert!(services.flush(Duration::ZERO).await.unwrap().is_some(), "nothing is sent before the daemon leads");
    services.start_publishing();
    events.extend(cycle(&daemon, BREAKS_AT).await);
    assert!(services.flush(Duration::from_mins(4)).await.unwrap().is_none());
    let ids: Vec<String> = events.into_iter().map(|event| event.id).collect();
    assert_eq!(daemon.store.state(logbook::COPIED).await.unwrap(), Some(ids));
    services.stop().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn an_alert_of_a_kind_that_this_version_lacks_is_withdrawn() {
    let folder = tempfile::tempdir().unwrap();
    let daemon = started(folder.path()).await;
    cycle(&daemon, BREAKS_AT - 1).await;
    let mut stored = json!(alerts_of(&daemon, "rain")[0]);
    stored["id"] = "ash-1".into();
    stored["kind"] = "ash".into();
    let mut writer = daemon.store.write().await.unwrap();
    writer.put_alert(&serde_json::from_value(stored).unwrap()).await.unwrap();
    writer.commit().await.unwrap();

    cycle(&daemon, BREAKS_AT - 1).await;
    let events = daemon.store.events(&EventSearch { alert: Some("ash-1".into()), ..Default::default() }).await.unwrap();
    assert_eq!(events.iter().map(|event| event.change).collect::<Vec<_>>(), [Change::Withdrawn]);
    assert_eq!(json!(events[0])["alert"]["kind"], "ash");
    assert!(serde_json::from_value::<EventSearch>(json!({"kind": "ash"})).is_err(), "a search must name a known kind");
}

#[tokio::test(flavor = "multi_thread")]
async fn only_a_fault_of_the_database_is_blamed_on_it() {
    let folder = tempfile::tempdir().unwrap();
    let daemon = started(folder.path()).await;
    let gauges_after = |error: anyhow::Error| {
        daemon.set_fault(Some(Fault::of(&error.context("in the cycle"))));
        ["store_up", "cycle_ok"].map(|name| metric(&daemon, name).unwrap())
    };
    assert_eq!(gauges_after(crate::model::resilience::Error::NoLinks.into()), [1.0, 0.0]);
    assert_eq!(gauges_after(daemon.store.curves(99).await.err().unwrap()), [0.0, 0.0]);
    daemon.store.close().await;
    assert_eq!(gauges_after(daemon.store.versions().await.unwrap_err()), [0.0, 0.0]);
}
