//! The built-in schematic of the Scottish trunk roads, drawn through named places.

use std::collections::BTreeMap;

use super::{
    Network, SEGMENT_M,
    build::{Drawn, assemble},
    places::{GAZETTEER, emergency_departments, stretch_name},
};
use crate::base::geo::Point;

pub(crate) fn schematic() -> Network {
    let known: BTreeMap<&str, Point> = GAZETTEER.iter().map(|known| (known.name.as_str(), known.place)).collect();
    let locate = |stop: &str| {
        known.get(stop).copied().or_else(|| {
            let (latitude, longitude) = stop.split_once(' ')?;
            Point::from_degrees(latitude.parse().ok()?, longitude.parse().ok()?)
        })
    };
    let drawn = csv::Reader::from_reader(include_str!("../../../assets/routes.csv").as_bytes())
        .deserialize()
        .map(|row| {
            let (road, aadf, via): (String, f64, String) = row.expect("a built-in table");
            let stops: Vec<&str> = via.split(';').collect();
            let (from, to) = (stops[0], stops[stops.len() - 1]);
            Drawn {
                name: Some(stretch_name(&road, from, to)),
                road: Some(road),
                aadf: Some(aadf),
                end_ids: Some([from.to_owned(), to.to_owned()]),
                line: stops.iter().map(|stop| locate(stop).expect("a built-in place")).collect(),
                ..Drawn::default()
            }
        })
        .collect();
    let network = assemble("the built-in schematic", drawn, &emergency_departments(), SEGMENT_M);
    Network { schematic: true, ..network.expect("a built-in network") }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_schematic_is_one_named_network_with_hospitals() {
        let network = super::schematic();
        assert_eq!(network.components(network.links.iter()), 1);
        assert!((2900.0..3500.0).contains(&network.length_km()));
        assert!(network.links.iter().any(|link| link.name.starts_with("A83 Tarbet to ")));
        let island = network.facilities.iter().filter(|facility| facility.node.is_none()).count();
        assert_eq!(island, 3, "Lewis, Orkney and Shetland have no trunk road");
    }
}
