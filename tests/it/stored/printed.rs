//! What the release printed for the fixture, and the check that it is still given.

use std::sync::LazyLock;

use chrono::{DateTime, Utc};
use serde_json::{Map, Value};

use super::installation::unzipped_fixture;
use crate::support::{Work, list, number, text};

static PRINTED: LazyLock<Map<String, Value>> =
    LazyLock::new(|| serde_json::from_slice(&unzipped_fixture("printed.json")).unwrap());

/// The hours from this one on were published by the daemon, and so have the outlook that was issued stored with them.
const FIRST_PUBLISHED: &str = "2024-01-15T01:00:00Z";

/// The commands whose lists may gain entries, such as a newer version of the curves.
const GROWING: [&str; 2] = ["curves list", "alerts history"];

/// The start of each command line that was recorded.
pub(super) const EVERYTHING: [&str; 6] = ["status", "history", "alerts", "incidents", "curves", "network"];

/// Those that time, new alerts and new incidents do not change.
pub(super) const THE_PAST: [&str; 5] = ["status --at", "history", "alerts history", "curves", "network"];

pub(super) fn printed(command: &str) -> &'static Value {
    &PRINTED[command]
}

/// The last hour that the release assessed.
pub(super) fn last_hour() -> DateTime<Utc> {
    text(&printed("status")["hour"]).parse().unwrap()
}

#[track_caller]
pub(super) fn with_id<'a>(entries: &'a Value, id: &str) -> &'a Value {
    let found = list(entries).iter().find(|entry| entry["id"] == id);
    found.unwrap_or_else(|| panic!("{id} is not among {entries}"))
}

/// Runs each recorded command line that starts with one of these, and checks that it gives all that was stored.
#[track_caller]
pub(super) fn assert_still_given(work: &Work, starts: &[&str]) {
    for start in starts {
        let recorded: Vec<_> = PRINTED.iter().filter(|(command, _)| command.starts_with(start)).collect();
        assert!(!recorded.is_empty(), "no recorded command starts with {start}");
        for (command, output) in recorded {
            let mut wanted = stored_part(command, output.clone());
            let mut found = work.json(&command.split(' ').collect::<Vec<_>>());
            if command == "alerts list" {
                // The ranking is made afresh.
                sort_by_id(&mut wanted["alerts"]);
                sort_by_id(&mut found["alerts"]);
            }
            if GROWING.contains(&command.as_str()) {
                drop_added_entries(&wanted, &mut found);
            }
            assert_holds(&found, &wanted, command);
        }
    }
}

/// The assessment used the curves that are in use, which are those that the release fitted or a newer, fitted version.
#[track_caller]
pub(super) fn assert_fitted_curves_used(work: &Work, assessment: &Value) {
    let used = &assessment["curves"];
    assert_eq!(used["version"], work.json(&["curves", "show"])["version"]);
    assert_eq!(used["calibrated"], true);
    let versions = list(&printed("curves list")["versions"]);
    let was_active = versions.iter().find(|version| version["active"] == true).unwrap();
    let is_newer = versions.iter().all(|version| number(&version["version"]) < number(&used["version"]));
    assert!(used["version"] == was_active["version"] || is_newer, "{used}");
}

/// `found` has everything that `wanted` has, and its objects may have more fields.
#[track_caller]
pub(super) fn assert_holds(found: &Value, wanted: &Value, place: &str) {
    if let Some(difference) = first_difference(found, wanted) {
        panic!("{place}: {difference}");
    }
}

fn first_difference(found: &Value, wanted: &Value) -> Option<String> {
    match (found, wanted) {
        (Value::Object(found), Value::Object(wanted)) => wanted.iter().find_map(|(name, wanted)| {
            let difference = match found.get(name) {
                Some(found) => first_difference(found, wanted)?,
                None => " is missing".to_owned(),
            };
            Some(format!(".{name}{difference}"))
        }),
        (Value::Array(found), Value::Array(wanted)) if found.len() != wanted.len() => {
            Some(format!(" has {} entries, and had {}", found.len(), wanted.len()))
        }
        (Value::Array(found), Value::Array(wanted)) => (0..wanted.len()).find_map(|index| {
            let difference = first_difference(&found[index], &wanted[index])?;
            Some(format!("[{index}]{difference}"))
        }),
        _ => (found != wanted).then(|| format!(" is {found}, and was {wanted}")),
    }
}

/// Leaves out what the command works out as it prints, which a later release is free to do better.
fn stored_part(command: &str, mut output: Value) -> Value {
    if command.starts_with("status") {
        let was_published = text(&output["hour"]) >= FIRST_PUBLISHED;
        remove(&mut output, "consequences");
        remove_from_each(&mut output["links"], "consequences");
        if !was_published {
            remove_from_each(&mut output["links"], "outlook");
        }
    } else if command == "incidents list" {
        remove_from_each(&mut output["incidents"], "distance_m");
        remove_from_each(&mut output["set_aside"], "reason");
    } else if command == "curves list" {
        remove_from_each(&mut output["versions"], "active");
    } else if command.starts_with("curves show") {
        remove(&mut output, "active");
        remove(&mut output, "last_refit");
    }
    output
}

fn remove(object: &mut Value, field: &str) {
    object.as_object_mut().unwrap().remove(field);
}

fn remove_from_each(objects: &mut Value, field: &str) {
    for object in objects.as_array_mut().unwrap() {
        remove(object, field);
    }
}

fn sort_by_id(entries: &mut Value) {
    entries.as_array_mut().unwrap().sort_by(|a, b| text(&a["id"]).cmp(text(&b["id"])));
}

/// Keeps, in each of `found`'s lists, only the entries that were recorded. Their number and order remain to be checked.
fn drop_added_entries(wanted: &Value, found: &mut Value) {
    for (name, recorded) in wanted.as_object().unwrap() {
        let was_recorded = |entry: &Value| list(recorded).iter().any(|old| first_difference(entry, old).is_none());
        if let Some(entries) = found[name].as_array_mut() {
            entries.retain(was_recorded);
        }
    }
}

#[test]
fn the_check_allows_a_new_field_and_nothing_else() {
    use serde_json::json;

    let wanted = json!({"links": [{"level": "red", "low": null}]});
    let difference = |links: Value| first_difference(&json!({"links": links}), &wanted);
    assert_eq!(difference(json!([{"level": "red", "low": null, "snow": 1}])), None);
    assert_eq!(difference(json!([{"level": "red"}])).unwrap(), ".links[0].low is missing");
    assert_eq!(difference(json!([{"level": "red", "low": 0}])).unwrap(), ".links[0].low is 0, and was null");
    assert_eq!(difference(json!([])).unwrap(), ".links has 0 entries, and had 1");
}
