//! Overpass's own JSON, with or without `out geom`.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::{feature::Layer, ways::Ways};
use crate::base::text;

#[derive(Deserialize)]
struct Reply {
    elements: Vec<Element>,
    #[serde(default)]
    remark: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Element {
    #[serde(rename = "type")]
    kind: String,
    id: i64,
    lon: Option<f64>,
    lat: Option<f64>,
    tags: BTreeMap<String, String>,
    nodes: Vec<i64>,
    geometry: Option<Vec<Option<Element>>>,
}

impl Element {
    fn position(&self) -> Option<[f64; 2]> {
        Some([self.lon?, self.lat?])
    }
}

/// Whether JSON that starts so is such a reply.
pub(super) fn is_reply(start: &str) -> bool {
    start.contains("\"elements\"") && !start.contains("\"FeatureCollection\"")
}

pub(super) fn read(bytes: &[u8]) -> Result<Layer> {
    let Reply { elements, remark } =
        serde_json::from_str(text::trimmed(&text::decode(bytes))).context("it is not a reply from Overpass")?;
    ensure!(!remark.contains("error"), "Overpass remarks in it that the query failed, so roads may be missing");
    let nodes = elements.iter().filter(|element| element.kind == "node");
    let places: HashMap<i64, [f64; 2]> = nodes.filter_map(|node| Some((node.id, node.position()?))).collect();
    let mut ways = Ways::default();
    for way in elements.iter().filter(|element| element.kind == "way" && element.tags.contains_key("highway")) {
        let feature = ways.tagged(&way.id.to_string(), way.tags.iter().map(|(name, value)| (&name[..], &value[..])));
        let points: Vec<_> = match &way.geometry {
            Some(points) => points.iter().map(|point| point.as_ref()?.position()).collect(),
            None => way.nodes.iter().map(|node| places.get(node).copied()).collect(),
        };
        ways.add(feature, &points);
    }
    Ok(ways.into_layer())
}
