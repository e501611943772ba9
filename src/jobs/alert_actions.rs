//! Acknowledging, silencing and noting, the same from the map, the API and the command line; and reminders.

use anyhow::Result;
use chrono::{Duration, NaiveTime};

use crate::{
    base::time::{Hour, Time, parse_utc},
    model::{
        alerts::{
            Alert, Event,
            actions::{Action, remind_all},
        },
        incidents::next_british,
        levels::Rules,
    },
    publish::messages::{Topics, expires},
    store::{Store, Writer},
};

/// No silence lasts longer, so that one cannot be forgotten.
const LONGEST_SILENCE_DAYS: i64 = 7;
const LONGEST_NAME_CHARS: usize = 100;
pub(crate) const LONGEST_NOTE_CHARS: usize = 1000;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Refused {
    #[error("no active alert has this id")]
    NotActive,
    #[error("a silence must end in the next {LONGEST_SILENCE_DAYS} days")]
    BadTime,
    #[error("the name must have 1 to {LONGEST_NAME_CHARS} characters")]
    BadName,
    #[error("a note must have 1 to {LONGEST_NOTE_CHARS} characters")]
    BadNote,
    #[error("no report has this id")]
    NoSuchReport,
    #[error("this report does not stand")]
    NotStanding,
    #[error("this report has changed meanwhile")]
    Changed,
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a length such as 3h or 45m, a British clock time such as 18:00, or 2026-01-31T18:00:00Z")]
pub(crate) struct NotAnEnd(String);

/// When a silence that starts `now` ends.
pub(crate) fn end_of_silence(text: &str, now: Time) -> Result<Time, NotAnEnd> {
    let text = text.trim();
    let length = |unit: char, of: fn(i64) -> Duration| {
        let count: u16 = text.strip_suffix(unit)?.trim_end().parse().ok()?;
        Some(now + of(count.into()))
    };
    let by_length = length('m', Duration::minutes).or(length('h', Duration::hours)).or(length('d', Duration::days));
    let by_clock = || next_british(NaiveTime::parse_from_str(text, "%H:%M").ok()?, now);
    by_length.or_else(by_clock).or_else(|| parse_utc(text).ok()).ok_or_else(|| NotAnEnd(text.to_owned()))
}

/// Changes the alert, and stores its event and messages, in one transaction. Doing it twice changes nothing more.
pub(crate) async fn act(
    store: &Store,
    prefix: &str,
    id: &str,
    action: Action,
    now: Time,
) -> Result<Result<Alert, Refused>> {
    if let Err(refused) = check(&action, now) {
        return Ok(Err(refused));
    }
    let mut writer = store.write().await?;
    let current = writer.current_alerts(Hour::completed_at(now)).await?;
    let Some(mut alert) = current.into_iter().find(|alert| alert.id == id && alert.is_active()) else {
        return Ok(Err(Refused::NotActive));
    };
    if let Some(event) = alert.act(action, now) {
        let topics = Topics { prefix: prefix.to_owned(), exercise: alert.exercise };
        record(&mut writer, &topics, std::slice::from_ref(&alert), &mut [event]).await?;
        writer.commit().await?;
    }
    Ok(Ok(alert))
}

/// Sends again each red that nobody has acknowledged in time.
pub(crate) async fn remind(store: &Store, topics: &Topics, rules: &Rules, now: Time) -> Result<Vec<Event>> {
    // After downtime the first cycle says whether the weather's alerts still stand.
    let is_current = |alert: &Alert| alert.report.is_some() || now <= expires(alert.hour);
    let is_due = |alert: &Alert| is_current(alert) && alert.is_due_a_reminder(now, rules);
    if !store.active_alerts().await?.iter().any(is_due) {
        return Ok(Vec::new());
    }
    let mut writer = store.write().await?;
    let mut alerts = writer.current_alerts(Hour::completed_at(now)).await?;
    alerts.retain(is_due);
    let mut events = remind_all(&mut alerts, now, rules);
    record(&mut writer, topics, &alerts, &mut events).await?;
    writer.commit().await?;
    Ok(events)
}

/// Stores changes that are made between cycles, and queues their messages.
pub(super) async fn record(writer: &mut Writer, topics: &Topics, alerts: &[Alert], events: &mut [Event]) -> Result<()> {
    for event in events {
        writer.add_event(event).await?;
        writer.enqueue(&[topics.event(event)?], event.hour).await?;
    }
    for alert in alerts {
        writer.put_alert(alert).await?;
        writer.enqueue(&[topics.alert(alert)?], alert.hour).await?;
    }
    Ok(())
}

pub(crate) fn check_name(by: &str) -> Result<(), Refused> {
    if has_up_to(LONGEST_NAME_CHARS, by) { Ok(()) } else { Err(Refused::BadName) }
}

fn has_up_to(most_chars: usize, text: &str) -> bool {
    (1..=most_chars).contains(&text.trim().chars().count())
}

fn check(action: &Action, now: Time) -> Result<(), Refused> {
    let silence_may_end = now..=now + Duration::days(LONGEST_SILENCE_DAYS);
    match action {
        Action::Silence { until, .. } if !silence_may_end.contains(until) => Err(Refused::BadTime),
        Action::Note { text, .. } if !has_up_to(LONGEST_NOTE_CHARS, text) => Err(Refused::BadNote),
        Action::Silence { by, .. } | Action::Acknowledge { by } | Action::Note { by, .. } => check_name(by),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::rfc3339;

    #[test]
    fn a_silence_ends_after_a_length_or_when_british_clocks_next_show_a_time() {
        for (now, text, end) in [
            ("2026-01-10T03:10", "3h", "2026-01-10T06:10:00Z"),
            ("2026-01-10T03:10", "45 m", "2026-01-10T03:55:00Z"),
            ("2026-01-10T03:10", "18:00", "2026-01-10T18:00:00Z"),
            ("2026-07-10T17:10", "18:00", "2026-07-11T17:00:00Z"),
            ("2026-03-28T12:00", "01:30", "2026-03-30T00:30:00Z"),
            ("2026-10-25T00:45", "01:30", "2026-10-25T01:30:00Z"),
            ("2026-01-10T03:10", "2026-01-11T09:00:00Z", "2026-01-11T09:00:00Z"),
        ] {
            assert_eq!(rfc3339(end_of_silence(text, parse_utc(now).unwrap()).unwrap()), end, "{text} from {now}");
        }
        assert!(
            ["", "h", "-3h", "25:00", "99999999999h"].iter().all(|text| end_of_silence(text, Time::default()).is_err())
        );
    }
}
