//! The built-in gazetteer, which gives imported links names that people know.

use std::sync::LazyLock;

use super::index::PointIndex;
use crate::base::{geo::Point, text::built_in_rows, units::M_PER_KM};

/// Beyond this a place's name says nothing about where a road is.
const NAMING_REACH_M: f64 = 25_000.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    pub name: String,
    pub place: Point,
}

pub(crate) static GAZETTEER: LazyLock<Vec<Place>> =
    LazyLock::new(|| built_in(include_str!("../../../assets/places.csv")));

static INDEX: LazyLock<PointIndex> = LazyLock::new(|| PointIndex::new(GAZETTEER.iter().map(|known| known.place)));

/// Whether it is among the few places that a map of the whole country is labelled with.
pub(crate) fn is_landmark(known: &Place) -> bool {
    const NAMES: [&str; 16] = [
        "Aberdeen",
        "Aviemore",
        "Campbeltown",
        "Dumfries",
        "Dundee",
        "Edinburgh",
        "Fort William",
        "Glasgow",
        "Inverness",
        "Oban",
        "Perth",
        "Portree",
        "Stranraer",
        "Ullapool",
        "Wick",
        "Hawick",
    ];
    NAMES.contains(&known.name.as_str())
}

pub(crate) fn emergency_departments() -> Vec<Place> {
    built_in(include_str!("../../../assets/emergency_departments.csv"))
}

fn built_in(table: &str) -> Vec<Place> {
    let place = |(name, latitude, longitude)| Place {
        name,
        place: Point::from_degrees(latitude, longitude).expect("a place in Scotland"),
    };
    built_in_rows(table).into_iter().map(place).collect()
}

/// The nearest known place, or the grid position in kilometres where none is near.
pub(crate) fn name_of(place: Point) -> String {
    match INDEX.nearest_within(place, NAMING_REACH_M) {
        Some(found) => GAZETTEER[found].name.clone(),
        None => format!("E{:.0} N{:.0}", place.easting / M_PER_KM, place.northing / M_PER_KM),
    }
}

/// "A83 Tarbet to Inveraray", or "M8 at Harthill" for a stretch that stays in one place.
pub(crate) fn stretch_name(road: &str, from: &str, to: &str) -> String {
    if from == to { format!("{road} at {from}") } else { format!("{road} {from} to {to}") }
}
