//! Traffic Scotland's unplanned events, in DATEX II version 2.
//!
//! A record counts if its code, or failing that the reason in its comment, names rain, wind or ice. No recorded
//! publication holds such a record, so that reading has met only invented ones.

use anyhow::{Context, Result};
use chrono::DateTime;
use roxmltree::Node;

use crate::{
    base::{geo::Point, text::decode, time::Time},
    config,
    model::incidents::{
        Entry, Incident, Outcome,
        cause::Cause,
        closures::{Shut, is_of_a_slip_road, shut_in},
        reasons::{Verdict, judge, names_flood_or_slide, rain_cause, rules_out},
    },
    sources::{
        http::{FeedError, Fetcher, fetch},
        xml::{self, all, text},
    },
};

pub(crate) const ORIGIN: &str = "datex";

const CODED: [&str; 3] = ["environmentalObstructionType", "weatherRelatedRoadConditionType", "poorEnvironmentType"];
const CLOSURES: [&str; 2] = ["roadClosed", "carriagewayClosures"];
/// Kinds of record that are never the weather's doing, whatever their comments say.
const UNRELATED: [&str; 4] = ["Accident", "MaintenanceWorks", "ConstructionWorks", "PublicEvent"];

fn coded_cause(code: &str) -> Option<Cause> {
    match code {
        "flooding" | "flashFloods" | "sewerOverflow" | "surfaceWater" | "landslips" | "mudSlide" | "rockfalls" => {
            Some(Cause::Rain)
        }
        "ice"
        | "blackIce"
        | "freezingRain"
        | "freezingOfWetRoads"
        | "iceBuildUp"
        | "icyPatches"
        | "wetAndIcyRoad"
        | "wetIcyPavement"
        | "freezingPavements"
        | "iceWithWheelBarTracks" => Some(Cause::Ice),
        "gales" | "crosswinds" => Some(Cause::Wind),
        _ => code.contains("Wind").then_some(Cause::Wind),
    }
}

pub(crate) struct Publication {
    pub published: Option<Time>,
    pub entries: Vec<Entry>,
    /// The ids of those that are listed, but are not in force.
    pub suspended: Vec<String>,
}

pub(crate) fn read(bytes: &[u8]) -> Result<Publication> {
    let source = decode(bytes);
    let document = xml::parse(&source)?;
    let payload =
        all(document.root(), "payloadPublication").next().context("it is XML, but not a DATEX II publication")?;
    Ok(Publication {
        published: time(payload, "publicationTime"),
        entries: all(payload, "situationRecord").map(entry).collect::<Result<_>>()?,
        suspended: all(payload, "situationRecord")
            .filter(is_suspended)
            .filter_map(|record| Some(record.attribute("id")?.to_owned()))
            .collect(),
    })
}

fn is_suspended(record: &Node<'_, '_>) -> bool {
    text(*record, "validityStatus") == Some("suspended")
}

fn entry(record: Node<'_, '_>) -> Result<Entry> {
    let id = record.attribute("id").context("a situationRecord has no id")?;
    let comments = all(record, "generalPublicComment").chain(all(record, "causeDescription"));
    let raw = Vec::from_iter(comments.filter_map(|comment| text(comment, "value"))).join(" ");
    let outcome = outcome(record, &raw).unwrap_or_else(|error| Outcome::SetAside(error.to_string()));
    Ok(Entry { id: id.to_owned(), origin: ORIGIN.into(), outcome, raw, left_out_at: None })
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
    let status = record.parent().and_then(|situation| text(situation, "informationStatus")).unwrap_or("real");
    if status != "real" {
        return Ok(Outcome::Ignored("it is a test or an exercise".into()));
    }
    if is_suspended(&record) {
        return Ok(Outcome::Ignored("it is suspended".into()));
    }
    if text(record, "probabilityOfOccurrence") == Some("riskOf") {
        return Ok(Outcome::Ignored("it is a risk, and has not happened".into()));
    }
    let closed = is_a_closure(record, comment);
    let codes = || CODED.iter().flat_map(|name| all(record, name)).filter_map(|code| Some(code.text()?.trim()));
    let coded = codes().find_map(coded_cause).filter(|&cause| !rules_out(comment, cause));
    let is_a_restriction = closed || kind.ends_with("Management");
    let Some(hazard) = coded.or_else(|| cause_in_comment(kind, comment, is_a_restriction)) else {
        return Ok(Outcome::Ignored(format!("this {kind} is not a disruption by rain, wind or ice")));
    };
    // The two points are the junctions on either side, and not the spot itself.
    let mut points = all(record, "pointCoordinates").chain(all(record, "locationForDisplay")).filter_map(position);
    let one = points.next().context("it has no position on the National Grid")?;
    let other = points.next().unwrap_or(one);
    Ok(Outcome::Read(Incident {
        start: time(record, "overallStartTime").context("it has no start time")?,
        time_known: true,
        end: time(record, "overallEndTime"),
        place: one.towards(other, 0.5),
        slack_m: one.distance_m(other) / 2.0,
        road: road(record),
        hazard,
        cause: (hazard == Cause::Rain).then(|| rain_cause(codes().chain([comment]))),
        closed: Some(closed),
    }))
}

