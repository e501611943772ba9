//! Road files, read into lines on the National Grid.

pub(crate) mod geojson;

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, bail};

use super::{
    files::Source,
    text::{self, key, quoted},
};
use crate::network::{build::Drawn, grid::Point};

/// A feature as any format gives it.
#[derive(Default)]
pub(super) struct Feature {
    /// By the [`key`] of their names, without blanks.
    pub properties: HashMap<String, String>,
    pub lines: Vec<Vec<[f64; 2]>>,
}

impl Feature {
    pub(super) fn set(&mut self, name: &str, value: &str) {
        if let value @ [_, ..] = text::trimmed(value).as_bytes() {
            self.properties.insert(key(name), String::from_utf8_lossy(value).into_owned());
        }
    }

    fn text(&self, names: &[&str]) -> Option<&str> {
        names.iter().find_map(|name| self.properties.get(&key(name))).map(String::as_str)
    }

    fn number(&self, names: &[&str]) -> Result<Option<f64>> {
        let read = |value: &str| {
            super::table::plain_number(value)
                .filter(|number| *number >= 0.0)
                .ok_or_else(|| anyhow!("{} is {}, which is not a number of zero or more", names[0], quoted(value)))
        };
        self.text(names).filter(|value| !super::table::is_blank(value)).map(read).transpose()
    }

    fn flag(&self, names: &[&str]) -> Result<Option<bool>> {
        self.text(names)
            .map(|value| {
                text::flag(value)
                    .ok_or_else(|| anyhow!("{} is {}, which is neither true nor false", names[0], quoted(value)))
            })
            .transpose()
    }
}

/// A file's features, and what it says of its coordinate system.
pub(super) struct Layer {
    pub features: Vec<Feature>,
    pub system: Option<String>,
    /// It says that it is an export of the built-in schematic.
    pub schematic: bool,
}

pub(crate) struct RoadFile {
    pub lines: Vec<Drawn>,
    pub schematic: bool,
}

pub(crate) fn read(source: &Source) -> Result<RoadFile> {
    let bytes = source.bytes()?;
    let read = || -> Result<RoadFile> {
        let layer = geojson::read(&bytes)?;
        Ok(RoadFile { schematic: layer.schematic, lines: drawn(layer)? })
    };
    read().with_context(|| source.to_string())
}

fn drawn(layer: Layer) -> Result<Vec<Drawn>> {
    let points = || layer.features.iter().flat_map(|feature| feature.lines.iter().flatten());
    let in_degrees = points().all(|[x, y]| x.abs() <= 180.0 && y.abs() <= 180.0);
    if let Some(system) = &layer.system {
        let name = key(system);
        let on_grid = ["27700", "britishnationalgrid", "7405"].iter().any(|known| name.contains(known));
        if !on_grid && !in_degrees {
            bail!(
                "the coordinate system is {}; save it as British National Grid (EPSG:27700) or WGS 84 (EPSG:4326)",
                quoted(system)
            );
        }
    }
    let place = |&[x, y]: &[f64; 2]| match in_degrees {
        true => Point::from_degrees(y, x).ok_or_else(|| {
            let hint = if Point::from_degrees(x, y).is_some() { "; the file seems to put latitude first" } else { "" };
            anyhow!("longitude {x}, latitude {y} is far outside the National Grid{hint}")
        }),
        false if (-1e6..=2e6).contains(&x) && (-1e6..=2e6).contains(&y) => Ok(Point::new(x, y)),
        false => Err(anyhow!("{x}, {y} is neither degrees nor metres on the National Grid")),
    };
    let mut all = Vec::new();
    for (number, feature) in layer.features.iter().enumerate() {
        let mut add = || -> Result<()> {
            let lines = feature.lines.iter().map(|line| line.iter().map(place).collect()).collect::<Result<_>>()?;
            all.extend(parts(described(feature)?, lines));
            Ok(())
        };
        add().with_context(|| format!("feature {}", number + 1))?;
    }
    let without_lines = layer.features.iter().filter(|feature| feature.lines.iter().all(|line| line.len() < 2)).count();
    if without_lines > 0 && !all.is_empty() {
        tracing::warn!("left out {} that are not lines", crate::alerts::wording::count(without_lines, "feature"));
    }
    Ok(all)
}

fn described(feature: &Feature) -> Result<Drawn> {
    let text = |names: &[&str]| feature.text(names).map(str::to_owned);
    Ok(Drawn {
        id: text(&["link_id", "link"]),
        road: text(&["road", "road_number", "road_classification_number", "road_uid", "ref", "route"]),
        name: text(&["name"]),
        end_ids: text(&["from_node", "start_node"]).zip(text(&["to_node", "end_node"])).map(<[String; 2]>::from),
        length_km: feature.number(&["length_km", "link_length_km"])?.filter(|km| *km > 0.0),
        aadf: feature.number(&["aadf", "aadt", "all_motor_vehicles"])?,
        trunk: feature.flag(&["trunk", "trunk_road"])?,
        class: text(&["class", "road_class", "road_classification"]),
        region: text(&["region", "unit"]),
        bridge: feature.text(&["bridge"]).is_some_and(|value| text::flag(value).unwrap_or(true)),
        line: Vec::new(),
    })
}

/// The parts of a feature that follow on from each other are one line. The rest share out its length.
fn parts(whole: Drawn, lines: Vec<Vec<Point>>) -> Vec<Drawn> {
    let mut joined: Vec<Vec<Point>> = Vec::new();
    for line in lines.into_iter().filter(|line| line.len() >= 2) {
        match joined.last_mut() {
            Some(last) if last.last() == line.first() => last.extend(&line[1..]),
            _ => joined.push(line),
        }
    }
    if let [_] = joined[..] {
        return vec![Drawn { line: joined.concat(), ..whole }];
    }
    let length_m = crate::network::grid::line_length_m;
    let total_m: f64 = joined.iter().map(|line| length_m(line)).sum();
    let part = |(number, line): (usize, Vec<Point>)| Drawn {
        id: whole.id.as_ref().map(|id| format!("{id}.{}", number + 1)),
        end_ids: None,
        length_km: whole.length_km.map(|km| km * length_m(&line) / total_m.max(1.0)),
        line,
        ..whole.clone()
    };
    joined.into_iter().enumerate().map(part).collect()
}
