//! OpenStreetMap XML, as the editors, the main API and Overpass write it.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use roxmltree::Node;

use super::feature::{Feature, Layer};
use crate::{
    base::{text, text::quoted, words::count},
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
    let position = |node: Node<'_, '_>| -> Result<Option<[f64; 2]>> {
        let degrees = |value: &str| {
            let line = || document.text_pos_at(node.range().start).row;
            value.trim().parse().ok().with_context(|| format!("line {}: {} is not a number", line(), quoted(value)))
        };
        let both = node.attribute("lon").zip(node.attribute("lat"));
        both.map(|(longitude, latitude)| Ok([degrees(longitude)?, degrees(latitude)?])).transpose()
    };
    let mut places = HashMap::new();
    for node in xml::all(root, "node") {
        places.extend(node.attribute("id").zip(position(node)?));
    }
    let (mut features, mut broken) = (Vec::new(), 0);
    for way in xml::all(root, "way").filter(is_highway) {
        let mut feature = Feature::default();
        tags(way).for_each(|(name, value)| feature.set(name, value));
        feature.set("osm_id", way.attribute("id").unwrap_or("0"));
        let place = |node| Ok(position(node)?.or_else(|| places.get(node.attribute("ref")?).copied()));
        let points = xml::all(way, "nd").map(place).collect::<Result<Vec<_>>>()?;
        broken += usize::from(points.contains(&None));
        feature.lines = points.split(Option::is_none).map(|run| run.iter().flatten().copied().collect()).collect();
        features.push(feature);
    }
    if broken > 0 {
        tracing::warn!("nodes of {} are not in the file, so the stretches at them are left out", count(broken, "way"));
    }
    Ok(Layer { features, ..Layer::default() })
}

fn tags<'a>(way: Node<'a, '_>) -> impl Iterator<Item = (&'a str, &'a str)> {
    xml::all(way, "tag").filter_map(|tag| tag.attribute("k").zip(tag.attribute("v")))
}

fn is_highway(way: &Node<'_, '_>) -> bool {
    way.attribute("action") != Some("delete")
        && way.attribute("visible") != Some("false")
        && tags(*way).any(|(name, _)| name == "highway")
}
