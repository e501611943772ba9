//! GeoJSON lines. Members are read leniently, since files in metres and with a `crs` are common.

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Feature, Layer};
use crate::sources::text;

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
    let feature = |(number, object): (usize, Object)| {
        let mut feature = Feature::default();
        for (name, value) in object.properties.iter().flatten() {
            match value {
                Value::String(text) => feature.set(name, text),
                // A float prints without its ".0", so that node 7.0 is node 7.
                Value::Number(number) if number.is_f64() => {
                    feature.set(name, &number.as_f64().unwrap_or_default().to_string())
                }
                Value::Number(_) | Value::Bool(_) => feature.set(name, &value.to_string()),
                _ => {}
            }
        }
        object
            .geometry
            .map_or(Ok(()), |geometry| add_lines(geometry, &mut feature.lines))
            .with_context(|| format!("feature {}", number + 1))?;
        Ok(feature)
    };
    Ok(Layer { features: objects.into_iter().enumerate().map(feature).collect::<Result<_>>()?, system, schematic })
}

fn add_lines(geometry: Geometry, all: &mut Vec<Vec<[f64; 2]>>) -> Result<()> {
    let lines = match (text::key(&geometry.kind).as_str(), geometry.coordinates) {
        ("linestring" | "multilinestring", Some(Coordinates::Line(line))) => vec![line],
        ("multilinestring", Some(Coordinates::Lines(lines))) => lines,
        ("linestring" | "multilinestring", _) => bail!("its coordinates are not lists of numbers"),
        _ => return geometry.geometries.into_iter().try_for_each(|inner| add_lines(inner, all)),
    };
    for line in lines {
        all.push(
            line.iter()
                .map(|position| position.first_chunk().copied().context("a position has fewer than two numbers"))
                .collect::<Result<_>>()?,
        );
    }
    Ok(())
}
