//! GeoJSON lines. Members are read leniently, since files in metres and with a `crs` are common.

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::feature::{Feature, Layer, Line};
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

pub(super) fn read(bytes: &[u8]) -> Result<Layer> {
    let mut top: Object = serde_json::from_str(text::trimmed(&text::decode(bytes))).context("it is not GeoJSON")?;
    let system = top.crs["properties"]["name"].as_str().map(str::to_owned);
    let schematic = top.schematic;
    let objects = match top.features.take() {
        Some(features) => features,
        None if top.geometry.is_some() => vec![top],
        None => bail!("it is JSON, but has no GeoJSON features"),
    };
    let mut features = Vec::with_capacity(objects.len());
    for object in objects {
        let mut feature = with_properties(object.properties);
        if let Some(geometry) = object.geometry {
            add_lines(geometry, &mut feature.lines).with_context(|| format!("feature {}", features.len() + 1))?;
        }
        features.push(feature);
    }
    Ok(Layer { features, system, schematic })
}

pub(super) fn with_properties(properties: Option<Map<String, Value>>) -> Feature {
    let mut feature = Feature::default();
    for (name, value) in properties.iter().flatten() {
        match value {
            Value::String(text) => feature.set(name, text),
            Value::Number(number) => feature.set_number(name, &number.to_string()),
            Value::Bool(flag) => feature.set(name, &flag.to_string()),
            _ => {}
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
