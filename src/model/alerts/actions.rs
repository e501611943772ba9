//! What an operator can do to an active alert.

use super::{Acknowledgement, Alert, Change, Event, wording::headline};
use crate::base::time::{Time, rfc3339};

#[derive(Clone, Debug)]
pub(crate) enum Action {
    Acknowledge { by: String },
    Silence { by: String, until: Time },
}

impl Alert {
    /// `None` if it changes nothing.
    pub(crate) fn act(&mut self, action: Action, at: Time) -> Option<Event> {
        match action {
            Action::Acknowledge { by } => self.acknowledge(by, at),
            Action::Silence { by, until } => self.silence(&by, until, at),
        }
    }

    fn acknowledge(&mut self, by: String, at: Time) -> Option<Event> {
        if self.acknowledged.is_some() {
            return None;
        }
        let text = format!("{}: acknowledged by {by}.", headline(self));
        self.acknowledged = Some(Acknowledgement { by, at });
        Some(self.event(Change::Acknowledged, self.level, at, text))
    }

    fn silence(&mut self, by: &str, until: Time, at: Time) -> Option<Event> {
        if self.silenced_until == Some(until) {
            return None;
        }
        let text = format!("{}: silenced by {by} until {}.", headline(self), rfc3339(until));
        self.silenced_until = Some(until);
        Some(self.event(Change::Silenced, self.level, at, text))
    }
}
