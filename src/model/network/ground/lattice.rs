//! Square cells on the National Grid, on which a user's map is read.

use serde::{Deserialize, Serialize};

use crate::base::geo::Point;

/// A cell's column and row, counted east and north from the origin.
pub(crate) type CellNumber = [i32; 2];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lattice {
    /// The south-west corner of one cell.
    pub origin: Point,
    pub cell_m: f64,
}

impl Lattice {
    /// In cells, from the origin.
    pub(super) fn position(&self, place: Point) -> [f64; 2] {
        [place.easting - self.origin.easting, place.northing - self.origin.northing].map(|metres| metres / self.cell_m)
    }

    pub(crate) fn cell_at(&self, place: Point) -> CellNumber {
        self.position(place).map(|cells| cells.floor() as i32)
    }

    pub(crate) fn centre(&self, cell: CellNumber) -> Point {
        let [east_m, north_m] = cell.map(|number| (f64::from(number) + 0.5) * self.cell_m);
        Point::new(self.origin.easting + east_m, self.origin.northing + north_m)
    }

    /// The same cells, or whole blocks of them if they are finer than `least_m`.
    pub(crate) fn no_finer_than(self, least_m: f64) -> Self {
        let cells = (least_m / self.cell_m).round().max(1.0);
        // The centre of a block of an even number of cells would lie on their edges.
        let shift_m = if cells % 2.0 == 0.0 { self.cell_m / 2.0 } else { 0.0 };
        let origin = Point::new(self.origin.easting + shift_m, self.origin.northing + shift_m);
        Self { origin, cell_m: self.cell_m * cells }
    }
}
