//! Links as GeoJSON, in WGS 84.

use serde_json::{Value, json};

use crate::{
    base::numeric::round_to,
    model::{
        assessment::report::{Assessment, LinkReport},
        network::{Link, Network},
    },
};

/// A length in kilometres is given to a tenth of a metre.
const LENGTH_DECIMALS: i32 = 4;

pub(crate) fn feature(link: &Link, properties: Value) -> Value {
    let coordinates: Vec<[f64; 2]> = link.line.iter().map(|point| point.longitude_latitude()).collect();
    let geometry = json!({"type": "LineString", "coordinates": coordinates});
    json!({"type": "Feature", "id": link.id, "properties": properties, "geometry": geometry})
}

pub(crate) fn collection(features: impl Iterator<Item = Value>) -> Value {
    json!({"type": "FeatureCollection", "features": features.collect::<Vec<_>>()})
}

/// The properties that `network import` reads.
fn description(network: &Network, link: &Link, trunk: bool) -> Value {
    let [from, to] = link.ends.map(|node| &network.nodes[node]);
    json!({
        "link_id": link.id,
        "road": link.road,
        "name": link.name,
        "trunk": trunk,
        "from_node": from.id,
        "to_node": to.id,
        "length_km": round_to(link.length_km, LENGTH_DECIMALS),
        "aadf": link.aadf,
        "class": link.class,
        "region": link.region,
        "bridge": link.bridge,
    })
}

pub(crate) fn network(network: &Network) -> Value {
    let described = |link, trunk| feature(link, description(network, link, trunk));
    let trunk_links = network.links.iter().map(|link| described(link, true));
    let other_links = network.other_links.iter().map(|link| described(link, false));
    let mut all = collection(trunk_links.chain(other_links));
    all["schematic"] = network.schematic.into();
    all
}

/// The assessed links, each with its description and its report.
pub(crate) fn assessed(network: &Network, assessment: &Assessment) -> Value {
    let links = network.links.iter().zip(&assessment.links);
    let mut all = collection(links.map(|(link, report)| assessed_link(network, link, report)));
    all["hour"] = json!(assessment.summary.hour);
    all["schematic"] = network.schematic.into();
    all
}

fn assessed_link(network: &Network, link: &Link, report: &LinkReport) -> Value {
    let mut properties = description(network, link, true);
    if let (Value::Object(properties), Value::Object(report)) = (&mut properties, json!(report)) {
        properties.extend(report);
    }
    feature(link, properties)
}
