//! Simulated incidents in DATEX II: roadworks that never end, and in each storm a flood and a closure.

use std::{io, ops::Range};

use quick_xml::events::BytesText;

use super::sky::DEMO_PERIOD_H;
use crate::base::time::{Hour, Time, rfc3339};

const REST_AND_BE_THANKFUL: [&str; 2] = ["56.226", "-4.857"];
const ARDLUI: [&str; 2] = ["56.302", "-4.722"];

#[derive(Clone, Copy)]
struct Kind {
    record_type: &'static str,
    /// Latitude and longitude.
    place: [&'static str; 2],
    obstruction: Option<&'static str>,
    comment: Option<&'static str>,
    is_closed: bool,
}

const ROADWORKS: Kind = Kind {
    record_type: "MaintenanceWorks",
    place: REST_AND_BE_THANKFUL,
    obstruction: None,
    comment: None,
    is_closed: false,
};
const FLOOD: Kind = Kind {
    record_type: "EnvironmentalObstruction",
    obstruction: Some("flooding"),
    comment: Some("Flooding, passable with care"),
    ..ROADWORKS
};
const CLOSURE: Kind = Kind {
    record_type: "RoadOrCarriagewayOrLaneManagement",
    place: ARDLUI,
    obstruction: None,
    comment: Some("Closed in both directions by a landslide"),
    is_closed: true,
};
/// The hours of each period of the demo in which they are listed.
const IN_EACH_STORM: [(Kind, Range<i64>); 2] = [(FLOOD, 10..15), (CLOSURE, 12..20)];
/// An incident starts this long before the end of its first hour.
const HEAD_START: chrono::Duration = chrono::Duration::minutes(25);

const NAMESPACES: [(&str, &str); 2] =
    [("xmlns", "http://datex2.eu/schema/2/2_0"), ("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")];

type Writer = quick_xml::Writer<Vec<u8>>;

struct Situation {
    kind: Kind,
    since: Hour,
}

/// What is published at `now`, in a demo whose first hour is `start`.
pub(super) fn publication(start: Hour, now: Time) -> io::Result<Vec<u8>> {
    let payload = |xml: &mut Writer| {
        write_text(xml, "publicationTime", &rfc3339(now))?;
        for situation in situations(start, Hour::completed_at(now)) {
            write_parent(xml, "situation", |xml| situation.write_record(xml, start))?;
        }
        Ok(())
    };
    let mut xml = Writer::new(Vec::new());
    let root = xml.create_element("d2LogicalModel").with_attributes(NAMESPACES);
    root.write_inner_content(|xml| write_parent(xml, "payloadPublication", payload))?;
    Ok(xml.into_inner())
}

fn situations(start: Hour, now: Hour) -> Vec<Situation> {
    let period_start = now - (now - start) % DEMO_PERIOD_H;
    let listed = IN_EACH_STORM.into_iter().filter(|(_, listed_h)| listed_h.contains(&(now - period_start)));
    let of_storm = listed.map(|(kind, listed_h)| Situation { kind, since: period_start + listed_h.start });
    [Situation { kind: ROADWORKS, since: start }].into_iter().chain(of_storm).collect()
}

impl Situation {
    fn write_record(&self, xml: &mut Writer, start: Hour) -> io::Result<()> {
        let Kind { record_type, place: [latitude, longitude], obstruction, comment, is_closed } = self.kind;
        let id = format!("simulated-{record_type}-{}", self.since - start);
        let attributes = [("xsi:type", record_type), ("id", &id)];
        xml.create_element("situationRecord").with_attributes(attributes).write_inner_content(|xml| {
            write_text(xml, "overallStartTime", &rfc3339(self.since.end() - HEAD_START))?;
            if let Some(comment) = comment {
                write_parent(xml, "generalPublicComment", |xml| write_text(xml, "value", comment))?;
            }
            if is_closed {
                write_text(xml, "roadOrCarriagewayOrLaneManagementType", "roadClosed")?;
            }
            if let Some(obstruction) = obstruction {
                write_text(xml, "environmentalObstructionType", obstruction)?;
            }
            write_parent(xml, "pointCoordinates", |xml| {
                write_text(xml, "latitude", latitude)?;
                write_text(xml, "longitude", longitude)
            })
        })?;
        Ok(())
    }
}

fn write_parent(xml: &mut Writer, name: &str, children: impl FnOnce(&mut Writer) -> io::Result<()>) -> io::Result<()> {
    xml.create_element(name).write_inner_content(children)?;
    Ok(())
}

fn write_text(xml: &mut Writer, name: &str, text: &str) -> io::Result<()> {
    xml.create_element(name).write_text_content(BytesText::new(text))?;
    Ok(())
}
