//! A layer's features as lines on the National Grid.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};

use super::{
    RoadFile,
    columns::{self, Described, Scheme},
    feature::{Feature, Layer, check_count},
};
use crate::{
    base::{
        geo::{Point, line_length_m},
        text::{key, quoted},
        words::count,
    },
    model::network::build::Drawn,
    sources::account::{Kind, Page},
};

/// A layer with no coordinate larger than this is taken to be in degrees.
const LARGEST_DEGREES: f64 = 180.0;
/// Eastings and northings on the National Grid, with a wide margin.
const GRID_M: RangeInclusive<f64> = -1e6..=2e6;

/// EPSG's codes for systems in degrees, and those of WGS 84 and ETRS89 among them.
const GEOGRAPHIC_CODES: RangeInclusive<u32> = 4001..=4999;
const OUR_DEGREES: [u32; 4] = [4326, 4979, 4258, 4937];

/// `system` is a name, a code or well-known text.
fn check_system(system: &str, in_degrees: bool) -> Result<()> {
    let name = key(system);
    let has = |part: &str| name.contains(part);
    // 7405 is the grid with heights. Unnamed, it is known by its ellipsoid and its false easting.
    let on_grid = has("27700") || has("britishnationalgrid") || has("7405") || has("airy") && has("400000");
    // Degrees on another datum, such as the National Grid's own, lie about 100 m from those of WGS 84.
    let is_another_datum = match name.rsplit_once("epsg").and_then(|(_, code)| code.parse().ok()) {
        Some(code) => GEOGRAPHIC_CODES.contains(&code) && !OUR_DEGREES.contains(&code),
        None => name.starts_with("geogcs") && !["wgs", "etrs"].iter().any(|datum| has(datum)),
    };
    let old_degrees = is_another_datum || name.starts_with("geogcs") && has("airy");
    ensure!(
        (on_grid || in_degrees) && !old_degrees,
        "the coordinate system is {}; save it as British National Grid (EPSG:27700) or WGS 84 (EPSG:4326)",
        quoted(system)
    );
    Ok(())
}

pub(super) fn add(layer: Layer, file: &mut RoadFile, page: &Page) -> Result<()> {
    let scheme = Scheme::of(&layer.features);
    account_for_layer(&layer, scheme, page);
    columns::check_some_can_be_read(&layer.features)?;
    let all = layer.features.len();
    let features = Vec::from_iter((1..).zip(layer.features).filter(|(_, feature)| !scheme.has_no_use_for(feature)));
    if features.len() < all {
        let others = count(all - features.len(), "feature");
        page.remark(Kind::LeftOut, format!("{others} with no highway tag, such as rivers"));
    }
    file.features += features.len() + layer.not_roads;
    file.not_roads += layer.not_roads;
    file.from_openstreetmap |= scheme == Scheme::OpenStreetMap;
    check_count(file.lines.len() + features.len())?;
    file.schematic |= layer.schematic;
    let mut points = features.iter().flat_map(|(_, feature)| feature.lines.iter().flatten());
    let in_degrees = points.all(|[x, y]| x.abs() <= LARGEST_DEGREES && y.abs() <= LARGEST_DEGREES);
    match &layer.system {
        Some(system) => check_system(system, in_degrees)?,
        None if in_degrees => page.remark(Kind::Assumed, "the positions are in degrees of WGS 84"),
        None => page.remark(Kind::Assumed, "the positions are in metres on the National Grid"),
    }
    for (number, feature) in features {
        let odd = |name: &str, value: &str| {
            page.tally(
                Kind::LeftOut,
                format!("an odd value of {name}"),
                format!("{} in feature {number}", quoted(value)),
            );
        };
        match columns::described(&feature, scheme, odd) {
            Some(described) => {
                add_feature(&feature, described, in_degrees, file).with_context(|| format!("feature {number}"))?
            }
            None => file.not_roads += 1,
        }
    }
    Ok(())
}

fn account_for_layer(layer: &Layer, scheme: Scheme, page: &Page) {
    page.list_columns(layer.names.iter().cloned());
    for name in &layer.names {
        if let Some(field) = columns::field_of(name, scheme) {
            page.use_column(name, field);
        }
    }
    if layer.broken_ways > 0 {
        page.warn(
            Kind::LeftOut,
            format!("stretches of {} whose nodes are not in the file", count(layer.broken_ways, "way")),
        );
    }
    let cut_short = layer.features.iter().filter(|feature| feature.has_lost_tags).count();
    if cut_short > 0 {
        let features = count(cut_short, "feature");
        page.warn(
            Kind::LeftOut,
            format!(
                "the last tags of {features}, such as road numbers, which the file cuts short; export a GeoPackage"
            ),
        );
    }
    if scheme == Scheme::OpenStreetMap {
        page.remark(
            Kind::Assumed,
            "OpenStreetMap's motorway, trunk and primary roads are assessed, and the rest are detours",
        );
    }
}

fn add_feature(feature: &Feature, described: Described, in_degrees: bool, file: &mut RoadFile) -> Result<()> {
    let Described { drawn, backwards } = described;
    let place = if in_degrees { from_degrees } else { from_metres };
    let mut lines: Vec<Vec<Point>> = Vec::new();
    for line in &feature.lines {
        lines.push(line.iter().copied().map(place).collect::<Result<_>>()?);
    }
    if backwards {
        lines.reverse();
        lines.iter_mut().for_each(|line| line.reverse());
    }
    file.not_lines += usize::from(lines.iter().all(|line| line.len() < 2));
    file.from_openstreetmap |= feature.text(columns::OSM_ID).is_some();
    file.lines.extend(parts(drawn, lines));
    Ok(())
}

fn from_degrees([x, y]: [f64; 2]) -> Result<Point> {
    Point::from_degrees(y, x).with_context(|| {
        let hint = if Point::from_degrees(x, y).is_some() { "; the file seems to put latitude first" } else { "" };
        format!("longitude {x}, latitude {y} is far outside the National Grid{hint}")
    })
}

fn from_metres([x, y]: [f64; 2]) -> Result<Point> {
    ensure!(GRID_M.contains(&x) && GRID_M.contains(&y), "{x}, {y} is neither degrees nor metres on the National Grid");
    Ok(Point::new(x, y))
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
    let total_m: f64 = joined.iter().map(|line| line_length_m(line)).sum();
    let part = |(number, line): (usize, Vec<Point>)| Drawn {
        id: whole.id.as_ref().map(|id| format!("{id}.{}", number + 1)),
        end_ids: None,
        length_km: whole.length_km.map(|km| km * line_length_m(&line) / total_m.max(1.0)),
        line,
        ..whole.clone()
    };
    joined.into_iter().enumerate().map(part).collect()
}
