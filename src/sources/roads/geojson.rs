//! GeoJSON lines. Members are read leniently, since files in metres and with a `crs` are common.

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{
    feature::{Feature, Layer, Line, Names},
    packed,
};
use crate::base::text;

#[derive(Deserialize)]
struct Object {
    features: Option<Vec<Object>>,
    properties: Option<Map<String, Value>>,
    geometry: Option<Geometry>,
    #[serde(default)]
    crs: Value,
    #[serde(default)]
    schematic: bool,
}

#[derive(Deserialize)]
struct Geometry {
    #[serde(rename = "type")]
    kind: String,
    coordinates: Option<Coordinates>,
    #[serde(default)]
    geometries: Vec<Geometry>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Coordinates {
    Line(Vec<Vec<f64>>),
    Lines(Vec<Vec<Vec<f64>>>),
    Other(serde::de::IgnoredAny),
}

/// GDAL and osmium can write one feature after another, each after this mark or on a line of its own.
pub(super) const RECORD_SEPARATOR: char = '\u{1e}';

pub(super) fn read(bytes: &[u8]) -> Result<Layer> {
    let text = text::decode(bytes).replace(RECORD_SEPARATOR, "");
    let mut layer = Layer::default();
    for top in serde_json::Deserializer::from_str(text::trimmed(&text)).into_iter() {
        let mut top: Object = top.context("it is not GeoJSON")?;
        let crs = &top.crs["properties"];
        let by_code = crs["code"].as_i64().map(|code| format!("EPSG:{code}"));
        layer.system = crs["name"].as_str().map(str::to_owned).or(by_code).or(layer.system);
        layer.schematic |= top.schematic;
        let objects = match top.features.take() {
            Some(features) => features,
            None if top.geometry.is_some() || top.properties.is_some() => vec![top],
            None => bail!("it is JSON, but has no GeoJSON features"),
        };
        for object in objects {
            let mut feature = with_properties(object.properties, &mut layer.names);
            if let Some(geometry) = object.geometry {
                add_lines(geometry, &mut feature.lines)
                    .with_context(|| format!("feature {}", layer.features.len() + 1))?;
            }
            layer.features.push(feature);
        }
    }
    Ok(layer)
}

pub(super) fn with_properties(properties: Option<Map<String, Value>>, names: &mut Names) -> Feature {
    let mut feature = Feature::default();
    for (name, value) in properties.iter().flatten() {
        match value {
            Value::String(text) => feature.set(name, text, names),
            Value::Number(number) => feature.set_number(name, &number.to_string(), names),
            Value::Object(_) if !packed::holds_tags(name) => feature.set(name, "", names),
            _ => feature.set(name, &value.to_string(), names),
        }
    }
    feature
}

pub(super) fn positions(line: &[Vec<f64>]) -> Result<Line> {
    line.iter()
        .map(|position| position.first_chunk().copied().context("a position has fewer than two numbers"))
        .collect()
}

fn add_lines(geometry: Geometry, all: &mut Vec<Line>) -> Result<()> {
    let lines = match (text::key(&geometry.kind).as_str(), geometry.coordinates) {
        ("linestring" | "multilinestring", Some(Coordinates::Line(line))) => vec![line],
        ("multilinestring", Some(Coordinates::Lines(lines))) => lines,
        ("linestring" | "multilinestring", _) => bail!("its coordinates are not lists of numbers"),
        _ => return geometry.geometries.into_iter().try_for_each(|inner| add_lines(inner, all)),
    };
    for line in lines {
        all.push(positions(&line)?);
    }
    Ok(())
}
