//! Acknowledging and silencing, the same from the map, the API and the command line.

use anyhow::Result;

use crate::{
    base::time::Time,
    model::alerts::{Alert, actions::Action},
    publish::messages::Topics,
    store::Store,
};

/// No silence lasts longer, so that one cannot be forgotten.
const LONGEST_SILENCE: chrono::Duration = chrono::Duration::days(7);
const LONGEST_NAME: usize = 100;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Refused {
    #[error("no active alert has this id")]
    NotActive,
    #[error("a silence must end in the next 7 days")]
    BadTime,
    #[error("the name must have 1 to {LONGEST_NAME} characters")]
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
    match &action {
        Action::Silence { until, .. } if *until < now || *until > now + LONGEST_SILENCE => {
            return Ok(Err(Refused::BadTime));
        }
        Action::Silence { by, .. } | Action::Acknowledge { by }
            if !(1..=LONGEST_NAME).contains(&by.trim().chars().count()) =>
        {
            return Ok(Err(Refused::BadName));
        }
        _ => {}
    }
    let mut writer = store.write().await?;
    let current = writer.current_alerts(crate::base::time::Hour::completed_at(now)).await?;
    let Some(mut alert) = current.into_iter().find(|alert| alert.id == id && alert.is_active()) else {
        return Ok(Err(Refused::NotActive));
    };
    if let Some(event) = alert.act(action, now) {
        let topics = Topics { prefix: prefix.to_owned(), exercise: alert.exercise };
        writer.put_alert(&alert).await?;
        writer.add_event(&event).await?;
        writer.enqueue(&[topics.event(&event)?, topics.alert(&alert)?], alert.hour).await?;
        writer.commit().await?;
    }
    Ok(Ok(alert))
}
