//! The MQTT topics and what they carry.

use anyhow::Result;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    base::{
        text::fingerprint,
        time::{Hour, Time},
    },
    model::{
        alerts::{Alert, Event, Kind},
        assessment::report::{Assessment, LinkReport, SCHEMA, Summary},
        fragility::refit::RefitRecord,
    },
    store::outbox::Message,
};

/// An assessment is out of date this long after the end of its hour, by when one cycle has been missed.
const FRESH_FOR: chrono::Duration = chrono::Duration::minutes(150);

/// What would split a topic or make it a pattern, and the escape mark itself.
const RESERVED: &AsciiSet = &CONTROLS.add(b'/').add(b'+').add(b'#').add(b'%');
/// A longer level of a topic is cut short, and told apart by a fingerprint.
const LONGEST_LEVEL_BYTES: usize = 200;

pub(crate) fn expires(hour: Hour) -> Time {
    hour.end() + FRESH_FOR
}

/// Whether the broker keeps a message for those who subscribe later.
#[derive(Clone, Copy, PartialEq)]
enum Retain {
    Yes,
    No,
}

#[derive(Clone, Debug)]
pub(crate) struct Topics {
    pub prefix: String,
    /// Everything is marked as not real.
    pub exercise: bool,
}

impl Topics {
    pub(crate) fn status(&self) -> String {
        format!("{}/status", self.prefix)
    }

    /// What every alert's topic starts with.
    pub(crate) fn alerts(&self) -> String {
        format!("{}/alerts/", self.prefix)
    }

    /// `body` inside the fields that every message has.
    fn message(&self, topic: &str, retain: Retain, id: &str, hour: Hour, body: impl Serialize) -> Result<Message> {
        let mut payload =
            json!({"schema": SCHEMA, "id": id, "hour": hour, "expires": expires(hour), "exercise": self.exercise});
        if let (Value::Object(payload), Value::Object(body)) = (&mut payload, serde_json::to_value(body)?) {
            payload.extend(body);
        }
        Ok(Message {
            topic: format!("{}/{topic}", self.prefix),
            retain: retain == Retain::Yes,
            payload: payload.to_string(),
        })
    }

    /// Everything that the broker should hold. The summary is last, so that it announces a complete hour.
    pub(crate) fn retained(
        &self,
        assessment: &Assessment,
        alerts: &[Alert],
        last_refit: Option<&RefitRecord>,
    ) -> Result<Vec<Message>> {
        let summary = &assessment.summary;
        let mut messages = Vec::new();
        for alert in alerts.iter().filter(|alert| alert.is_active()) {
            messages.push(self.alert(alert)?);
        }
        for link in &assessment.links {
            messages.push(self.link(link, summary)?);
        }
        if let Some(refit) = last_refit {
            messages.push(self.refit(refit, summary.hour)?);
        }
        messages.push(self.summary(summary)?);
        Ok(messages)
    }

    fn link(&self, link: &LinkReport, summary: &Summary) -> Result<Message> {
        let mut body = serde_json::to_value(link)?;
        body["revision"] = summary.revision.into();
        body["calibrated"] = summary.curves.calibrated.into();
        self.message(&format!("links/{}", topic_level(&link.id)), Retain::Yes, &link.id, summary.hour, body)
    }

    fn refit(&self, refit: &RefitRecord, hour: Hour) -> Result<Message> {
        let id = format!("refit-{}", refit.at.format("%Y%m%dT%H%M%S"));
        self.message("refit", Retain::Yes, &id, hour, refit)
    }

    fn summary(&self, summary: &Summary) -> Result<Message> {
        let id = format!("summary-{}.{}", summary.hour.end().format("%Y%m%dT%H"), summary.revision);
        self.message("summary", Retain::Yes, &id, summary.hour, summary)
    }

    pub(crate) fn alert(&self, alert: &Alert) -> Result<Message> {
        let folder = if alert.kind == Kind::Watch { "watches" } else { "alerts" };
        let topic = format!("{folder}/{}", topic_level(&alert.id));
        let message = self.message(&topic, Retain::Yes, &alert.id, alert.hour, alert)?;
        // An empty message removes one that has ended.
        Ok(if alert.is_active() { message } else { Message { payload: String::new(), ..message } })
    }

    pub(crate) fn event(&self, event: &Event) -> Result<Message> {
        self.message("events", Retain::No, &event.id, event.hour, event)
    }
}

/// Any text as exactly one level of a topic, and different texts as different levels.
fn topic_level(text: &str) -> String {
    let level = utf8_percent_encode(text, RESERVED).to_string();
    if level.len() <= LONGEST_LEVEL_BYTES {
        level
    } else {
        format!("{}~{}", &level[..LONGEST_LEVEL_BYTES], fingerprint(text))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_cannot_break_a_topic() {
        assert_eq!(super::topic_level("A74(M)-001"), "A74(M)-001");
        assert_eq!(super::topic_level("<script>+#/\"\0%"), "<script>%2B%23%2F\"%00%25");
        assert!(super::topic_level(&"é".repeat(70_000)).len() < 300);
    }
}
