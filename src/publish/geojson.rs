//! Links as GeoJSON, in WGS 84.

use serde_json::{Value, json};

use crate::model::{
    assessment::report::Assessment,
    network::{Link, Network},
};

pub(crate) fn feature(link: &Link, properties: Value) -> Value {
    let coordinates: Vec<[f64; 2]> = link.line.iter().map(|point| point.longitude_latitude()).collect();
    json!({"type": "Feature", "id": link.id, "properties": properties, "geometry": {"type": "LineString", "coordinates": coordinates}})
}

pub(crate) fn collection(features: impl Iterator<Item = Value>) -> Value {
    json!({"type": "FeatureCollection", "features": features.collect::<Vec<_>>()})
}

/// The properties that `network import` reads.
fn description(network: &Network, link: &Link, trunk: bool) -> Value {
    json!({
        "link_id": link.id, "road": link.road, "name": link.name, "trunk": trunk,
        "from_node": network.nodes[link.ends[0]].id, "to_node": network.nodes[link.ends[1]].id,
        "length_km": crate::base::numeric::round_to(link.length_km, 4), "aadf": link.aadf,
        "class": link.class, "region": link.region, "bridge": link.bridge,
    })
}

pub(crate) fn network(network: &Network) -> Value {
    let links = network
        .all_links()
        .enumerate()
        .map(|(number, link)| feature(link, description(network, link, number < network.links.len())));
    let mut all = collection(links);
    all["schematic"] = network.schematic.into();
    all
}

/// The assessed links, each with its description and its report.
pub(crate) fn assessed(network: &Network, assessment: &Assessment) -> Value {
    let mut all = collection(network.links.iter().zip(&assessment.links).map(|(link, report)| {
        let mut properties = description(network, link, true);
        if let (Value::Object(properties), Value::Object(report)) = (&mut properties, json!(report)) {
            properties.extend(report);
        }
        feature(link, properties)
    }));
    (all["hour"], all["schematic"]) = (json!(assessment.summary.hour), network.schematic.into());
    all
}
