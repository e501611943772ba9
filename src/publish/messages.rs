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
        alerts::{Alert, Event},
        assessment::report::{Assessment, SCHEMA},
        fragility::refit::RefitRecord,
    },
    store::outbox::Message,
};

/// An assessment is out of date this long after the end of its hour, by when one cycle has been missed.
pub(crate) const FRESH_FOR: chrono::Duration = chrono::Duration::minutes(150);

/// What would split a topic or make it a pattern, and the escape mark itself.
const RESERVED: &AsciiSet = &CONTROLS.add(b'/').add(b'+').add(b'#').add(b'%');
const LONGEST_LEVEL: usize = 200;

pub(crate) fn expires(hour: Hour) -> Time {
    hour.end() + FRESH_FOR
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

    /// `body` inside the fields that every message has.
    fn message(&self, topic: &str, retain: bool, id: &str, hour: Hour, body: impl Serialize) -> Result<Message> {
        let mut payload =
            json!({"schema": SCHEMA, "id": id, "hour": hour, "expires": expires(hour), "exercise": self.exercise});
        if let (Value::Object(payload), Value::Object(body)) = (&mut payload, serde_json::to_value(body)?) {
            payload.extend(body);
        }
        Ok(Message { topic: format!("{}/{topic}", self.prefix), retain, payload: payload.to_string() })
    }

    /// Everything that the broker should hold. The summary is last, so that it announces a complete hour.
    pub(crate) fn retained(
        &self,
        assessment: &Assessment,
        alerts: &[Alert],
        last_refit: Option<&RefitRecord>,
    ) -> Result<Vec<Message>> {
        let summary = &assessment.summary;
        let alerts = alerts.iter().filter(|alert| alert.is_active()).map(|alert| self.alert(alert));
        let links = assessment.links.iter().map(|link| {
            let mut body = serde_json::to_value(link)?;
            (body["revision"], body["calibrated"]) = (summary.revision.into(), summary.curves.calibrated.into());
            self.message(&format!("links/{}", topic_level(&link.id)), true, &link.id, summary.hour, body)
        });
        let id = format!("summary-{}.{}", summary.hour.end().format("%Y%m%dT%H"), summary.revision);
        let refit = last_refit.map(|refit| {
            self.message("refit", true, &format!("refit-{}", refit.at.format("%Y%m%dT%H%M%S")), summary.hour, refit)
        });
        alerts.chain(links).chain(refit).chain([self.message("summary", true, &id, summary.hour, summary)]).collect()
    }

    pub(crate) fn alert(&self, alert: &Alert) -> Result<Message> {
        let folder = if alert.kind == crate::model::alerts::Kind::Watch { "watches" } else { "alerts" };
        self.message(&format!("{folder}/{}", topic_level(&alert.id)), true, &alert.id, alert.hour, alert)
    }

    pub(crate) fn event(&self, event: &Event) -> Result<Message> {
        self.message("events", false, &event.id, event.hour, event)
    }
}

/// Any text as exactly one level of a topic, and different texts as different levels.
fn topic_level(text: &str) -> String {
    let level = utf8_percent_encode(text, RESERVED).to_string();
    if level.len() <= LONGEST_LEVEL { level } else { format!("{}~{}", &level[..LONGEST_LEVEL], fingerprint(text)) }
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
