//! Seeded mutation of the parser of flood grids.

use super::{Quantity, grid_in_memory};
use crate::base::{fuzz::fuzz, geo::Point};

#[test]
fn flood_grids() {
    let grid = "ncols 3\nnrows 2\nxllcorner 0\nyllcenter 5\ncellsize 10\nNODATA_value -9999\n0.5 -9999 2\n0 1,5 3e-1\n";
    let points = [Point::new(5.0, 15.0), Point::new(25.0, 5.0)];
    fuzz(grid, |bytes| grid_in_memory(&String::from_utf8_lossy(bytes), Quantity::Depth, &points).is_ok());
}
