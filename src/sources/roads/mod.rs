//! Road files, read into lines on the National Grid. A file is known by its contents, whatever its name.

mod arcgis;
mod binary;
mod bundle;
mod columns;
pub(crate) mod counts;
mod feature;
mod geojson;
mod geopackage;
mod lines;
mod osm;
mod overpass;
mod packed;
mod pbf;
mod shapes;
mod sidecars;
mod ways;
mod web;
mod wkb;

use std::path::Path;

use anyhow::{Context, Result, bail};

use self::{feature::Layer, sidecars::Sidecars};
use super::{
    account::{Page, Reader},
    files::{Listing, Source},
};
use crate::{base::text, model::network::build::Drawn};

/// A text format is told from this much of its start.
const START_BYTES: usize = 4096;

#[derive(Default)]
pub(crate) struct RoadFile {
    /// Its path, or as much of its address as is safe to show.
    pub origin: String,
    /// The same without folders.
    pub name: String,
    pub lines: Vec<Drawn>,
    pub features: usize,
    pub not_lines: usize,
    pub not_roads: usize,
    pub schematic: bool,
    pub from_openstreetmap: bool,
}

/// `place` is a path or a web address. `layer` is part of the name of the layers or members that are wanted.
pub(crate) async fn read(place: &Path, layer: Option<&str>, reader: &Reader) -> Result<RoadFile> {
    let mut file = RoadFile { origin: place.display().to_string(), ..RoadFile::default() };
    let files = match place.to_str().filter(|text| text.contains("://") && !place.exists()) {
        Some(address) => {
            let server = web::Server::new(&address.into())?;
            file.origin = server.origin.clone();
            file.name = server.origin.clone();
            if let Some(query) = arcgis::query_of(&server)? {
                arcgis::read_pages(&server, query, &mut file, &reader.page(&server.origin))
                    .await
                    .context(server.origin)?;
                return Ok(file);
            }
            vec![server.download().await?]
        }
        None => {
            file.name = place.file_name().map_or(file.origin.clone(), |name| name.to_string_lossy().into_owned());
            Listing::of(&bundle::main_file(place))?.without_faults()?
        }
    };
    for (source, sidecars) in bundle::open(&file.origin, files, layer, reader)? {
        let page = reader.page(&source);
        for found in layers(&source, &sidecars, layer, &page).await? {
            lines::add(found, &mut file, &page).with_context(|| source.to_string())?;
        }
    }
    Ok(file)
}

async fn layers(source: &Source, sidecars: &Sidecars, wanted: Option<&str>, page: &Page) -> Result<Vec<Layer>> {
    if pbf::is_pbf(source) {
        return pbf::read(source).map(|layer| vec![layer]).with_context(|| source.to_string());
    }
    let bytes = source.bytes()?;
    let layers = if bytes.starts_with(geopackage::MAGIC) {
        geopackage::read(bytes, sidecars, wanted, page).await
    } else if bytes.starts_with(shapes::MAGIC) {
        shapes::read(bytes, sidecars).map(|layer| vec![layer])
    } else {
        from_text(&bytes).map(|layer| vec![layer])
    };
    layers.with_context(|| source.to_string())
}

fn from_text(bytes: &[u8]) -> Result<Layer> {
    let start = text::decode(&bytes[..bytes.len().min(START_BYTES)]);
    match text::trimmed(&start).chars().next() {
        Some('<') if start.to_lowercase().contains("<html") => bail!("it is a web page, where a road file is needed"),
        Some('<') => osm::read(bytes),
        Some('{') if arcgis::is_esri(&start) => Ok(arcgis::page(bytes)?.layer),
        Some('{') if overpass::is_reply(&start) => overpass::read(bytes),
        Some('{' | '[' | geojson::RECORD_SEPARATOR) => geojson::read(bytes),
        None => bail!("it is empty"),
        _ => bail!("it is not GeoJSON, a shapefile, a GeoPackage, OSM XML or OSM PBF"),
    }
}

#[cfg(test)]
mod tests;
