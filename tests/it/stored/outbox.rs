//! The messages that the release could not send go out as they were written.
//!
//! They have all expired. The release sends them none the less, with their old `expires` for a subscriber to judge.
//! A new hour would replace the retained ones, so the storm holds the first cycle back until they have been seen.

use std::collections::BTreeSet;

use chrono::Duration;
use serde_json::Value;

use super::{
    installation::{Installation, metric},
    printed::assert_holds,
    storm::Storm,
};
use crate::support::{
    eventually,
    servers::{free_port, heard, mosquitto, subscriber},
    text,
    wire::retained,
};

const EVENTS: &str = "trunkwatch/events";
const RETAINED: [&str; 5] =
    ["trunkwatch/links/", "trunkwatch/alerts/", "trunkwatch/watches/", "trunkwatch/refit", "trunkwatch/summary"];

in_both_databases!(the_embedded_broker_takes_every_message_and_holds_the_retained_ones);

#[test]
#[ignore = "needs mosquitto"]
fn a_subscriber_hears_every_message_in_order_from_sqlite() {
    a_subscriber_hears_every_message_in_order(Installation::on_sqlite());
}

#[test]
#[ignore = "needs PostgreSQL and mosquitto"]
fn a_subscriber_hears_every_message_in_order_from_postgresql() {
    a_subscriber_hears_every_message_in_order(Installation::on_postgresql());
}

/// Each topic and payload, oldest first. An empty payload clears its topic.
fn waiting_messages(installation: &Installation) -> Vec<(String, String)> {
    installation.select("SELECT topic, payload FROM outbox ORDER BY sequence")
}

fn parsed(payload: &str) -> Value {
    serde_json::from_str(payload).unwrap()
}

fn the_embedded_broker_takes_every_message_and_holds_the_retained_ones(mut installation: Installation) {
    let messages = waiting_messages(&installation);
    let to_retain: Vec<(String, String)> =
        installation.select("SELECT topic, payload FROM retained WHERE payload <> ''");
    let storm = Storm::waiting(&mut installation.work, Duration::zero());
    let daemon = installation.work.spawn(&["run"]);

    let all_taken = |taken: &f64| *taken >= messages.len() as f64;
    eventually("the broker to take every message", || metric(&daemon, "mqtt_messages_total").filter(all_taken));
    for start in RETAINED {
        let wanted: Vec<_> = to_retain.iter().filter(|(topic, _)| topic.starts_with(start)).collect();
        assert!(!wanted.is_empty(), "nothing was stored under {start}");
        let filter = if start.ends_with('/') { format!("{start}+") } else { start.to_owned() };
        let held = retained(&daemon.broker(), &filter, wanted.len());
        for (topic, payload) in wanted {
            let (_, found) =
                held.iter().find(|(held, _)| held == topic).unwrap_or_else(|| panic!("{topic} is not held"));
            assert_holds(&parsed(found), &parsed(payload), topic);
        }
    }
    eventually("the outbox to empty", || waiting_messages(&installation).is_empty().then_some(()));
    storm.begin();
}

fn a_subscriber_hears_every_message_in_order(mut installation: Installation) {
    let messages = waiting_messages(&installation);
    let (work, port) = (&mut installation.work, free_port());
    let _broker = mosquitto(work, port, "allow_anonymous true");
    let listener = subscriber(work, port, &[]);
    let storm = Storm::waiting(work.set("mqtt.url", format!("mqtt://127.0.0.1:{port}")), Duration::zero());
    let _daemon = work.spawn(&["run"]);

    // MQTT keeps order within a topic only, and no topic but the events' has more than one message waiting.
    let (events, to_retain): (Vec<_>, Vec<_>) = messages.iter().partition(|(topic, _)| topic == EVENTS);
    for (topic, payload) in to_retain {
        let found = eventually(topic, || {
            let log = listener.log();
            let (_, rest) = log.split_once(&format!("\n>{topic} "))?;
            Some(rest.split_once('\n')?.0.to_owned())
        });
        if payload.is_empty() {
            assert_eq!(found, "", "{topic} is not cleared");
        } else {
            assert_holds(&parsed(&found), &parsed(payload), topic);
        }
    }

    // The new hour's events come after the old ones. Delivery is at least once, so repeats are passed over.
    storm.begin();
    let events_heard = eventually("an event of the new hour", || {
        let mut ids = BTreeSet::new();
        let mut found = heard(&listener, EVENTS);
        found.retain(|event| ids.insert(text(&event["id"]).to_owned()));
        (found.len() > events.len()).then_some(found)
    });
    for (found, (_, payload)) in events_heard.iter().zip(events) {
        assert_holds(found, &parsed(payload), EVENTS);
    }
}
