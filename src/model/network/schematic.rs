//! The built-in schematic of the Scottish trunk roads, drawn through named places.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{
    Network, SEGMENT_M,
    build::assemble,
    drawn::Drawn,
    places::{GAZETTEER, emergency_departments, stretch_name},
};
use crate::base::{geo::Point, text::built_in_rows};

const ROUTES: &str = include_str!("../../../assets/routes.csv");

/// A row of [`ROUTES`].
#[derive(Deserialize)]
struct Route {
    road: String,
    aadf: f64,
    /// Its stops in order, with semicolons between them.
    via: String,
}

impl Route {
    fn drawn(self, known: &BTreeMap<&str, Point>) -> Drawn {
        let stops: Vec<&str> = self.via.split(';').collect();
        let from = stops[0];
        let to = stops[stops.len() - 1];
        Drawn {
            name: Some(stretch_name(&self.road, from, to)),
            road: Some(self.road),
            aadf: Some(self.aadf),
            end_ids: Some([from.to_owned(), to.to_owned()]),
            line: stops.iter().map(|stop| locate(stop, known).expect("a built-in place")).collect(),
            ..Drawn::default()
        }
    }
}

/// A stop is a known place, or a latitude and a longitude.
fn locate(stop: &str, known: &BTreeMap<&str, Point>) -> Option<Point> {
    if let Some(&place) = known.get(stop) {
        return Some(place);
    }
    let (latitude, longitude) = stop.split_once(' ')?;
    Point::from_degrees(latitude.parse().ok()?, longitude.parse().ok()?)
}

pub(crate) fn schematic() -> Network {
    let known: BTreeMap<&str, Point> = GAZETTEER.iter().map(|known| (known.name.as_str(), known.place)).collect();
    let drawn = built_in_rows::<Route>(ROUTES).into_iter().map(|route| route.drawn(&known)).collect();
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
