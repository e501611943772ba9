//! The Atom feed that lists the CAP messages.

use std::io;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use quick_xml::{events::attributes::Attribute, name::QName};

use super::markup::{Elements, Xml, document, escaped};
use crate::{
    base::time::{Time, rfc3339},
    model::alerts::Event,
};

const NAMESPACE: &str = "http://www.w3.org/2005/Atom";

/// `events` are newest first.
pub(crate) fn feed(events: &[&Event], sender: &str, now: Time) -> io::Result<Vec<u8>> {
    let feed_id = format!("urn:trunkwatch:{}", utf8_percent_encode(sender, NON_ALPHANUMERIC));
    let updated = events.first().map_or(now, |newest| newest.at);
    document("feed", NAMESPACE, |xml| {
        xml.text("id", &feed_id)?;
        xml.text("title", "trunkwatch alerts")?;
        xml.create_element("link").with_attributes([("rel", "self"), ("href", "alerts.atom")]).write_empty()?;
        xml.text("updated", &rfc3339(updated))?;
        xml.parent("author", |xml| xml.text("name", sender))?;
        xml.line_break()?;
        events.iter().try_for_each(|event| entry(xml, event, &feed_id))
    })
}

fn entry(xml: &mut Xml, event: &Event, feed_id: &str) -> io::Result<()> {
    let Some(alert) = &event.alert else { return Ok(()) };
    let exercise = if alert.exercise { "EXERCISE " } else { "" };
    let message = format!("cap/{}.xml", escaped(&event.id));
    xml.parent("entry", |xml| {
        xml.text("id", &format!("{feed_id}:{}", event.id))?;
        xml.text("title", &format!("{exercise}{}: {}", event.change, alert.place))?;
        xml.text("updated", &rfc3339(event.at))?;
        xml.text("summary", &event.text)?;
        xml.create_element("link")
            .with_attributes([("rel", "alternate"), ("type", "application/cap+xml")])
            .with_attribute(Attribute { key: QName("href"), value: message.into() })
            .write_empty()?;
        Ok(())
    })?;
    xml.line_break()
}
