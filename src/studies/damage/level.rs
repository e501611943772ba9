//! The ways in which links are grouped: by road, class and region.

use crate::{base::geo::midpoints, model::network::Link};

/// The National Grid letters a square of five by five, from the south-west, row by row. The first letter of a name is
/// that of a large square, and the second that of a small square within it.
const GRID_LETTERS: &[u8; 25] = b"VWXYZQRSTULMNOPFGHJKABCDE";
const GRID_SIDE: i64 = 5;
const SMALL_SQUARE_M: f64 = 100_000.0;
// The origin is at the corner of S, which is two large squares east and one north of V.
const ORIGIN_SQUARES_EAST: i64 = 2 * GRID_SIDE;
const ORIGIN_SQUARES_NORTH: i64 = GRID_SIDE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    Network,
    Class,
    Region,
    Road,
    Link,
}

impl Level {
    pub(super) const ALL: [Self; 5] = [Self::Network, Self::Class, Self::Region, Self::Road, Self::Link];

    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Network => "network",
            Self::Class => "class",
            Self::Region => "region",
            Self::Road => "road",
            Self::Link => "link",
        }
    }

    /// The group that a link is in.
    pub(super) fn of(self, link: &Link) -> String {
        match self {
            Self::Network => "all".to_owned(),
            Self::Class => link.class.clone().unwrap_or_else(|| class_by_number(&link.road).to_owned()),
            Self::Region => link.region.clone().unwrap_or_else(|| grid_square(link)),
            Self::Road => link.road.clone(),
            Self::Link => link.id.clone(),
        }
    }
}

fn class_by_number(road: &str) -> &'static str {
    match road.as_bytes() {
        [b'M', b'0'..=b'9', ..] | [.., b'(', b'M', b')'] => "Motorway",
        [b'A', b'0'..=b'9', ..] => "A road",
        [b'B', b'0'..=b'9', ..] => "B road",
        _ => "Unclassified",
    }
}

/// The 100 km square of the National Grid that the middle of a link is in.
fn grid_square(link: &Link) -> String {
    let middle = midpoints(&link.line, 1)[0];
    let east = (middle.easting / SMALL_SQUARE_M).floor() as i64 + ORIGIN_SQUARES_EAST;
    let north = (middle.northing / SMALL_SQUARE_M).floor() as i64 + ORIGIN_SQUARES_NORTH;
    let lettered = 0..GRID_SIDE * GRID_SIDE;
    if !lettered.contains(&east) || !lettered.contains(&north) {
        return "No region".to_owned();
    }
    let letter = |east: i64, north: i64| char::from(GRID_LETTERS[(GRID_SIDE * north + east) as usize]);
    let large = letter(east / GRID_SIDE, north / GRID_SIDE);
    let small = letter(east % GRID_SIDE, north % GRID_SIDE);
    format!("Square {large}{small}")
}
