//! Simulated incidents in DATEX II: roadworks that never end, and a flood in each storm.

use std::{io, ops::Range};

use quick_xml::events::BytesText;

use super::sky::DEMO_PERIOD_H;
use crate::base::time::{Hour, Time, rfc3339};

/// Both are at the Rest and Be Thankful.
const LATITUDE: &str = "56.226";
const LONGITUDE: &str = "-4.857";
/// The flood comes this far into each period of the demo, and is listed for these hours after that.
const FLOOD_AFTER_H: i64 = 10;
const FLOOD_LISTED_H: Range<i64> = 0..5;
/// An incident starts this long before the end of its first hour.
const HEAD_START: chrono::Duration = chrono::Duration::minutes(25);

const NAMESPACES: [(&str, &str); 2] =
    [("xmlns", "http://datex2.eu/schema/2/2_0"), ("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")];

type Writer = quick_xml::Writer<Vec<u8>>;

struct Situation {
    record_type: &'static str,
    since: Hour,
    obstruction: Option<&'static str>,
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
    let mut situations = vec![Situation { record_type: "MaintenanceWorks", since: start, obstruction: None }];
    let period_start = now - (now - start) % DEMO_PERIOD_H;
    let since = period_start + FLOOD_AFTER_H;
    if FLOOD_LISTED_H.contains(&(now - since)) {
        situations.push(Situation { record_type: "EnvironmentalObstruction", since, obstruction: Some("flooding") });
    }
    situations
}

impl Situation {
    fn write_record(&self, xml: &mut Writer, start: Hour) -> io::Result<()> {
        let id = format!("simulated-{}-{}", self.record_type, self.since - start);
        let attributes = [("xsi:type", self.record_type), ("id", &id)];
        xml.create_element("situationRecord").with_attributes(attributes).write_inner_content(|xml| {
            write_text(xml, "overallStartTime", &rfc3339(self.since.end() - HEAD_START))?;
            if let Some(obstruction) = self.obstruction {
                write_text(xml, "environmentalObstructionType", obstruction)?;
            }
            write_parent(xml, "pointCoordinates", |xml| {
                write_text(xml, "latitude", LATITUDE)?;
                write_text(xml, "longitude", LONGITUDE)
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
