//! An ArcGIS feature layer, which gives its features a page at a time, in Esri's own JSON or as GeoJSON.

use std::collections::HashSet;

use anyhow::{Context, Result, bail, ensure};
use reqwest::Url;
use serde::Deserialize;
use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::{RoadFile, feature::Layer, geojson, lines, web::Server};
use crate::{
    base::{limits, text},
    sources::http::{fetch, json},
};

/// The systems that are taken as they come. The server is asked to turn any other into WGS 84.
const NATIVE_SYSTEMS: [&str; 4] = ["EPSG:27700", "EPSG:7405", "EPSG:4326", "EPSG:4258"];
/// Esri's own error codes.
const TOKEN_INVALID: i64 = 498;
const TOKEN_REQUIRED: i64 = 499;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Reply {
    #[serde(rename = "type")]
    kind: Option<String>,
    features: Option<Vec<EsriFeature>>,
    spatial_reference: Value,
    exceeded_transfer_limit: bool,
    properties: Value,
    error: Value,
}

#[derive(Deserialize)]
struct EsriFeature {
    attributes: Option<Map<String, Value>>,
    geometry: Option<Paths>,
}

#[derive(Deserialize)]
struct Paths {
    /// A measure that is unknown is null.
    #[serde(default)]
    paths: Vec<Vec<Vec<Option<f64>>>>,
}

pub(super) struct Page {
    pub layer: Layer,
    more: bool,
}

/// Whether JSON that starts so is a saved reply in Esri's own form.
pub(super) fn is_esri(start: &str) -> bool {
    start.contains("\"esriGeometry") && !start.contains("\"FeatureCollection\"")
}

pub(super) fn page(bytes: &[u8]) -> Result<Page> {
    let reply: Reply = json(text::decode(bytes).as_bytes())?;
    // The server's own words can repeat the token.
    match reply.error["code"].as_i64() {
        Some(code @ (TOKEN_INVALID | TOKEN_REQUIRED)) => {
            bail!("the layer needs a valid token (error {code}); add ?token= to the address")
        }
        Some(code) => bail!("the server refused the query (error {code})"),
        None => {}
    }
    let more = reply.exceeded_transfer_limit || reply.properties["exceededTransferLimit"] == true;
    if reply.kind.as_deref() == Some("FeatureCollection") {
        return Ok(Page { layer: geojson::read(bytes)?, more });
    }
    let code = ["latestWkid", "wkid"].iter().find_map(|name| reply.spatial_reference[name].as_i64());
    let system = code.map(|code| format!("EPSG:{code}")).or(reply.spatial_reference["wkt"].as_str().map(str::to_owned));
    let mut features = Vec::new();
    for found in reply.features.context("the reply has no list of features")? {
        let mut feature = geojson::with_properties(found.attributes);
        for path in found.geometry.into_iter().flat_map(|geometry| geometry.paths) {
            let path: Vec<Vec<f64>> = path.into_iter().map(up_to_first_null).collect();
            feature.lines.push(geojson::positions(&path).with_context(|| format!("feature {}", features.len() + 1))?);
        }
        features.push(feature);
    }
    Ok(Page { layer: Layer { features, system, schematic: false }, more })
}

fn up_to_first_null(position: Vec<Option<f64>>) -> Vec<f64> {
    position.into_iter().map_while(|number| number).collect()
}

/// The query for all of a layer, if the address is that of one. The address's own filter and token are kept.
pub(super) fn query_of(server: &Server) -> Result<Option<Url>> {
    let given = &server.fetcher.url;
    let parts: Vec<&str> = given.path().split('/').filter(|part| !part.is_empty()).collect();
    let is_service = |part: &&str| ["featureserver", "mapserver"].contains(&part.to_lowercase().as_str());
    let Some(service) = parts.iter().position(is_service) else {
        return Ok(None);
    };
    ensure!(
        parts.get(service + 1).is_some_and(|layer| layer.parse::<u32>().is_ok()),
        "{}: the address is of a whole ArcGIS service; add the number of a layer, as in FeatureServer/0",
        server.origin
    );
    let named = |name: &str, others: &[&str]| others.iter().any(|other| name.eq_ignore_ascii_case(other));
    let own = ["f", "outFields", "outSR", "returnGeometry", "resultOffset"];
    let mut query = given.clone();
    query.set_path(&format!("{}/query", parts[..service + 2].join("/")));
    query.query_pairs_mut().clear().extend_pairs(given.query_pairs().filter(|(name, _)| !named(name, &own)));
    if !given.query_pairs().any(|(name, _)| named(&name, &["where"])) {
        query.query_pairs_mut().append_pair("where", "1=1");
    }
    query.query_pairs_mut().extend_pairs([("outFields", "*"), ("returnGeometry", "true"), ("f", "json")]);
    Ok(Some(query))
}

pub(super) async fn read_pages(server: &Server, mut query: Url, file: &mut RoadFile) -> Result<()> {
    let mut seen = HashSet::new();
    let mut total_bytes = 0;
    let mut converted = false;
    while seen.len() < limits::LAYER_PAGES {
        let number = seen.len() + 1;
        let mut request = server.fetcher.client.get(query.clone());
        // A server that cannot page refuses even an offset of zero.
        if file.features > 0 {
            request = request.query(&[("resultOffset", file.features)]);
        }
        let bytes = fetch(request).await.with_context(|| format!("page {number}"))?;
        total_bytes += bytes.len() as u64;
        let most_bytes = limits::WHOLE_FILE_BYTES;
        ensure!(total_bytes <= most_bytes, "the layer is larger than the limit of {}", limits::megabytes(most_bytes));
        let Page { layer, more } = page(&bytes).with_context(|| format!("page {number}"))?;
        if !converted && layer.system.as_deref().is_some_and(|system| !NATIVE_SYSTEMS.contains(&system)) {
            query.query_pairs_mut().append_pair("outSR", "4326");
            converted = true;
            continue;
        }
        let is_new = seen.insert(Sha256::digest(&bytes));
        let is_stuck = more && layer.features.is_empty();
        ensure!(
            is_new && !is_stuck,
            "page {number} brings nothing new, so the server cannot give the whole layer; download it as a file"
        );
        lines::add(layer, file).with_context(|| format!("page {number}"))?;
        if !more {
            return Ok(());
        }
    }
    bail!("the layer has more pages than the limit of {}", limits::LAYER_PAGES)
}
