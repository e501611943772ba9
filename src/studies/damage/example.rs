//! Invented rivers across the schematic's roads between Stirling and Dundee, as the files that a user would bring.

use anyhow::Result;

use super::{
    exposure::Flood,
    read::{self, Quantity},
};
use crate::{
    base::geo::{Bounds, Point},
    model::network::{Network, schematic::schematic},
};

const RETURN_PERIODS_YEARS: [f64; 3] = [10.0, 200.0, 1000.0];
/// Invented, like the floods.
pub(super) const COSTS: &str = "class,minimum,mode,maximum\nMotorway,9000,15000,28000\nA road,2500,5000,11000\n";

const AREA: Bounds =
    Bounds { south_west: Point::new(270_000.0, 675_000.0), north_east: Point::new(350_000.0, 755_000.0) };
const CELL_M: f64 = 200.0;

// The rivers wind from west to east, and their valleys widen on the way.
const RIVERS_APART_M: f64 = 11_000.0;
const BEND_REACH_M: f64 = 2500.0;
const BEND_M_PER_RADIAN: f64 = 5000.0;
const WESTERN_VALLEY_SLOPE: f64 = 0.004;
const SLOPE_LOST_EASTWARDS: f64 = 0.0025;
/// A river is this deep for each unit of the logarithm of the return period.
const DEPTH_M_PER_LOG_YEAR: f64 = 0.35;
/// Elsewhere the speed goes as the square root of the depth.
const VELOCITY_AT_ONE_METRE_MS: f64 = 0.9;

pub(crate) fn network() -> Network {
    let inside = |place: &Point| {
        (AREA.south_west.easting..AREA.north_east.easting).contains(&place.easting)
            && (AREA.south_west.northing..AREA.north_east.northing).contains(&place.northing)
    };
    let mut network = schematic();
    network.links.retain(|link| link.line.iter().all(inside));
    network
}

/// The floods at each of `points`, by way of the same reader as a user's maps.
pub(super) fn floods(points: &[Point]) -> Result<Vec<Flood>> {
    RETURN_PERIODS_YEARS.into_iter().map(|years| flood(years, points)).collect()
}

fn flood(years: f64, points: &[Point]) -> Result<Flood> {
    let depth_grid = ascii_grid(|place| depth_m(place, years));
    let velocity_grid = ascii_grid(|place| VELOCITY_AT_ONE_METRE_MS * depth_m(place, years).sqrt());
    Ok(Flood {
        years,
        depth_m: read::grid_in_memory(&depth_grid, Quantity::Depth, points)?,
        velocity_ms: Some(read::grid_in_memory(&velocity_grid, Quantity::Velocity, points)?),
    })
}

fn depth_m(place: Point, years: f64) -> f64 {
    let bend_m = BEND_REACH_M * (place.easting / BEND_M_PER_RADIAN).sin();
    let from_river_m = ((place.northing + bend_m).rem_euclid(RIVERS_APART_M) - RIVERS_APART_M / 2.0).abs();
    let from_west_m = place.easting - AREA.south_west.easting;
    let slope = WESTERN_VALLEY_SLOPE - SLOPE_LOST_EASTWARDS * from_west_m / AREA.width_m();
    (DEPTH_M_PER_LOG_YEAR * years.ln() - slope * from_river_m).max(0.0)
}

/// An ESRI ASCII grid of the value at the centre of each cell.
fn ascii_grid(value_at: impl Fn(Point) -> f64) -> String {
    let cols = (AREA.width_m() / CELL_M) as u32;
    let rows = (AREA.height_m() / CELL_M) as u32;
    let Point { easting: west, northing: south } = AREA.south_west;
    let centre = |from: f64, cell: u32| from + (f64::from(cell) + 0.5) * CELL_M;

    let mut grid = format!("ncols {cols}\nnrows {rows}\nxllcorner {west}\nyllcorner {south}\ncellsize {CELL_M}\n");
    for row in (0..rows).rev() {
        let cell = |col| format!("{:.2}", value_at(Point::new(centre(west, col), centre(south, row))));
        let cells: Vec<String> = (0..cols).map(cell).collect();
        grid += &cells.join(" ");
        grid.push('\n');
    }
    grid
}
