//! Acknowledging and silencing, the same from the map, the API and the command line.

use anyhow::Result;

use crate::{
    base::time::{Hour, Time},
    model::alerts::{Alert, actions::Action},
    publish::messages::Topics,
    store::Store,
};

/// No silence lasts longer, so that one cannot be forgotten.
const LONGEST_SILENCE_DAYS: i64 = 7;
const LONGEST_NAME_CHARS: usize = 100;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Refused {
    #[error("no active alert has this id")]
    NotActive,
    #[error("a silence must end in the next {LONGEST_SILENCE_DAYS} days")]
    BadTime,
    #[error("the name must have 1 to {LONGEST_NAME_CHARS} characters")]
    BadName,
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
    if let Some(mut event) = alert.act(action, now) {
        let topics = Topics { prefix: prefix.to_owned(), exercise: alert.exercise };
        writer.put_alert(&alert).await?;
        writer.add_event(&mut event).await?;
        writer.enqueue(&[topics.event(&event)?, topics.alert(&alert)?], alert.hour).await?;
        writer.commit().await?;
    }
    Ok(Ok(alert))
}

fn check(action: &Action, now: Time) -> Result<(), Refused> {
    let silence_may_end = now..=now + chrono::Duration::days(LONGEST_SILENCE_DAYS);
    let is_name = |by: &str| (1..=LONGEST_NAME_CHARS).contains(&by.trim().chars().count());
    match action {
        Action::Silence { until, .. } if !silence_may_end.contains(until) => Err(Refused::BadTime),
        Action::Silence { by, .. } | Action::Acknowledge { by } if !is_name(by) => Err(Refused::BadName),
        _ => Ok(()),
    }
}
