//! The size and state of the network in use.

use anyhow::Result;
use serde::Serialize;

use crate::{
    base::numeric::round_to,
    jobs::grid_choice::{BUILT_IN, NONE},
    model::network::{
        Network, Segments,
        ground::{Locality, Terrain, normals::Normals, survey::HighPoint},
    },
    store::Store,
};

/// Lengths are given to the metre.
const KM_DECIMALS: i32 = 3;

#[derive(Serialize)]
pub(crate) struct Description {
    pub version: i64,
    pub source: String,
    pub schematic: bool,
    /// These four count every imported link, trunk or not.
    pub links: usize,
    pub nodes: usize,
    pub length_km: f64,
    pub components: usize,
    pub assessed_links: usize,
    pub assessed_length_km: f64,
    pub assessed_components: usize,
    pub segments: usize,
    pub links_without_traffic: usize,
    pub facilities: usize,
    pub facilities_off_network: Vec<String>,
    pub annual_rain: AnnualRain,
    pub terrain: TerrainFacts,
}

#[derive(Serialize)]
pub(crate) struct AnnualRain {
    /// `built-in`, `none` or a file's name.
    pub source: String,
    /// Along the assessed roads.
    pub least_mm: Option<f64>,
    pub most_mm: Option<f64>,
    /// Road that the user's grid does not reach, and road that has no normal at all.
    pub off_grid_km: f64,
    pub unknown_km: f64,
}

#[derive(Serialize)]
pub(crate) struct TerrainFacts {
    pub source: String,
    pub steep_km: f64,
    pub high_points: Vec<HighPoint>,
    pub gaps: Vec<String>,
    pub gap_km: f64,
}

pub(crate) async fn in_use(store: &Store) -> Result<Description> {
    let (version, _) = store.versions().await?;
    Ok(of(version, &*store.network(version).await?))
}

pub(super) fn of(version: i64, network: &Network) -> Description {
    let segments = network.segments();
    let localities = network.localities(&segments);
    let off_network = network.facilities.iter().filter(|facility| facility.node.is_none());
    Description {
        version,
        source: network.source.clone(),
        schematic: network.schematic,
        links: network.all_links().count(),
        nodes: network.nodes.len(),
        length_km: round_to(network.all_links().map(|link| link.length_km).sum(), KM_DECIMALS),
        components: network.components(network.all_links()),
        assessed_links: network.links.len(),
        assessed_length_km: round_to(network.length_km(), KM_DECIMALS),
        assessed_components: network.components(network.links.iter()),
        segments: segments.middles.len(),
        links_without_traffic: network.links.iter().filter(|link| link.aadf.is_none()).count(),
        facilities: network.facilities.len(),
        facilities_off_network: off_network.map(|facility| facility.name.clone()).collect(),
        annual_rain: annual_rain(network, &segments, &localities),
        terrain: terrain(network, &segments, &localities),
    }
}

/// The length of the segments that `is_wanted` picks by their numbers.
fn km_where(segments: &Segments, is_wanted: impl Fn(usize) -> bool) -> f64 {
    let wanted = segments.length_km.iter().enumerate().filter(|&(segment, _)| is_wanted(segment));
    round_to(wanted.map(|(_, km)| km).sum(), KM_DECIMALS)
}

fn annual_rain(network: &Network, segments: &Segments, localities: &[Locality]) -> AnnualRain {
    let known_mm = || localities.iter().filter_map(|locality| locality.annual_mm).map(f64::round);
    let (source, off_grid_km) = match &network.ground.annual_rain {
        Normals::BuiltIn => (BUILT_IN, 0.0),
        Normals::Off => (NONE, 0.0),
        Normals::Given(grid) => {
            (grid.source.as_str(), km_where(segments, |segment| grid.annual_mm(segments.middles[segment]).is_none()))
        }
    };
    AnnualRain {
        source: source.to_owned(),
        least_mm: known_mm().reduce(f64::min),
        most_mm: known_mm().reduce(f64::max),
        off_grid_km,
        unknown_km: km_where(segments, |segment| localities[segment].annual_mm.is_none()),
    }
}

fn terrain(network: &Network, segments: &Segments, localities: &[Locality]) -> TerrainFacts {
    let (source, gaps, gap_km) = match &network.ground.terrain {
        Terrain::BuiltIn => (BUILT_IN, Vec::new(), 0.0),
        Terrain::Off => (NONE, Vec::new(), 0.0),
        Terrain::Surveyed(survey) => (survey.source.as_str(), survey.gaps.clone(), survey.gap_km),
    };
    TerrainFacts {
        source: source.to_owned(),
        steep_km: km_where(segments, |segment| localities[segment].is_steep()),
        high_points: network.high_points(segments),
        gaps,
        gap_km,
    }
}
