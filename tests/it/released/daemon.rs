//! One run of the daemon through a deluge, watched over HTTP and MQTT, and shared by the tests of each.
//!
//! A wind alert is raised, escalated, calmed and cleared by moving its thresholds, so no model decides what is seen.

use std::sync::LazyLock;

use chrono::{DateTime, Duration, Utc};
use serde_json::{Value, json};

use super::{
    http, metrics,
    mqtt::{self, Subscriber},
    names::Names,
    past::{self, text_or_blank},
};
use crate::support::{
    Running, Work, eventually,
    feeds::{self, kiwis_reply, six_gauges, steady_kiwis},
    frames, stamp,
    wire::{Mock, get},
};

const GUST_MS: f64 = 4.0;
const GUST_IS_YELLOW: &str = "{yellow = 0.1, amber = 110, red = 120}";
const GUST_IS_RED: &str = "{yellow = 0.1, amber = 0.2, red = 0.3}";
const GUST_IS_CALM: &str = "{yellow = 100, amber = 110, red = 120}";
const DELUGE_MM_PER_H: i16 = 20;
/// The feeds have nothing older, which leaves the longer windows incomplete.
const RECORD: Duration = Duration::hours(9);
/// This gauge reads more than can fall, and so is rejected.
const BROKEN_GAUGE: &str = "102";
const IMPOSSIBLE_MM: f64 = 500.0;
/// The topic prefix of a last run, whose messages tell a subscriber that it has heard all the others.
const THE_END: &str = "the-end";

pub(super) struct Seen {
    pub routes: Names,
    pub replies: Names,
    pub metrics: Names,
    pub topics: Names,
    pub messages: Names,
    commands: Names,
}

pub(super) static SEEN: LazyLock<Seen> = LazyLock::new(watch);

fn gauges_in_a_deluge() -> Mock {
    let first = Utc::now() - RECORD;
    let rain_mm = move |gauge: &str, end: DateTime<Utc>| {
        // No two gauges or hours are alike, so that none looks stuck.
        let ripple = (end.timestamp() / 3600 * 3 + gauge.parse::<i64>().unwrap()) % 11;
        let caught_mm = f64::from(DELUGE_MM_PER_H) + 0.2 * ripple as f64;
        (end > first).then_some(if gauge == BROKEN_GAUGE { IMPOSSIBLE_MM } else { caught_mm })
    };
    Mock::new(move |request| kiwis_reply(request, &six_gauges(), rain_mm))
}

fn radar_in_a_deluge() -> Mock {
    const STEPS_PER_MM: i16 = 32;
    let first = Utc::now() - RECORD;
    feeds::radar(move |at| {
        let drift = (at - first).num_minutes() as i16 / 15;
        let rate = |row: i16, col: i16| STEPS_PER_MM * DELUGE_MM_PER_H + (row + col + drift) % 64;
        (at > first).then(|| frames::nimrod(at, 100, 160, rate))
    })
}

/// A mild breeze throughout, and a deluge in every hour that is still to come.
fn forecast_of_a_deluge() -> Mock {
    let now = Utc::now();
    let times: Vec<_> = (-1..28).map(|h| (now + Duration::hours(h)).format("%Y-%m-%dT%H:00").to_string()).collect();
    let steady = |value: f64| vec![value; times.len()];
    let reply = json!({
        "latitude": 56.16,
        "longitude": -4.75,
        "hourly_units": {
            "temperature_2m": "°C", "temperature_1000m": "°C", "wind_gusts_10m": "m/s", "precipitation": "mm",
        },
        "hourly": {
            "time": times,
            "temperature_2m": steady(8.0),
            "temperature_1000m": steady(2.0),
            "wind_gusts_10m": steady(GUST_MS),
            "precipitation": steady(DELUGE_MM_PER_H.into()),
        },
    });
    Mock::new(move |_| (200, reply.to_string().into_bytes()))
}

/// Dry roads with a deluge on its way.
fn publish_a_watch(broker_url: &str) {
    let mut work = Work::with_small_network();
    work.feed("sepa", &steady_kiwis(0.0).url).feed("weather", &forecast_of_a_deluge().url);
    work.set("mqtt.url", broker_url).ok(&["run", "--once"]);
}

/// Fitted curves, and feeds that are all in the deluge.
fn prepare(broker_url: &str) -> Work {
    let (mut work, mut unused) = (Work::new(), Names::default());
    past::import_network(&work, &mut unused);
    past::live_through(&work, &mut unused);
    work.feed("sepa", &gauges_in_a_deluge().url);
    work.feed("radar", &radar_in_a_deluge().url);
    work.feed("weather", &forecast_of_a_deluge().url);
    let token_file = work.write("token", http::TOKEN);
    work.set("http.token_file", token_file).set("mqtt.url", broker_url);
    work.set("refit.enabled", false).set("schedule.catch_up_hours", 25).set("alerts.hold_hours", 48);
    work
}

