//! Invented rivers across the schematic's roads between Stirling and Dundee, as the files that a user would bring.

use crate::{
    base::geo::{Bounds, Point},
    model::network::{Network, schematic::schematic},
};

pub(crate) const YEARS: [f64; 3] = [10.0, 200.0, 1000.0];
/// Invented, like the floods.
pub(crate) const COSTS: &str = "class,minimum,mode,maximum\nMotorway,9000,15000,28000\nA road,2500,5000,11000\n";

const AREA: Bounds =
    Bounds { south_west: Point::new(270_000.0, 675_000.0), north_east: Point::new(350_000.0, 755_000.0) };
const CELL_M: f64 = 200.0;
const RIVERS_APART_M: f64 = 11_000.0;

pub(crate) fn network() -> Network {
    let inside = |place: &Point| {
        (AREA.south_west.easting..AREA.north_east.easting).contains(&place.easting)
            && (AREA.south_west.northing..AREA.north_east.northing).contains(&place.northing)
    };
    let mut network = schematic();
    network.links.retain(|link| link.line.iter().all(inside));
    network
}

/// The rivers wind from west to east, and their valleys widen on the way.
fn depth_m(place: Point, years: f64) -> f64 {
    let bend_m = 2500.0 * (place.easting / 5000.0).sin();
    let from_river_m = ((place.northing + bend_m).rem_euclid(RIVERS_APART_M) - RIVERS_APART_M / 2.0).abs();
    let slope = 0.004 - 0.0025 * (place.easting - AREA.south_west.easting) / AREA.width_m();
    (0.35 * years.ln() - slope * from_river_m).max(0.0)
}

/// ESRI ASCII grids of depth and of velocity.
pub(crate) fn grids(years: f64) -> [String; 2] {
    let (cols, rows) = ((AREA.width_m() / CELL_M) as u32, (AREA.height_m() / CELL_M) as u32);
    let Point { easting: west, northing: south } = AREA.south_west;
    let centre = |from: f64, cell: u32| from + (f64::from(cell) + 0.5) * CELL_M;
    [|depth_m| depth_m, |depth_m: f64| 0.9 * depth_m.sqrt()].map(|of_depth: fn(f64) -> f64| {
        let cell = |row, col| of_depth(depth_m(Point::new(centre(west, col), centre(south, row)), years));
        let line = |row| (0..cols).map(|col| format!("{:.2}", cell(row, col))).collect::<Vec<_>>().join(" ");
        let lines: Vec<String> = (0..rows).rev().map(line).collect();
        format!(
            "ncols {cols}\nnrows {rows}\nxllcorner {west}\nyllcorner {south}\ncellsize {CELL_M}\n{}\n",
            lines.join("\n")
        )
    })
}
