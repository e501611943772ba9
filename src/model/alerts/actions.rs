//! What an operator can do to an active alert, and what follows if nobody does.

use super::{Acknowledgement, Alert, Change, Event, Note, wording::headline};
use crate::{
    base::time::{Time, rfc3339},
    model::levels::{Level, Rules},
};

const NOTES_KEPT: usize = 10;

#[derive(Clone, Debug)]
pub(crate) enum Action {
    Acknowledge { by: String },
    Silence { by: String, until: Time },
    Note { by: String, text: String },
}

/// For each that is due one, in order of id.
pub(crate) fn remind_all(alerts: &mut [Alert], now: Time, rules: &Rules) -> Vec<Event> {
    let mut due: Vec<&mut Alert> = alerts.iter_mut().filter(|alert| alert.is_due_a_reminder(now, rules)).collect();
    due.sort_by(|a, b| a.id.cmp(&b.id));
    due.into_iter().map(|alert| alert.remind(now)).collect()
}

impl Alert {
    /// `None` if it changes nothing.
    pub(crate) fn act(&mut self, action: Action, at: Time) -> Option<Event> {
        match action {
            Action::Acknowledge { by } => self.acknowledge(by, at),
            Action::Silence { by, until } => self.silence(&by, until, at),
            Action::Note { by, text } => Some(self.note(Note { by, at, text })),
        }
    }

    pub(crate) fn is_due_a_reminder(&self, now: Time, rules: &Rules) -> bool {
        // Format 1 did not keep the time.
        let since = self.unacknowledged_since.unwrap_or(self.issued.end());
        let is_unseen = self.acknowledged.is_none() && !self.is_silenced(now);
        let is_late = (now - since).num_minutes() >= rules.remind_after_minutes;
        self.level == Level::Red && is_unseen && is_late && !self.overdue
    }

    fn remind(&mut self, now: Time) -> Event {
        self.overdue = true;
        self.event(Change::Reminded, self.level, now, format!("Nobody has acknowledged this. {}", self.text))
    }

    pub(super) fn note(&mut self, note: Note) -> Event {
        let (at, text) = (note.at, format!("{}: {} notes: {}", headline(self), note.by, note.text));
        self.notes.push(note);
        self.notes.drain(..self.notes.len().saturating_sub(NOTES_KEPT));
        self.event(Change::Noted, self.level, at, text)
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
