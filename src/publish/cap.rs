//! Alerts in the Common Alerting Protocol 1.2. Its schema fixes the order of the elements.
//!
//! An alert's first message is an `Alert`, its last a `Cancel`, and those between are each an `Update`. The scope is
//! `Restricted`, the status is `Exercise` in the demo, and the links' ids are the geocodes.

use std::io;

use super::markup::{Elements, Xml, document};
use crate::{
    base::{geo::midpoints, time::Time, words::name_of},
    model::{
        alerts::{Alert, Change, Event, Kind, lifecycle::RENEW_AFTER_H, wording},
        levels::Level,
        network::{Link, Network},
    },
};

const NAMESPACE: &str = "urn:oasis:names:tc:emergency:cap:1.2";
/// A message lapses this long after the time by which it would have been renewed.
const GRACE_H: i64 = 3;
/// CAP calls an event likely above this chance, and otherwise possible.
const LIKELY_ABOVE: f64 = 0.5;
/// The length of link that one circle covers, unless that would take too many.
const CIRCLE_SPAN_KM: f64 = 5.0;
const MOST_CIRCLES_PER_LINK: f64 = 20.0;
/// Added to each radius, so that rounding it leaves no gap between circles.
const CIRCLE_OVERLAP_KM: f64 = 0.1;

/// Acknowledgements, silences, notes, reminders and digests are the control room's own affairs, and have no message.
pub(crate) fn is_message(event: &Event) -> bool {
    !matches!(event.change, Change::Acknowledged | Change::Silenced | Change::Noted | Change::Reminded | Change::Digest)
}

/// The message for the last of one alert's `events`, which refers to all those before it.
pub(crate) fn message(events: &[&Event], network: &Network, sender: &str) -> io::Result<Option<Vec<u8>>> {
    let Some((event, earlier)) = events.split_last() else { return Ok(None) };
    let Some(alert) = &event.alert else { return Ok(None) };
    let message = document("alert", NAMESPACE, |xml| {
        xml.text("identifier", &event.id)?;
        xml.text("sender", sender)?;
        xml.text("sent", &stamp(event.at))?;
        xml.text("status", if alert.exercise { "Exercise" } else { "Actual" })?;
        xml.text("msgType", message_type(alert, earlier))?;
        xml.text("scope", "Restricted")?;
        xml.text("restriction", restriction(alert))?;
        if alert.exercise {
            xml.text("note", "A simulation. Nothing in it is real.")?;
        }
        if !earlier.is_empty() {
            xml.text("references", &references(earlier, sender))?;
        }
        xml.text("incidents", &alert.id)?;
        xml.parent("info", |xml| info(xml, event, alert, network))
    })?;
    Ok(Some(message))
}

fn info(xml: &mut Xml, event: &Event, alert: &Alert, network: &Network) -> io::Result<()> {
    let expires = event.at + chrono::Duration::hours(RENEW_AFTER_H + GRACE_H);
    xml.text("language", "en-GB")?;
    xml.text("category", if alert.kind.is_technical() { "Other" } else { "Transport" })?;
    xml.text("event", &format!("Trunk road {}", alert.kind.noun()))?;
    xml.text("responseType", response_type(event.change, alert))?;
    xml.text("urgency", urgency(event.change, alert))?;
    xml.text("severity", severity(alert.level))?;
    xml.text("certainty", certainty(event.change, alert))?;
    xml.text("expires", &stamp(expires))?;
    xml.text("headline", &headline(event.change, alert))?;
    xml.text("description", &event.text)?;
    named_value(xml, "parameter", "level", &alert.level.to_string())?;
    if let Some(chance) = alert.probability {
        named_value(xml, "parameter", "probability", &chance.to_string())?;
    }
    if let Some(chance) = alert.stretch_probability {
        named_value(xml, "parameter", "stretch_probability", &chance.to_string())?;
    }
    if let Some(cause) = alert.cause {
        named_value(xml, "parameter", "cause", &name_of(cause))?;
    }
    xml.parent("area", |xml| area(xml, alert, network))
}

fn area(xml: &mut Xml, alert: &Alert, network: &Network) -> io::Result<()> {
    xml.text("areaDesc", &alert.place)?;
    for link in network.links.iter().filter(|link| alert.links.contains(&link.id)) {
        circles(xml, link)?;
    }
    alert.links.iter().try_for_each(|id| named_value(xml, "geocode", "link", id))
}

/// CAP has no lines, so each link is a string of circles.
fn circles(xml: &mut Xml, link: &Link) -> io::Result<()> {
    let count = (link.length_km / CIRCLE_SPAN_KM).ceil().clamp(1.0, MOST_CIRCLES_PER_LINK);
    let radius_km = link.length_km / count / 2.0 + CIRCLE_OVERLAP_KM;
    for centre in midpoints(&link.line, count as usize) {
        let [longitude, latitude] = centre.longitude_latitude();
        xml.text("circle", &format!("{latitude:.4},{longitude:.4} {radius_km:.1}"))?;
    }
    Ok(())
}

fn named_value(xml: &mut Xml, element: &str, name: &str, value: &str) -> io::Result<()> {
    xml.parent(element, |xml| {
        xml.text("valueName", name)?;
        xml.text("value", value)
    })
}

/// CAP allows no `Z`.
fn stamp(time: Time) -> String {
    time.format("%Y-%m-%dT%H:%M:%S-00:00").to_string()
}

fn references(earlier: &[&Event], sender: &str) -> String {
    let each: Vec<String> = earlier.iter().map(|event| format!("{sender},{},{}", event.id, stamp(event.at))).collect();
    each.join(" ")
}

fn restriction(alert: &Alert) -> &'static str {
    match alert.kind {
        Kind::Reported => "For road operators. It passes on what somebody has reported.",
        _ => "For road operators. It states a chance, and reports no observed closure.",
    }
}

fn message_type(alert: &Alert, earlier: &[&Event]) -> &'static str {
    match earlier {
        [] => "Alert",
        _ if alert.is_active() => "Update",
        _ => "Cancel",
    }
}

fn response_type(change: Change, alert: &Alert) -> &'static str {
    match change {
        Change::Cleared => "AllClear",
        Change::Merged | Change::Withdrawn => "None",
        _ if alert.level == Level::Yellow => "Monitor",
        _ => "Assess",
    }
}

fn urgency(change: Change, alert: &Alert) -> &'static str {
    match change {
        Change::Cleared => "Past",
        _ if !alert.is_active() => "Unknown",
        _ if alert.kind == Kind::Watch => "Future",
        _ => "Immediate",
    }
}

fn severity(level: Level) -> &'static str {
    match level {
        Level::Unknown | Level::None => "Unknown",
        Level::Yellow => "Minor",
        Level::Amber => "Moderate",
        Level::Red => "Severe",
    }
}

fn certainty(change: Change, alert: &Alert) -> &'static str {
    match alert.probability {
        _ if alert.kind.is_technical() || alert.kind == Kind::Reported => "Observed",
        _ if change == Change::Cleared => "Unlikely",
        _ if alert.held_without_data => "Unknown",
        Some(chance) if chance > LIKELY_ABOVE => "Likely",
        _ => "Possible",
    }
}

/// An alert that was merged or withdrawn must not read as cleared.
fn headline(change: Change, alert: &Alert) -> String {
    if alert.is_active() || change == Change::Cleared {
        wording::headline(alert)
    } else {
        format!("Ended: {}", alert.place)
    }
}
