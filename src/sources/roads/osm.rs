//! OpenStreetMap XML, as the editors, the main API and Overpass write it.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use roxmltree::Node;

use super::{feature::Layer, ways::Ways};
use crate::{
    base::text::{self, quoted},
    sources::xml,
};

pub(super) fn read(bytes: &[u8]) -> Result<Layer> {
    let text = text::decode(bytes);
    let document = xml::parse(text::trimmed(&text))?;
    let root = document.root_element();
    ensure!(root.has_tag_name("osm"), "it is XML, but not OSM XML: it starts with {}", quoted(root.tag_name().name()));
    ensure!(
        !xml::text(root, "remark").is_some_and(|remark| remark.contains("error")),
        "Overpass remarks in it that the query failed, so roads may be missing"
    );
    let mut places = HashMap::new();
    for node in xml::all(root, "node") {
        places.extend(node.attribute("id").zip(position(node)?));
    }
    let mut ways = Ways::default();
    for way in xml::all(root, "way").filter(is_highway) {
        let feature = ways.tagged(way.attribute("id").unwrap_or("0"), tags(way));
        let mut points = Vec::new();
        for node in xml::all(way, "nd") {
            // Overpass can write a position in the way itself.
            let listed = || places.get(node.attribute("ref")?).copied();
            points.push(position(node)?.or_else(listed));
        }
        ways.add(feature, &points);
    }
    Ok(ways.into_layer())
}

/// Longitude and latitude, if the element has both.
fn position(node: Node<'_, '_>) -> Result<Option<[f64; 2]>> {
    let Some((longitude, latitude)) = node.attribute("lon").zip(node.attribute("lat")) else { return Ok(None) };
    let line = || node.document().text_pos_at(node.range().start).row;
    let degrees = |value: &str| {
        value.trim().parse().ok().with_context(|| format!("line {}: {} is not a number", line(), quoted(value)))
    };
    Ok(Some([degrees(longitude)?, degrees(latitude)?]))
}

fn tags<'a>(way: Node<'a, '_>) -> impl Iterator<Item = (&'a str, &'a str)> {
    xml::all(way, "tag").filter_map(|tag| tag.attribute("k").zip(tag.attribute("v")))
}

fn is_highway(way: &Node<'_, '_>) -> bool {
    way.attribute("action") != Some("delete")
        && way.attribute("visible") != Some("false")
        && tags(*way).any(|(name, _)| name == "highway")
}