/// The ids of the wind alerts. One is acted on over HTTP, and another by command.
fn wind_alerts(listed: &Value) -> [String; 2] {
    let mut alerts = listed["alerts"].as_array().into_iter().flatten().filter(|alert| alert["kind"] == "wind");
    [(); 2].map(|()| alerts.next().map_or("absent", |alert| text_or_blank(&alert["id"])).to_owned())
}

fn act_by_command(work: &Work, names: &mut Names, alert: &str, until: &str) {
    let mut acknowledge = work.command(&["alerts", "acknowledge", alert, "--json"]);
    let output = acknowledge.env("USER", "duty operator").output().unwrap();
    let reply = names.add_json_text("alerts acknowledge", &String::from_utf8_lossy(&output.stdout));
    names.add(format!("alerts acknowledge: by {}, which is USER", reply["acknowledged"]["by"]));
    names.add_command(work, "alerts silence", &format!("{alert} --until {until}"));
    // Once more, now that the reply has a silence in it.
    names.add_command(work, "alerts acknowledge", alert);
    for command in ["alerts list", "alerts history", "status"] {
        names.add_command(work, command, "");
    }
}

/// The scrape that shows the first cycle to be over.
fn first_scrape(address: &str) -> String {
    eventually("GET /metrics to have trunkwatch_cycles_total above 0", || {
        let (_, scrape) = get(address, "/metrics");
        let cycles = scrape.lines().find_map(|line| line.strip_prefix("trunkwatch_cycles_total "))?;
        (cycles != "0").then(|| get(address, "/metrics").1)
    })
}

fn kill_and_hear_the_will(daemon: Running, broker: &str) {
    let address = daemon.http();
    eventually("trunkwatch_mqtt_connected to be 1", || {
        get(&address, "/metrics").1.contains("\ntrunkwatch_mqtt_connected 1").then_some(())
    });
    let mut subscriber = Subscriber::new(broker, "last-will");
    drop(daemon);
    subscriber.listen_until_offline();
}

fn watch() -> Seen {
    // A second daemon lends its broker, which then outlives each run of the one that is watched.
    let mut lenders_work = Work::with_small_network();
    let lender = lenders_work.set("mqtt.topic_prefix", "lender").spawn(&["run"]);
    let broker = lender.broker();
    let broker_url = format!("mqtt://{broker}");
    let mut early = Subscriber::new(&broker, "early");
    publish_a_watch(&broker_url);
    let after_the_watch = Subscriber::new(&broker, "after-the-watch");

    let (mut work, mut commands) = (prepare(&broker_url), Names::default());
    for thresholds in [GUST_IS_YELLOW, GUST_IS_RED] {
        commands.add_command(work.set("wind.overturning_ms", thresholds), "run", "--once");
    }
    let [first_alert, second_alert] = wind_alerts(&commands.add_command(&work, "alerts list", ""));

    let daemon = work.set("wind.overturning_ms", GUST_IS_CALM).spawn(&["run"]);
    let (address, mut metric_names) = (daemon.http(), Names::default());
    metrics::add_all(&mut metric_names, &first_scrape(&address));

    let tomorrow = stamp(Utc::now() + Duration::days(1));
    act_by_command(&work, &mut commands, &second_alert, &tomorrow);
    let assessment = http::json_of(&address, "/api/v1/assessment");
    // An alert's second event refers to its first, and so has every element of CAP.
    let event = format!("{first_alert}.2");
    let blanks = [
        ("{hour}", text_or_blank(&assessment["hour"])),
        ("{alert}", first_alert.as_str()),
        ("{event}", event.as_str()),
        ("{tomorrow}", tomorrow.as_str()),
    ];
    let (routes, replies) = http::try_routes(&address, &blanks);

    kill_and_hear_the_will(daemon, &broker);

    // What the daemon left unsent goes out now.
    commands.add_command(&work, "run", "--once");
    let after_the_alerts = Subscriber::new(&broker, "after-the-alerts");
    // Without a time to hold, the calm alerts clear.
    commands.add_command(work.set("alerts.hold_hours", 0), "run", "--once");

    let mut late = [after_the_watch, after_the_alerts];
    Work::with_small_network().set("mqtt.url", &broker_url).set("mqtt.topic_prefix", THE_END).ok(&["run", "--once"]);
    for subscriber in late.iter_mut().chain([&mut early]) {
        subscriber.listen_until_prefix(THE_END);
    }
    let (topics, messages) = (mqtt::topics(&early, &late), mqtt::fields(&early));
    Seen { routes, replies, metrics: metric_names, topics, messages, commands }
}

#[test]
fn commands_on_alerts_and_the_latest_hour_keep_their_fields() {
    SEEN.commands.assert_includes("0.1.0/outputs-live.txt");
}