/// The feed exists to announce closures, so a record that announces none leaves the road open. Were its silence taken
/// as unknown, the share that is learnt would be that of the closures among the closures.
fn is_a_closure(record: Node<'_, '_>, comment: &str) -> bool {
    let is_coded = text(record, "roadOrCarriagewayOrLaneManagementType").is_some_and(|what| CLOSURES.contains(&what));
    let is_blocked =
        text(record, "trafficConstrictionType").is_some_and(|how| ["roadBlocked", "carriagewayBlocked"].contains(&how));
    // The codes are also used for a slip road, or for some kinds of vehicle.
    match shut_in(comment) {
        Some(Shut::Road) => true,
        Some(Shut::SlipRoad | Shut::ToSomeTraffic) => false,
        Some(Shut::Nothing | Shut::Part) | None => (is_coded || is_blocked) && !is_of_a_slip_road(comment),
    }
}

/// A closure gives its reason only in its comment. Rain that restricts nothing is only weather.
fn cause_in_comment(kind: &str, comment: &str, is_a_restriction: bool) -> Option<Cause> {
    match judge(comment) {
        _ if UNRELATED.contains(&kind) => None,
        Verdict::Weather(Cause::Rain) | Verdict::OnlyRain if !names_flood_or_slide(comment) => {
            is_a_restriction.then_some(Cause::Rain)
        }
        Verdict::Weather(cause) => Some(cause),
        _ => None,
    }
}

fn position(point: Node<'_, '_>) -> Option<Point> {
    let latitude = text(point, "latitude")?.parse().ok()?;
    let longitude = text(point, "longitude")?.parse().ok()?;
    Point::from_degrees(latitude, longitude)
}

fn road(record: Node<'_, '_>) -> Option<String> {
    let says_road = |part: Node<'_, '_>| matches!(part.text(), Some("tpegIlcName1" | "linkName"));
    let names = all(record, "ilc").chain(all(record, "name"));
    let mut road_names = names.filter(|name| name.children().any(says_road));
    road_names.find_map(|name| text(name, "value")).map(str::to_owned)
}

pub(crate) struct DatexFeed {
    fetcher: Fetcher,
    config: config::Incidents,
}

impl DatexFeed {
    /// `None` if the feed is off, or has no address.
    pub(crate) fn new(config: &config::Incidents) -> Result<Option<Self>> {
        let Some(url) = config.url.as_ref().filter(|_| config.enabled) else { return Ok(None) };
        Ok(Some(Self { fetcher: Fetcher::new(url, config.timeout_seconds)?, config: config.clone() }))
    }

    pub(crate) async fn poll(&self) -> Result<Publication, FeedError> {
        let mut request = self.fetcher.get();
        if let Some(username) = &self.config.username {
            request = request.basic_auth(username, self.config.password.as_ref().map(|password| password.expose()));
        }
        read(&fetch(request).await?).map_err(|error| FeedError::Reply(error.to_string()))
    }
}
