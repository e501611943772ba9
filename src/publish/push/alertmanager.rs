//! Alerts as Prometheus Alertmanager takes them.
//!
//! It calls an alert resolved when that is not sent again in time, as when its sender has died. So every alert here is
//! given an end that never comes, and is ended only by a word. An all-clear is a notice of its own.

use std::collections::BTreeMap;

use chrono::Duration;
use serde::Serialize;

use super::place::Told;
use crate::{
    base::time::Time,
    model::{
        alerts::{Alert, Change, Event, wording::headline},
        incidents::british_clock,
        levels::Level,
    },
};

pub(super) const PATH: &str = "/api/v2/alerts";
const NEVER_WITHIN: Duration = Duration::days(36_500);
/// A demo is mostly stopped in mid-storm, and must not page anyone for ever.
const EXERCISE_LASTS: Duration = Duration::days(1);
/// Long enough for a notice to be sent, with retries.
const NOTICE_LASTS: Duration = Duration::hours(1);
/// An end that is ahead of Alertmanager's own clock would be ignored.
const CLOCKS_DIFFER_BY: Duration = Duration::hours(1);
const UPDATE: &str = "update";
const LOST: &str = "This alert has ended, and its last event is lost. This is not an all-clear.";

pub(super) type Labels = BTreeMap<String, String>;

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Posted {
    labels: Labels,
    annotations: Words,
    starts_at: Time,
    ends_at: Time,
}

#[derive(Clone, Debug, Serialize)]
struct Words {
    /// One line, for a subject.
    summary: String,
    description: String,
}

impl Words {
    fn new(alert: &Alert, summary: &str, description: &str) -> Self {
        let mark = if alert.exercise { "EXERCISE: " } else { "" };
        let summary = format!("{mark}{summary}").replace(char::is_control, " ");
        Self { summary, description: format!("{mark}{description}") }
    }
}

impl Posted {
    fn firing(labels: Labels, annotations: Words, now: Time, lasts: Duration) -> Self {
        Self { labels, annotations, starts_at: now, ends_at: now + lasts }
    }

    fn ended(labels: Labels, annotations: Words, now: Time) -> Self {
        let ends_at = now - CLOCKS_DIFFER_BY;
        Self { labels, annotations, starts_at: ends_at, ends_at }
    }
}

fn labels(name: &str, alert: &Alert, level: Level, sender: &str) -> Labels {
    let severity = match level {
        Level::Red => "critical",
        Level::Amber => "warning",
        _ => "info",
    };
    let always = [
        ("alertname", name.to_owned()),
        ("sender", sender.to_owned()),
        ("id", alert.id.clone()),
        ("kind", alert.kind.to_string()),
        ("level", level.to_string()),
        ("severity", severity.to_owned()),
        ("exercise", alert.exercise.to_string()),
    ];
    let road = alert.road.clone().map(|road| ("road", road));
    always.into_iter().chain(road).map(|(name, value)| (name.to_owned(), value)).collect()
}

/// What should be firing for an alert. Alertmanager sends what has new labels: a new level, or the id of an update
/// that is `news`.
fn firing(alert: &Alert, news: Option<&String>, sender: &str, now: Time) -> Vec<Posted> {
    if !alert.is_active() {
        return Vec::new();
    }
    let mut own = labels("TrunkRoadAlert", alert, alert.level, sender);
    let onward = alert.overdue.then(|| {
        let marked = own.clone().into_iter().chain([("overdue".into(), "true".into())]).collect();
        (marked, Words::new(alert, &format!("Nobody has acknowledged: {}", headline(alert)), &alert.text))
    });
    own.extend(news.map(|id| (UPDATE.to_owned(), id.clone())));
    let each = [(own, Words::new(alert, &headline(alert), &alert.text))].into_iter().chain(onward);
    let lasts = if alert.exercise { EXERCISE_LASTS } else { NEVER_WITHIN };
    each.map(|(labels, words)| Posted::firing(labels, words, now, lasts)).collect()
}

fn last_news(firing: &[Labels]) -> Option<&String> {
    firing.iter().find_map(|labels| labels.get(UPDATE))
}

/// Ends whatever was firing `before` and should not be. Also gives what is firing then.
fn replacing(before: &[Labels], mut posted: Vec<Posted>, words: &Words, now: Time) -> (Vec<Posted>, Vec<Labels>) {
    let firing: Vec<Labels> = posted.iter().map(|one| one.labels.clone()).collect();
    let over = before.iter().filter(|labels| !firing.contains(labels));
    posted.extend(over.map(|labels| Posted::ended(labels.clone(), words.clone(), now)));
    (posted, firing)
}

/// What to post for an event, and what is then firing for its alert. Alertmanager has its own way to group a crowd of
/// alerts, and needs no digest.
pub(super) fn changes(event: &Event, before: &[Labels], sender: &str, now: Time) -> (Vec<Posted>, Vec<Labels>) {
    let Some(alert) = &event.alert else { return Default::default() };
    let summary = match event.change {
        Change::Merged | Change::Withdrawn => {
            format!("No all-clear: the alert for {} is {}", alert.place, event.change)
        }
        Change::Cleared => format!("{}, at {}", headline(alert), british_clock(event.at)),
        _ => headline(alert),
    };
    let words = Words::new(alert, &summary, &event.text);
    let news = if event.notify && event.change == Change::Updated { Some(&event.id) } else { last_news(before) };
    let (mut posted, firing) = replacing(before, firing(alert, news, sender, now), &words, now);
    if event.notify && matches!(event.change, Change::Cleared | Change::Withdrawn) {
        let mut labels = labels("TrunkRoadAlertEnded", alert, event.previous_level, sender);
        labels.insert("change".into(), event.change.to_string());
        posted.push(Posted::firing(labels, words, now, NOTICE_LASTS));
    }
    (posted, firing)
}

/// What to post so that just these alerts are firing.
pub(super) fn standing(alerts: &[Alert], before: &Told, sender: &str, now: Time) -> (Vec<Posted>, Told) {
    let (mut all, mut told) = (Vec::new(), Told::new());
    for alert in alerts {
        let words = Words::new(alert, &headline(alert), &alert.text);
        let own = before.get(&alert.id).map_or(&[][..], Vec::as_slice);
        let (posted, firing) = replacing(own, firing(alert, last_news(own), sender, now), &words, now);
        all.extend(posted);
        told.insert(alert.id.clone(), firing);
    }
    let lost = before.iter().filter(|(id, _)| !told.contains_key(*id)).flat_map(|(_, firing)| firing);
    let words = Words { summary: LOST.into(), description: LOST.into() };
    all.extend(lost.map(|labels| Posted::ended(labels.clone(), words.clone(), now)));
    (all, told)
}
