//! Directions, and how nearly two of them agree.

use crate::base::geo::Point;

/// A vector of length one, or zero for no direction.
#[derive(Clone, Copy)]
pub(super) struct Heading {
    east: f64,
    north: f64,
}

impl Heading {
    pub(super) fn between(from: Point, to: Point) -> Self {
        let length_m = from.distance_m(to).max(f64::MIN_POSITIVE);
        Self { east: (to.easting - from.easting) / length_m, north: (to.northing - from.northing) / length_m }
    }

    /// Along the straight leg that starts at this point of the line.
    pub(super) fn of_leg(line: &[Point], leg: usize) -> Self {
        Self::between(line[leg], line[leg + 1])
    }

    /// The cosine of the angle between the two.
    pub(super) fn alignment(self, other: Self) -> f64 {
        self.east * other.east + self.north * other.north
    }
}
