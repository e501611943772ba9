//! Traffic Scotland's unplanned events, in DATEX II version 2.

use anyhow::{Context, Result, ensure};
use chrono::DateTime;
use roxmltree::Node;

use crate::{
    base::{geo::Point, text::decode, time::Time},
    config,
    model::incidents::{
        Entry, Incident, Outcome,
        cause::{Cause, Verdict, judge},
    },
    sources::{
        http::{FeedError, Fetcher, fetch},
        xml,
        xml::{all, text},
    },
};

pub(crate) const ORIGIN: &str = "datex";

const CODED: [&str; 3] = ["environmentalObstructionType", "weatherRelatedRoadConditionType", "poorEnvironmentType"];
/// Kinds of record that are never the weather's doing, whatever their comments say.
const UNRELATED: [&str; 4] = ["Accident", "MaintenanceWorks", "ConstructionWorks", "PublicEvent"];

fn coded_cause(code: &str) -> Option<Cause> {
    match code {
        "flooding" | "flashFloods" | "sewerOverflow" | "surfaceWater" | "landslips" | "mudSlide" | "rockfalls" => {
            Some(Cause::Rain)
        }
        "ice" | "blackIce" | "freezingRain" | "freezingOfWetRoads" | "iceBuildUp" | "icyPatches" => Some(Cause::Ice),
        "gales" | "crosswinds" => Some(Cause::Wind),
        _ => code.contains("Wind").then_some(Cause::Wind),
    }
}

pub(crate) struct Publication {
    pub published: Option<Time>,
    pub entries: Vec<Entry>,
}

pub(crate) fn read(bytes: &[u8]) -> Result<Publication> {
    let source = decode(bytes);
    let document = xml::parse(&source)?;
    let payload =
        all(document.root(), "payloadPublication").next().context("it is XML, but not a DATEX II publication")?;
    let entry = |record: Node<'_, '_>| {
        let comments: Vec<_> =
            all(record, "generalPublicComment").filter_map(|comment| text(comment, "value")).collect();
        let (raw, id) = (comments.join(" "), record.attribute("id").context("a situationRecord has no id")?);
        let outcome = outcome(record, &raw).unwrap_or_else(|error| Outcome::SetAside(error.to_string()));
        Ok(Entry { id: id.to_owned(), origin: ORIGIN.into(), outcome, raw })
    };
    Ok(Publication {
        published: time(payload, "publicationTime"),
        entries: all(payload, "situationRecord").map(entry).collect::<Result<_>>()?,
    })
}

fn time(node: Node<'_, '_>, name: &str) -> Option<Time> {
    DateTime::parse_from_rfc3339(text(node, name)?).ok().map(|time| time.to_utc())
}

fn outcome(record: Node<'_, '_>, comment: &str) -> Result<Outcome> {
    let kind = record
        .attributes()
        .find(|attribute| attribute.name() == "type")
        .and_then(|kind| kind.value().rsplit(':').next())
        .unwrap_or("record");
    let coded = CODED.iter().flat_map(|name| all(record, name)).find_map(|code| coded_cause(code.text()?.trim()));
    let status = record.parent().and_then(|situation| text(situation, "informationStatus")).unwrap_or("real");
    // A closure gives its reason only in its comment. In a record about the weather itself, "rain" is not a flood.
    let hazard = match (coded, judge(comment)) {
        _ if status != "real" => return Ok(Outcome::Ignored("it is a test or an exercise".into())),
        (Some(cause), _) => cause,
        (None, Verdict::Weather(cause))
            if !UNRELATED.contains(&kind)
                && judge(&comment.to_lowercase().replace("heavy rain", "")) != Verdict::Unclear =>
        {
            cause
        }
        _ => return Ok(Outcome::Ignored(format!("this {kind} is not a disruption by rain, wind or ice"))),
    };
    let degrees = |point: Node<'_, '_>| {
        Point::from_degrees(text(point, "latitude")?.parse().ok()?, text(point, "longitude")?.parse().ok()?)
    };
    let points: Vec<Point> =
        all(record, "pointCoordinates").chain(all(record, "locationForDisplay")).filter_map(degrees).take(2).collect();
    ensure!(!points.is_empty(), "it has no position on the National Grid");
    // The two points are the junctions on either side, and not the spot itself.
    let (one, other) = (points[0], points[points.len() - 1]);
    let names_road =
        |name: &Node<'_, '_>| name.children().any(|part| matches!(part.text(), Some("tpegIlcName1" | "linkName")));
    let closed = text(record, "roadOrCarriagewayOrLaneManagementType")
        .map(|what| what == "roadClosed" && !comment.to_lowercase().contains(" slip"));
    Ok(Outcome::Read(Incident {
        start: time(record, "overallStartTime").context("it has no start time")?,
        time_known: true,
        end: time(record, "overallEndTime"),
        place: one.towards(other, 0.5),
        slack_m: one.distance_m(other) / 2.0,
        road: all(record, "ilc")
            .chain(all(record, "name"))
            .filter(names_road)
            .find_map(|name| text(name, "value"))
            .map(str::to_owned),
        hazard,
        closed,
    }))
}

pub(crate) struct DatexFeed {
    fetcher: Fetcher,
    config: config::Incidents,
}

impl DatexFeed {
    /// `None` if the feed is off, or has no address.
    pub(crate) fn new(config: &config::Incidents) -> Result<Option<Self>> {
        let url = config.url.as_ref().filter(|_| config.enabled);
        url.map(|url| Ok(Self { fetcher: Fetcher::new(url, config.timeout_seconds)?, config: config.clone() }))
            .transpose()
    }

    pub(crate) async fn poll(&self) -> Result<Publication, FeedError> {
        let mut request = self.fetcher.get();
        if let Some(username) = &self.config.username {
            request = request.basic_auth(username, self.config.password.as_ref().map(|password| password.expose()));
        }
        read(&fetch(request).await?).map_err(|error| FeedError::Reply(error.to_string()))
    }
}
