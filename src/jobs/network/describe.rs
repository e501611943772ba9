//! The size and state of the network in use.

use anyhow::Result;
use serde::Serialize;

use crate::{base::numeric::round_to, store::Store};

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
}

pub(crate) async fn in_use(store: &Store) -> Result<Description> {
    let (version, _) = store.versions().await?;
    let network = store.network(version).await?;
    let off_network = network.facilities.iter().filter(|facility| facility.node.is_none());
    Ok(Description {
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
        segments: network.segments().middles.len(),
        links_without_traffic: network.links.iter().filter(|link| link.aadf.is_none()).count(),
        facilities: network.facilities.len(),
        facilities_off_network: off_network.map(|facility| facility.name.clone()).collect(),
    })
}
