//! Alerts in the Common Alerting Protocol 1.2, and an Atom index of them.

use super::plot::escaped;
use crate::{
    base::{
        geo::midpoints,
        time::{Time, rfc3339},
    },
    model::{
        alerts::{Alert, Change, Event, Kind, lifecycle::RENEW_AFTER_H, wording::headline},
        levels::Level,
        network::Network,
    },
};

/// A message lapses this long after the time by which it would have been renewed.
const GRACE_H: i64 = 3;

/// Acknowledgements, silences and digests are the control room's own affairs, and have no message.
pub(crate) fn is_message(event: &Event) -> bool {
    !matches!(event.change, Change::Acknowledged | Change::Silenced | Change::Digest)
}

/// CAP allows no `Z`.
fn stamp(time: Time) -> String {
    time.format("%Y-%m-%dT%H:%M:%S-00:00").to_string()
}

fn element(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>", escaped(text))
}

fn pair(name: &str, key: &str, value: &str) -> String {
    format!("<{name}>{}{}</{name}>", element("valueName", key), element("value", value))
}

/// The message for the last of one alert's `events`, which refers to all those before it.
pub(crate) fn message(events: &[&Event], network: &Network, sender: &str) -> Option<String> {
    let (event, earlier) = events.split_last()?;
    let alert = event.alert.as_ref()?;
    let references: Vec<String> =
        earlier.iter().map(|earlier| format!("{sender},{},{}", earlier.id, stamp(earlier.at))).collect();
    let kind = match earlier {
        [] => "Alert",
        _ if alert.is_active() => "Update",
        _ => "Cancel",
    };
    let head = [
        element("identifier", &event.id),
        element("sender", sender),
        element("sent", &stamp(event.at)),
        element("status", if alert.exercise { "Exercise" } else { "Actual" }),
        element("msgType", kind),
        element("scope", "Restricted"),
        element("restriction", "For road operators. It states a chance, and reports no observed closure."),
        if alert.exercise { element("note", "A simulation. Nothing in it is real.") } else { String::new() },
        if references.is_empty() { String::new() } else { element("references", &references.join(" ")) },
        element("incidents", &alert.id),
    ];
    let body = [head.concat(), format!("<info>{}{}</info>", info(event, alert), area(alert, network))].concat();
    Some(format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<alert xmlns=\"urn:oasis:names:tc:emergency:cap:1.2\">{body}</alert>\n"
    ))
}

fn info(event: &Event, alert: &Alert) -> String {
    let response = match event.change {
        Change::Cleared => "AllClear",
        Change::Merged | Change::Withdrawn => "None",
        _ if alert.level == Level::Yellow => "Monitor",
        _ => "Assess",
    };
    let urgency = match alert.kind {
        _ if event.change == Change::Cleared => "Past",
        _ if !alert.is_active() => "Unknown",
        Kind::Watch => "Future",
        _ => "Immediate",
    };
    let certainty = match alert.probability {
        _ if alert.kind.is_technical() => "Observed",
        _ if event.change == Change::Cleared => "Unlikely",
        _ if alert.held_without_data => "Unknown",
        Some(chance) if chance > 0.5 => "Likely",
        _ => "Possible",
    };
    [
        element("language", "en-GB"),
        element("category", if alert.kind.is_technical() { "Other" } else { "Transport" }),
        element("event", &format!("Trunk road {}", alert.kind.noun())),
        element("responseType", response),
        element("urgency", urgency),
        element("severity", ["Unknown", "Unknown", "Minor", "Moderate", "Severe"][alert.level as usize]),
        element("certainty", certainty),
        element("expires", &stamp(event.at + chrono::Duration::hours(RENEW_AFTER_H + GRACE_H))),
        element(
            "headline",
            &if alert.is_active() || event.change == Change::Cleared {
                headline(alert)
            } else {
                format!("Ended: {}", alert.place)
            },
        ),
        element("description", &event.text),
        pair("parameter", "level", &alert.level.to_string()),
        alert.probability.map(|chance| pair("parameter", "probability", &chance.to_string())).unwrap_or_default(),
    ]
    .concat()
}

/// CAP has no lines, so each link is a string of circles.
fn area(alert: &Alert, network: &Network) -> String {
    let circles = network.links.iter().filter(|link| alert.links.contains(&link.id)).flat_map(|link| {
        let count = (link.length_km / 5.0).ceil().clamp(1.0, 20.0);
        midpoints(&link.line, count as usize).into_iter().map(move |middle| {
            let [longitude, latitude] = middle.longitude_latitude();
            element("circle", &format!("{latitude:.4},{longitude:.4} {:.1}", link.length_km / count / 2.0 + 0.1))
        })
    });
    let codes = alert.links.iter().map(|id| pair("geocode", "link", id));
    format!("<area>{}{}</area>", element("areaDesc", &alert.place), circles.chain(codes).collect::<String>())
}

/// `events` are newest first.
pub(crate) fn atom(events: &[&Event], sender: &str, now: Time) -> String {
    let sender_part = percent_encoding::utf8_percent_encode(sender, percent_encoding::NON_ALPHANUMERIC);
    let entries = events.iter().filter_map(|event| {
        let alert = event.alert.as_ref()?;
        let title = format!("{}{}: {}", if alert.exercise { "EXERCISE " } else { "" }, event.change, alert.place);
        let parts = [
            ("id", format!("urn:trunkwatch:{sender_part}:{}", event.id)),
            ("title", title),
            ("updated", rfc3339(event.at)),
            ("summary", event.text.clone()),
        ];
        let link =
            format!("<link rel=\"alternate\" type=\"application/cap+xml\" href=\"cap/{}.xml\"/>", escaped(&event.id));
        Some(format!("<entry>{}{link}</entry>\n", parts.map(|(name, text)| element(name, &text)).concat()))
    });
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<feed xmlns=\"http://www.w3.org/2005/Atom\"><id>urn:trunkwatch:{sender_part}</id><title>trunkwatch alerts</title>\
         <link rel=\"self\" href=\"alerts.atom\"/>{}<author>{}</author>\n{}</feed>\n",
        element("updated", &rfc3339(events.first().map_or(now, |event| event.at))),
        element("name", sender),
        entries.collect::<String>(),
    )
}
