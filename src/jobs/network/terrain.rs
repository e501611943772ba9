//! Surveying a network's ground from a user's map of heights.

use std::{collections::BTreeSet, path::Path};

use anyhow::{Result, ensure};

use crate::{
    base::{
        geo::{Point, midpoints},
        numeric::{mean, round_to},
    },
    model::network::{
        Network, Segments,
        ground::survey::{Heights, HighPoint, Measure, STEP_M, Survey, high_points},
    },
    sources::{account::Reader, grid_reference::Tile, grids::terrain::HeightMap},
};

/// The heights round this many places are held at once, which is about 60 MB.
const PLACES_AT_ONCE: usize = 3000;
/// Where neither the map nor the built-in table tells, the ground is taken to be as on the average Scottish trunk road.
const UNSEEN_STEEP_HA: f64 = 4.0;
const DECIMALS: i32 = 1;

pub(super) fn survey(path: &Path, network: &Network, reader: &Reader) -> Result<Survey> {
    let segments = network.segments();
    let per_segment = (network.segment_m / STEP_M).ceil() as usize;
    let on_links = network.links.iter().zip(&segments.of_link);
    let places: Vec<Point> = on_links.flat_map(|(link, own)| midpoints(&link.line, own.len() * per_segment)).collect();

    let mut map = HeightMap::open(path, &places, reader)?;
    let mut measures = Vec::with_capacity(places.len());
    for places in places.chunks(PLACES_AT_ONCE) {
        measures.extend(Heights::around(places, map.lattice(), |points| map.heights_m(points))?.measure(places));
    }

    let by_segment = || measures.chunks(per_segment);
    let gaps: BTreeSet<Tile> = measures.iter().filter_map(|measure| Tile::at(measure.gap?)).collect();
    let gaps: Vec<String> = gaps.into_iter().map(|tile| map.describe_gap(tile)).collect();
    let has_heights = measures.iter().any(|measure| measure.height_m.is_some());
    let most_telling = gaps.iter().max_by_key(|gap| gap.len()).map(|gap| format!(", as in {gap}")).unwrap_or_default();
    ensure!(has_heights, "{}: it gives no height at any road{most_telling}", path.display());
    let gap_km = by_segment().zip(&segments.length_km).filter(|(measures, _)| has_gap(measures)).map(|(_, km)| km);
    let built_in_ha = network.built_in_steep_ha(&segments);
    Ok(Survey {
        steep_ha: by_segment()
            .zip(built_in_ha)
            .map(|(measures, built_in_ha)| steep_ha(measures, built_in_ha))
            .collect(),
        heights_m: by_segment().map(height_m).collect(),
        high_points: summits(network, &segments, &places, &measures),
        gaps,
        gap_km: round_to(gap_km.sum(), DECIMALS),
        source: map.name,
    })
}

fn has_gap(measures: &[Measure]) -> bool {
    measures.iter().any(|measure| measure.gap.is_some())
}

fn height_m(measures: &[Measure]) -> Option<f32> {
    measures.iter().filter_map(|measure| measure.height_m).reduce(f64::max).map(|height_m| height_m.round() as f32)
}

/// A gap may hide any slope, so what was measured beside it is only the least that there is.
fn steep_ha(measures: &[Measure], built_in_ha: f64) -> f32 {
    let measured_ha = mean(&Vec::from_iter(measures.iter().map(|measure| measure.steep_ha)));
    let least_ha = if has_gap(measures) { built_in_ha.max(UNSEEN_STEEP_HA) } else { 0.0 };
    round_to(measured_ha.max(least_ha), DECIMALS) as f32
}

fn summits(network: &Network, segments: &Segments, places: &[Point], measures: &[Measure]) -> Vec<HighPoint> {
    let per_segment = places.len() / segments.middles.len();
    let mut candidates = network.high_points(segments);
    // A built-in high point stands only where the map has no height.
    let is_unseen = |point: &HighPoint| {
        let nearest = places.iter().zip(measures).min_by_key(|(place, _)| place.distance_m(point.place) as u64);
        nearest.is_some_and(|(_, measure)| measure.height_m.is_none())
    };
    candidates.retain(is_unseen);
    for (number, (&place, measure)) in places.iter().zip(measures).enumerate() {
        let road = &network.links[segments.link_of(number / per_segment)].road;
        candidates.extend(measure.height_m.map(|height_m| HighPoint { road: road.clone(), place, height_m }));
    }
    high_points(candidates)
}
