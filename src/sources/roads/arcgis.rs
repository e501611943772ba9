//! An ArcGIS feature layer, which gives its features a page at a time, in Esri's own JSON or as GeoJSON.
//!
//! A server promises no order unless one is asked for, so pages could overlap and leave features out. They are asked
//! for in order of id, and what came is set against the server's own count.

use std::collections::HashSet;

use anyhow::{Context, Result, bail, ensure};
use reqwest::Url;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{
    RoadFile,
    feature::{Layer, Names},
    geojson, lines,
    web::Server,
};
use crate::{
    base::{limits, text},
    sources::{
        account::{self, Kind},
        http::{fetch, json},
    },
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
    features: Option<Vec<Value>>,
    object_id_field_name: Option<String>,
    fields: Vec<Value>,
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
    id_field: Option<String>,
    /// One for each feature, which differs unless it is the same feature.
    fingerprints: Vec<String>,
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
    let id_field = reply.object_id_field_name.or_else(|| id_among(&reply.fields));
    let found = reply.features.context("the reply has no list of features")?;
    let fingerprints = found.iter().map(|feature| text::fingerprint(feature.to_string())).collect();
    if reply.kind.as_deref() == Some("FeatureCollection") {
        return Ok(Page { layer: geojson::read(bytes)?, more, id_field, fingerprints });
    }
    let code = ["latestWkid", "wkid"].iter().find_map(|name| reply.spatial_reference[name].as_i64());
    let system = code.map(|code| format!("EPSG:{code}")).or(reply.spatial_reference["wkt"].as_str().map(str::to_owned));
    let (mut features, mut names) = (Vec::new(), Names::new());
    for found in found {
        let found = EsriFeature::deserialize(found)
            .ok()
            .with_context(|| format!("feature {} has an unexpected shape", features.len() + 1))?;
        let mut feature = geojson::with_properties(found.attributes, &mut names);
        for path in found.geometry.into_iter().flat_map(|geometry| geometry.paths) {
            let path: Vec<Vec<f64>> = path.into_iter().map(up_to_first_null).collect();
            feature.lines.push(geojson::positions(&path).with_context(|| format!("feature {}", features.len() + 1))?);
        }
        features.push(feature);
    }
    Ok(Page { layer: Layer { features, names, system, ..Layer::default() }, more, id_field, fingerprints })
}

fn id_among(fields: &[Value]) -> Option<String> {
    let field = fields.iter().find(|field| field["type"] == "esriFieldTypeOID")?;
    field["name"].as_str().map(str::to_owned)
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
    let own = ["f", "outFields", "outSR", "returnGeometry", "resultOffset", "orderByFields", "returnCountOnly"];
    let mut query = given.clone();
    query.set_path(&format!("{}/query", parts[..service + 2].join("/")));
    query.query_pairs_mut().clear().extend_pairs(given.query_pairs().filter(|(name, _)| !named(name, &own)));
    if !given.query_pairs().any(|(name, _)| named(&name, &["where"])) {
        query.query_pairs_mut().append_pair("where", "1=1");
    }
    query.query_pairs_mut().extend_pairs([("outFields", "*"), ("returnGeometry", "true"), ("f", "json")]);
    Ok(Some(query))
}

/// A reply that is not a page. `None` if the server will not give it.
async fn ask(server: &Server, url: Url) -> Option<Value> {
    json(&fetch(server.fetcher.client.get(url)).await.ok()?).ok()
}

async fn stated_count(server: &Server, mut query: Url) -> Option<usize> {
    query.query_pairs_mut().append_pair("returnCountOnly", "true");
    Some(ask(server, query).await?["count"].as_u64()? as usize)
}

/// From the layer's description of itself.
async fn described_id_field(server: &Server, query: &Url) -> Option<String> {
    let mut layer = query.clone();
    layer.set_path(query.path().trim_end_matches("/query"));
    let described = ask(server, layer).await?;
    described["objectIdField"].as_str().map(str::to_owned).or_else(|| id_among(described["fields"].as_array()?))
}

struct Pager<'a> {
    server: &'a Server,
    query: Url,
    total_bytes: u64,
}

impl Pager<'_> {
    /// A server that cannot page refuses even an offset of zero.
    async fn page(&mut self, number: usize, offset: Option<usize>) -> Result<Page> {
        let request = self.server.fetcher.client.get(self.query.clone());
        let request = request.query(&offset.map(|offset| ("resultOffset", offset)).as_slice());
        let bytes = fetch(request).await.with_context(|| format!("page {number}"))?;
        self.total_bytes += bytes.len() as u64;
        let most_bytes = limits::WHOLE_FILE_BYTES;
        ensure!(
            self.total_bytes <= most_bytes,
            "the layer is larger than the limit of {}",
            limits::megabytes(most_bytes)
        );
        page(&bytes).with_context(|| format!("page {number}"))
    }

    /// The first page, in a system that can be read, and in order if there are others.
    async fn first_page(&mut self, count: Option<usize>) -> Result<Page> {
        let mut first = self.page(1, None).await?;
        if first.layer.system.as_deref().is_some_and(|system| !NATIVE_SYSTEMS.contains(&system)) {
            self.query.query_pairs_mut().append_pair("outSR", "4326");
            first = self.page(1, None).await?;
        }
        if !first.more && count.is_none_or(|count| first.fingerprints.len() >= count) {
            return Ok(first);
        }
        let id_field = match first.id_field {
            None => described_id_field(self.server, &self.query).await,
            named => named,
        };
        let unordered = self.query.clone();
        self.query.query_pairs_mut().extend_pairs(id_field.map(|field| ("orderByFields", field)));
        if let Ok(first) = self.page(1, Some(0)).await {
            return Ok(first);
        }
        // Some servers cannot sort. Their pages may still be whole, which is checked.
        self.query = unordered;
        self.page(1, Some(0)).await
    }
}

pub(super) async fn read_pages(
    server: &Server,
    query: Url,
    file: &mut RoadFile,
    account: &account::Page,
) -> Result<()> {
    const ADVICE: &str = "so the server cannot give the whole layer; download it as a file";
    let count = stated_count(server, query.clone()).await;
    if count.is_none() {
        account.remark(Kind::Assumed, "no feature is missing, though the server gives no count of them");
    }
    let mut pager = Pager { server, query, total_bytes: 0 };
    let mut next = pager.first_page(count).await?;
    let mut seen = HashSet::new();
    let mut received = 0;
    for number in 1..=limits::LAYER_PAGES {
        let Page { layer, more, fingerprints, .. } = next;
        let new = fingerprints.iter().filter(|&feature| !seen.contains(feature)).count();
        let is_short = |received| count.is_some_and(|count| received < count);
        if new == 0 && is_short(received) {
            bail!("only {received} of its {} features came, {ADVICE}", count.unwrap_or_default());
        }
        ensure!(new > 0 || fingerprints.is_empty() && !more, "page {number} brings nothing new, {ADVICE}");
        ensure!(new == fingerprints.len(), "page {number} repeats features of an earlier page, {ADVICE}");
        received += new;
        seen.extend(fingerprints);
        lines::add(layer, file, account).with_context(|| format!("page {number}"))?;
        if !more && !is_short(received) {
            return Ok(());
        }
        next = pager.page(number + 1, Some(received)).await?;
    }
    bail!("the layer has more pages than the limit of {}", limits::LAYER_PAGES)
}
