//! OpenStreetMap as other tools export it, and odd attributes.

use serde_json::{Map, Value, json};

use super::{refuses, said, says};
use crate::support::{
    Work,
    osm::{self, Tags, WAYS},
};

fn object(tags: Tags) -> Map<String, Value> {
    tags.iter().map(|&(name, value)| (name.to_owned(), value.into())).collect()
}

fn features(properties: impl Fn(usize, Tags) -> Value) -> Vec<Value> {
    let feature = |(id, (nodes, tags)): (usize, (&[usize], Tags))| {
        let line = Vec::from_iter(nodes.iter().map(|&node| osm::position(node)));
        json!({"type": "Feature", "properties": properties(id, tags), "geometry": {"type": "LineString", "coordinates": line}})
    };
    (1..).zip(WAYS).map(feature).collect()
}

fn collection(properties: impl Fn(usize, Tags) -> Value) -> Vec<u8> {
    json!({"type": "FeatureCollection", "features": features(properties)}).to_string().into_bytes()
}

/// As GDAL has them: a few tags in columns, and the rest in one.
fn as_gdal(id: usize, tags: Tags) -> Value {
    let own = object(tags);
    let rest = tags.iter().filter(|(name, _)| !["highway", "name", "waterway"].contains(name));
    let rest = Vec::from_iter(rest.map(|(name, value)| format!("\"{name}\"=>\"{value}\""))).join(",");
    json!({"osm_id": id, "highway": own.get("highway"), "name": own.get("name"), "waterway": own.get("waterway"), "other_tags": rest})
}

/// As OSMnx has them: every column in every row, and lists.
fn as_osmnx(id: usize, tags: Tags) -> Value {
    let own = object(tags);
    let cell = |name: &str| own.get(name).cloned().unwrap_or("nan".into());
    let road = own.get("ref").map(|number| json!([number, "A814"]));
    let kinds = own.get("highway").map(|kind| json!(["service", kind]));
    json!({"osmid": id, "highway": kinds, "name": cell("name"), "bridge": cell("bridge"), "ref": road})
}

fn overpass() -> Vec<u8> {
    let nodes =
        (1..=8).map(|id| json!({"type": "node", "id": id, "lon": osm::position(id)[0], "lat": osm::position(id)[1]}));
    let ways = (1..)
        .zip(WAYS)
        .map(|(id, (nodes, tags))| json!({"type": "way", "id": id, "nodes": nodes, "tags": object(tags)}));
    json!({"elements": Vec::from_iter(ways.chain(nodes))}).to_string().into_bytes()
}

#[test]
fn every_export_of_openstreetmap_gives_the_network_that_its_xml_does() {
    let work = Work::new();
    let network = |contents: Vec<u8>| {
        work.write("roads", contents);
        let account = said(&work, "network import roads");
        (work.json(&["network", "export"])["features"].take(), account)
    };
    let (from_xml, account) = network(osm::xml().into_bytes());
    says(&account, &["4 links", "Trunk roads: 3 links", "\"ref\" as road", "columns ignored: \"surface\""]);
    let one_after_another =
        String::from_iter(features(|_, tags| object(tags).into()).iter().map(|one| format!("\u{1e}{one}\n")));
    for (tool, contents) in [
        ("PBF", osm::pbf("DenseNodes")),
        ("Overpass", overpass()),
        ("overpass turbo", collection(|_, tags| object(tags).into())),
        ("osmtogeojson", collection(|id, tags| json!({"type": "way", "id": id, "tags": object(tags)}))),
        ("GDAL", collection(as_gdal)),
        ("OSMnx", collection(as_osmnx)),
        ("osmium", one_after_another.into_bytes()),
    ] {
        assert_eq!(network(contents).0, from_xml, "{tool}");
    }
}

#[test]
fn an_owners_roads_are_all_kept_though_some_have_a_highway_tag_and_lost_tags_are_told() {
    let work = Work::new();
    let kinds = [Some("trunk"), None, Some("Trunk"), Some("principal"), None, None];
    work.write("roads", collection(|id, _| json!({"road": "A83", "highway": kinds[id - 1]})));
    assert!(!said(&work, "network import roads").contains("left out"));
    work.write(
        "roads",
        collection(|id, _| json!({"osm_id": id, "highway": "trunk", "other_tags": "\"lit\"=>\"no\",\"re"})),
    );
    says(&said(&work, "network import roads"), &["left out: the last tags of 6 features"]);
}

#[test]
fn a_pbf_that_is_cut_short_or_is_a_history_is_refused() {
    let work = Work::new();
    let whole = osm::pbf("DenseNodes");
    work.write("a.pbf", &whole[..whole.len() - 9]);
    refuses(&work, "network import a.pbf", "a.pbf: the PBF is damaged or cut short");
    work.write("a.pbf", osm::pbf("HistoricalInformation"));
    refuses(&work, "network import a.pbf", "HistoricalInformation");
}

#[test]
fn an_odd_attribute_costs_only_itself_and_a_dry_run_keeps_the_old_network() {
    let work = Work::new();
    work.write("roads", collection(|id, _| json!({"road": "A1", "aadf": if id == 2 { "busy" } else { "900" }, "bridge": "NULL", "trunk": "n/a"})));
    says(
        &said(&work, "network import roads --dry-run"),
        &["an odd value of aadf (\"busy\" in feature 2)", "nothing was stored"],
    );
    assert_eq!(work.json(&["network", "show"])["schematic"], true);
    says(&said(&work, "network import roads"), &["1 link without a traffic count"]);
    assert!(!work.ok(&["network", "export"]).contains("\"bridge\":true"));
}
