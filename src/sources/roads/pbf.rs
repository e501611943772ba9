//! OpenStreetMap PBF. A country's extract is mostly buildings and paths, so it is streamed twice: for the roads, and
//! then for their nodes alone.

use std::collections::HashMap;

use anyhow::{Context, Result, bail};
use osmpbf::{BlobDecode, BlobReader, PrimitiveBlock};

use super::{
    columns::is_a_road,
    feature::{Feature, Layer, check_count},
    ways::Ways,
};
use crate::{
    base::{panics::contained, text::quoted},
    sources::files::Source,
};

/// The name of the first block comes after its length and two bytes more.
const MAGIC: &[u8] = b"OSMHeader";
const MAGIC_AT: usize = 6;
/// What a file may ask of its reader.
const FEATURES: [&str; 3] = ["OsmSchema-V0.6", "DenseNodes", "LocationsOnWays"];
const NANODEGREES: f64 = 1e9;
const POLE_DEGREES: f64 = 90.0;
const DAMAGED: &str = "the PBF is damaged or cut short, or is packed with something other than zlib";

type Places = HashMap<i64, Option<[f64; 2]>>;

pub(super) fn is_pbf(source: &Source) -> bool {
    source.head((MAGIC_AT + MAGIC.len()) as u64).get(MAGIC_AT..) == Some(MAGIC)
}

pub(super) fn read(source: &Source) -> Result<Layer> {
    let mut ways = Ways::default();
    let mut roads: Vec<(Feature, Vec<i64>)> = Vec::new();
    let mut places = Places::new();
    each_block(source, |block| {
        for way in block.groups().flat_map(|group| group.ways()) {
            let Some((_, highway)) = way.tags().find(|&(name, _)| name == "highway") else { continue };
            if !is_a_road(highway) {
                ways.layer.not_roads += 1;
                continue;
            }
            let mut on_way = way.node_locations().map(|node| degrees(node.nano_lon(), node.nano_lat()));
            // One that is not known is written as a place off the globe.
            let is_known = |[_, latitude]: &[f64; 2]| latitude.abs() <= POLE_DEGREES;
            places.extend(way.refs().map(|node| (node, on_way.next().filter(is_known))));
            roads.push((ways.tagged(&way.id().to_string(), way.tags()), way.refs().collect()));
        }
        check_count(roads.len()).context("cut the extract down to a region, or to its classified roads")
    })?;
    each_block(source, |block| {
        place_nodes(block, &mut places);
        Ok(())
    })?;
    for (feature, nodes) in roads {
        ways.add(feature, &Vec::from_iter(nodes.iter().map(|node| places[node])));
    }
    Ok(ways.into_layer())
}

fn place_nodes(block: &PrimitiveBlock, places: &mut Places) {
    for group in block.groups() {
        let dense = group.dense_nodes().map(|node| (node.id(), node.nano_lon(), node.nano_lat()));
        for (id, longitude, latitude) in
            group.nodes().map(|node| (node.id(), node.nano_lon(), node.nano_lat())).chain(dense)
        {
            if let Some(place) = places.get_mut(&id) {
                *place = Some(degrees(longitude, latitude));
            }
        }
    }
}

/// One division gives exactly the number that the XML's decimals do.
fn degrees(nano_longitude: i64, nano_latitude: i64) -> [f64; 2] {
    [nano_longitude, nano_latitude].map(|nano| nano as f64 / NANODEGREES)
}

fn each_block(source: &Source, mut visit: impl FnMut(&PrimitiveBlock) -> Result<()>) -> Result<()> {
    let read = || {
        for blob in BlobReader::new(source.open()?) {
            match blob.context(DAMAGED)?.decode().context(DAMAGED)? {
                BlobDecode::OsmData(block) => visit(&block)?,
                BlobDecode::OsmHeader(header) => {
                    if let Some(needed) =
                        header.required_features().iter().find(|name| !FEATURES.contains(&name.as_str()))
                    {
                        bail!(
                            "it needs {}, which cannot be read; use an extract of the map as it is now",
                            quoted(needed)
                        );
                    }
                }
                BlobDecode::Unknown(_) => {}
            }
        }
        Ok(())
    };
    contained(read).context(DAMAGED)?
}
