//! The names that road files give their attributes, and what the values mean.

use std::{collections::HashMap, sync::LazyLock};

use anyhow::{Result, ensure};

use super::feature::Feature;
use crate::{
    base::text::{self, key},
    model::network::build::{Drawn, Form},
    sources::table::{self, Column},
};

const ID: Column<'static> = &["link_id", "link"];
const ROAD: Column<'static> = &["road", "road_number", "road_classification_number", "road_uid", "ref", "route"];
const OWN_NUMBER: Column<'static> = &["road", "road_number", "road_classification_number", "road_uid"];
const NAME: Column<'static> = &["name"];
const STREET: Column<'static> = &["name", "name_1"];
const FROM: Column<'static> = &["from_node", "start_node"];
const TO: Column<'static> = &["to_node", "end_node"];
const LENGTH: Column<'static> = &["length_km", "link_length_km"];
pub(super) const AADF: Column<'static> = &["aadf", "aadt", "all_motor_vehicles"];
const TRUNK: Column<'static> = &["trunk", "trunk_road"];
const CLASS: Column<'static> = &["class", "road_class", "road_classification"];
const REGION: Column<'static> = &["region", "unit"];
const BRIDGE: Column<'static> = &["bridge"];
const TUNNEL: Column<'static> = &["tunnel"];
const LEVEL: Column<'static> = &["layer"];
const ONE_WAY: Column<'static> = &["oneway"];
const FORM: Column<'static> = &["form_of_way", "junction", "section_ty", "section_type"];
pub(super) const COUNT_POINT: Column<'static> = &["count_point_id", "cp_number", "cp"];
pub(super) const CATEGORY: Column<'static> = &["road_category", "rcat"];
pub(super) const OSM_ID: Column<'static> = &["osm_id"];
const HIGHWAY: Column<'static> = &["highway", "fclass", "type"];

/// OpenStreetMap's kinds of road that are assessed, and those that serve as detours.
const MAJOR: [&str; 3] = ["motorway", "trunk", "primary"];
const MINOR: [&str; 6] = ["secondary", "tertiary", "unclassified", "residential", "living_street", "road"];
/// Its other common kinds of `highway`.
#[rustfmt::skip]
const NOT_ROADS: [&str; 18] = [
    "service", "track", "footway", "path", "cycleway", "pedestrian", "steps", "bridleway", "construction", "proposed",
    "platform", "corridor", "raceway", "busway", "bus_guideway", "services", "rest_area", "abandoned",
];

/// The [`key`] of an attribute, if it is one that is read.
pub(super) fn known(name: &str) -> Option<&'static str> {
    FIELDS.get_key_value(&key(name)).map(|(name, _)| name.as_str())
}

/// What an attribute is read as, if it is read.
pub(super) fn field_of(name: &str, scheme: Scheme) -> Option<&'static str> {
    FIELDS.get(&key(name)).copied().filter(|&field| field != HIGHWAY[0] || scheme == Scheme::OpenStreetMap)
}

/// The proper name of each attribute, by the [`key`] of any of its names.
static FIELDS: LazyLock<HashMap<String, &'static str>> = LazyLock::new(|| {
    let link = [ID, ROAD, STREET, FROM, TO, LENGTH, AADF, TRUNK, CLASS, REGION, BRIDGE];
    let survey = [TUNNEL, LEVEL, ONE_WAY, FORM, COUNT_POINT, CATEGORY, OSM_ID, HIGHWAY];
    link.into_iter().chain(survey).flat_map(|names| names.iter().map(|name| (key(name), names[0]))).collect()
});

/// Whose names and values a layer's attributes have.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scheme {
    /// A line is then a road only if its `highway` says so.
    OpenStreetMap,
    Other,
}

impl Scheme {
    pub(super) fn of(features: &[Feature]) -> Self {
        let is_osm = |feature: &Feature| {
            let is_a_kind = |value: &str| is_a_road(value) || NOT_ROADS.contains(&value);
            let has_id_and_kind = feature.text(OSM_ID).and(feature.text(HIGHWAY)).is_some();
            has_id_and_kind || feature.text(&HIGHWAY[..2]).is_some_and(is_a_kind)
        };
        if features.iter().any(is_osm) { Self::OpenStreetMap } else { Self::Other }
    }

    /// Such as a river or a railway.
    pub(super) fn has_no_use_for(self, feature: &Feature) -> bool {
        // Overpass gives each feature the `type` "way".
        let is_tagged = feature.text(HIGHWAY).is_some_and(|kind| kind != "way");
        self == Self::OpenStreetMap && !is_tagged && !is_its_owners(feature)
    }
}

/// Whether it has what a road's owner would give it, and OpenStreetMap would not.
fn is_its_owners(feature: &Feature) -> bool {
    feature.text(ID).or(feature.text(TRUNK)).or(feature.text(OWN_NUMBER)).is_some()
}

/// Of the kinds of the ways that make up one link, the one that makes the most of it. Of other values, the first.
pub(super) fn highest_kind<'a>(kinds: &[&'a str]) -> Option<&'a str> {
    let rank = |kind: &str| MAJOR.iter().chain(&MINOR).position(|own| *own == kind.trim_end_matches("_link"));
    kinds.iter().copied().min_by_key(|kind| rank(kind).unwrap_or(usize::MAX))
}

/// By the value of OpenStreetMap's `highway` tag.
pub(super) fn is_a_road(highway: &str) -> bool {
    let kind = highway.trim_end_matches("_link");
    MAJOR.contains(&kind) || MINOR.contains(&kind)
}

