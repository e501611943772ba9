//! The daemon takes up the storm where the release left it.

use std::collections::BTreeSet;

use chrono::Duration;
use serde_json::Value;

use super::{
    installation::{Installation, LASTING_TABLES, metric},
    printed::{THE_PAST, assert_fitted_curves_used, assert_still_given, last_hour, printed, with_id},
    storm::{Storm, hour_now},
};
use crate::support::{Work, eventually, list, servers::FakeClock, stamp, text, wire::get_json};

/// The storm keeps up the cause of every stored alert of these kinds. One of another kind may end, if it says so.
const MUST_STAND: [&str; 5] = ["rain", "wind", "ice", "network", "feed"];
/// With the longest hold that can be set, no level falls because a later release judges the storm to be milder.
const LONGEST_HOLD_H: u32 = 48;

in_both_databases!(standing_alerts_carry_on_after_a_long_stop);

fn standing_alerts_carry_on_after_a_long_stop(mut installation: Installation) {
    let rows = installation.rows(&LASTING_TABLES);
    let work = &mut installation.work;
    prepare(work, Duration::zero());
    // The second start reads what the first wrote over the release's rows.
    for _ in 0..2 {
        assess_an_hour(work, Duration::zero());
        assert_alerts_carry_on(work);
    }
    assert_still_given(work, &THE_PAST);
    rows.assert_kept_in(&installation.rows(&LASTING_TABLES));
}

#[test]
#[ignore = "needs libfaketime"]
fn standing_alerts_carry_on_in_the_very_next_hour_on_sqlite() {
    carries_on_in_the_very_next_hour(Installation::on_sqlite());
}

#[test]
#[ignore = "needs PostgreSQL and libfaketime"]
fn standing_alerts_carry_on_in_the_very_next_hour_on_postgresql() {
    carries_on_in_the_very_next_hour(Installation::on_postgresql());
}

/// As in a real upgrade, where the stored hours are in every window and the silence has yet to run out.
fn carries_on_in_the_very_next_hour(mut installation: Installation) {
    let clock_offset = last_hour() + Duration::hours(1) - hour_now(Duration::zero());
    let clock = FakeClock::new(&installation.work);
    clock.set_offset_h(clock_offset.num_hours());
    clock.rule(&mut installation.work);
    let work = &mut installation.work;
    prepare(work, clock_offset);
    assess_an_hour(work, clock_offset);
    assert_alerts_carry_on(work);

    let silenced = stored_alerts().iter().find(|alert| !alert["silenced_until"].is_null()).unwrap();
    let alerts = work.json(&["alerts", "list"]);
    assert_eq!(with_id(&alerts["alerts"], text(&silenced["id"]))["silenced_until"], silenced["silenced_until"]);
}

fn prepare(work: &mut Work, clock_offset: Duration) {
    work.set("alerts.hold_hours", LONGEST_HOLD_H);
    Storm::waiting(work, clock_offset).begin();
}

/// Runs the daemon for one cycle.
fn assess_an_hour(work: &Work, clock_offset: Duration) {
    let due = stamp(hour_now(clock_offset));
    let daemon = work.spawn(&["run"]);
    eventually("a cycle", || metric(&daemon, "cycles_total").filter(|&cycles| cycles > 0.0));
    let assessment = get_json(&daemon.http(), "/api/v1/assessment");
    assert!(text(&assessment["hour"]) >= due.as_str(), "{} is not yet {due}", assessment["hour"]);
    assert_eq!(assessment["network"]["version"], printed("network show")["version"]);
    assert!(with_id(&assessment["links"], "glen")["hazards"]["rain"].as_f64() > Some(0.0), "{assessment}");
    assert_fitted_curves_used(work, &assessment);
}

fn stored_alerts() -> &'static [Value] {
    list(&printed("alerts list")["alerts"])
}

fn assert_alerts_carry_on(work: &Work) {
    let alerts = work.json(&["alerts", "list"]);
    let new_events = new_events(work);
    for stored in stored_alerts() {
        let id = text(&stored["id"]);
        let Some(alert) = list(&alerts["alerts"]).iter().find(|alert| alert["id"] == id) else {
            assert!(!MUST_STAND.contains(&text(&stored["kind"])), "{id} no longer stands: {new_events:?}");
            let is_its_end = |event: &Value| event["alert"]["id"] == id && event["level"] == "none";
            assert!(new_events.iter().any(is_its_end), "{id} has gone without an event");
            continue;
        };
        assert!(text(&alert["hour"]) > text(&stored["hour"]), "{id} has not met the new hour");
        for field in ["kind", "road", "raised"] {
            assert_eq!(alert[field], stored[field], "{field} of {id}");
        }
        // Only an escalation drops an acknowledgement, and the acknowledged road alerts are already red.
        if stored["level"] == "red" || alert["level"] == stored["level"] {
            assert_eq!(alert["acknowledged"], stored["acknowledged"], "{id}");
        }
        for raised in new_events.iter().filter(|event| event["change"] == "raised") {
            assert!(!have_the_same_cause(&raised["alert"], stored), "{id} is raised again: {raised}");
        }
    }
}

/// The events that follow the release's, once it is shown that no two of them all share an id.
fn new_events(work: &Work) -> Vec<Value> {
    let history = work.json(&["alerts", "history"]);
    let ids: Vec<&str> = list(&history["events"]).iter().map(|event| text(&event["id"])).collect();
    assert_eq!(ids.iter().collect::<BTreeSet<_>>().len(), ids.len(), "an id is used twice: {ids:?}");
    let stored_ids: Vec<&str> =
        list(&printed("alerts history")["events"]).iter().map(|event| text(&event["id"])).collect();
    assert!(ids.starts_with(&stored_ids), "{ids:?}");
    list(&history["events"])[stored_ids.len()..].to_vec()
}

/// Whether they are of one kind, and share a link, a feed or whatever else keeps an alert standing.
fn have_the_same_cause(one: &Value, other: &Value) -> bool {
    let subjects = |alert: &Value| -> BTreeSet<String> {
        let members = list(&alert["members"]).iter().map(|member| &member["subject"]);
        members.chain(list(&alert["links"])).map(Value::to_string).collect()
    };
    one["kind"] == other["kind"] && !subjects(one).is_disjoint(&subjects(other))
}