/// Whether one of the Department for Transport's road categories is a trunk road.
pub(super) fn category_is_trunk(category: &str) -> Option<bool> {
    match key(category).as_str() {
        "ta" | "tm" | "tr" | "tu" => Some(true),
        "pa" | "pm" | "pr" | "pu" | "mb" | "mcu" => Some(false),
        _ => None,
    }
}

/// An odd value costs only itself. An attribute that has nothing else is not what its name says.
pub(super) fn check_some_can_be_read(features: &[Feature]) -> Result<()> {
    for (names, is_a_flag) in [(LENGTH, false), (AADF, false), (TRUNK, true)] {
        let unheard = |_: &str, _: &str| {};
        let is_sound = |feature: &Feature| {
            if is_a_flag { feature.flag(names, &unheard).is_some() } else { feature.number(names, &unheard).is_some() }
        };
        let mut values = (1..).zip(features).filter_map(|(number, feature)| Some((number, feature.text(names)?)));
        if let Some((number, value)) = values.find(|(_, value)| !table::is_unknown(value)) {
            let wanted = if is_a_flag { "true or false" } else { "a number of zero or more" };
            let (name, value) = (names[0], text::quoted(value));
            ensure!(
                features.iter().any(is_sound),
                "feature {number}: {name} is {value}, and in no feature is it {wanted}"
            );
        }
    }
    Ok(())
}

/// All of a feature but the line itself.
pub(super) struct Described {
    pub drawn: Drawn,
    /// The line is drawn against the traffic.
    pub backwards: bool,
}

/// `None` for a path or the like. `odd` is given the name and the value of each attribute that cannot be read.
pub(super) fn described(feature: &Feature, scheme: Scheme, odd: impl Fn(&str, &str)) -> Option<Described> {
    let text = |names: Column<'_>| feature.text(names).map(str::to_owned);
    let is = |names: Column<'_>| {
        feature.text(names).is_some_and(|value| text::flag(value).unwrap_or(!table::is_unknown(value)))
    };
    let level = feature.text(LEVEL).and_then(|level| level.parse().ok()).filter(|level| *level != 0);
    let mut drawn = Drawn {
        id: text(ID),
        road: text(ROAD),
        name: text(NAME),
        end_ids: text(FROM).zip(text(TO)).map(<[String; 2]>::from),
        length_km: feature.number(LENGTH, &odd).filter(|km| *km > 0.0),
        aadf: feature.number(AADF, &odd),
        trunk: feature.flag(TRUNK, &odd),
        class: text(CLASS),
        region: text(REGION),
        bridge: is(BRIDGE),
        level: level.unwrap_or(i32::from(is(BRIDGE)) - i32::from(is(TUNNEL))),
        count_point: text(COUNT_POINT),
        ..Drawn::default()
    };
    if drawn.id.is_some() {
        return Some(Described { drawn, backwards: false });
    }
    let highway = feature.text(HIGHWAY).filter(|_| scheme == Scheme::OpenStreetMap).map(str::to_lowercase);
    let highway = highway.as_deref().filter(|kind| {
        is_a_road(kind) || NOT_ROADS.contains(kind) && drawn.trunk != Some(true) || !is_its_owners(feature)
    });
    if let Some(highway) = highway {
        let kind = highway.trim_end_matches("_link");
        if MINOR.contains(&kind) {
            drawn.trunk.get_or_insert(false);
        } else if !MAJOR.contains(&kind) {
            return None;
        }
        drawn.class.get_or_insert_with(|| highway.to_owned());
        drawn.road = drawn.road.as_deref().and_then(road_number);
    }
    drawn.trunk = drawn.trunk.or_else(|| category_is_trunk(feature.text(CATEGORY)?));
    drawn.name = text(STREET).map(|street| match &drawn.road {
        Some(road) if !street.contains(road) => format!("{road} {street}"),
        _ => street,
    });
    let (form, backwards) = form(feature, highway);
    drawn.form = form;
    if backwards && let Some(ends) = &mut drawn.end_ids {
        ends.reverse();
    }
    Some(Described { drawn, backwards })
}

/// OpenStreetMap's `ref` may list several numbers, or hold the label of a slip road.
fn road_number(reference: &str) -> Option<String> {
    let first = reference.split(';').next()?.trim();
    let digits = first.strip_prefix(char::is_alphabetic)?.trim_end_matches("(M)").trim();
    digits.parse::<u32>().ok().map(|_| first.to_owned())
}

/// Its form, and whether it is drawn against the traffic.
fn form(feature: &Feature, highway: Option<&str>) -> (Form, bool) {
    let named = feature.text(FORM).map(key).unwrap_or_default();
    if ["slip", "roundabout", "circular"].iter().any(|word| named.contains(word))
        || highway.is_some_and(|highway| highway.ends_with("_link"))
    {
        return (Form::Junction, false);
    }
    // Geofabrik writes F for "from the start", T for "towards the start" and B for both.
    match feature.text(ONE_WAY).map(str::to_lowercase).as_deref() {
        Some("yes" | "true" | "y" | "1" | "f") => (Form::OneWay, false),
        Some("-1" | "reverse" | "t") => (Form::OneWay, true),
        None if highway == Some("motorway") => (Form::OneWay, false),
        _ if named.contains("dual") && !named.contains("collapsed") => (Form::Carriageway, false),
        _ => (Form::WholeRoad, false),
    }
}
