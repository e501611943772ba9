//! Measuring the ground round each segment of a network, from a map of heights.
//!
//! Road lines are coarser than terrain, and cut across hillsides, so the slope at the line means nothing. A place is
//! judged by the area of steep ground that stands above it. The angles are a judgement, and are fitted to nothing.

use std::collections::{BTreeSet, HashMap};

use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::lattice::{CellNumber, Lattice};
use crate::base::{
    geo::{Bounds, Point},
    numeric::round_to,
    units::M2_PER_HA,
};

/// The cells for which the measures were chosen, which are those of OS Terrain 50.
pub(crate) const CELL_M: f64 = 50.0;
/// A road is measured at least this often.
pub(crate) const STEP_M: f64 = 250.0;
/// Ground counts if it is within this reach, this steep, and this far above the road's horizontal.
const REACH_M: f64 = 1000.0;
const STEEP_DEGREES: f64 = 25.0;
const ABOVE_DEGREES: f64 = 11.0;
/// The road is taken to be at the height of the lowest cell within this.
const FLOOR_REACH_M: f64 = 300.0;
/// A high point is at least this high, and is the highest of its road within this distance.
const LEAST_HIGH_M: f64 = 250.0;
const HIGH_POINTS_APART_M: f64 = 10_000.0;
/// Heights are held in square blocks with this many cells to a side.
const BLOCK_CELLS: i32 = 8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub source: String,
    /// For each segment of the network.
    pub steep_ha: Vec<f32>,
    /// Likewise, of its highest part.
    #[serde(default)]
    pub heights_m: Vec<Option<f32>>,
    pub high_points: Vec<HighPoint>,
    /// The squares near the roads in which the map lacked heights, each with its fault if it had one.
    pub gaps: Vec<String>,
    /// The road that has a gap within reach.
    pub gap_km: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct HighPoint {
    pub road: String,
    #[serde(flatten)]
    pub place: Point,
    pub height_m: f64,
}

/// What one place on a road has round it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Measure {
    /// Of the ground that is known.
    pub steep_ha: f64,
    pub height_m: Option<f64>,
    /// The first cell within reach that has no height.
    pub gap: Option<Point>,
}

/// The heights round some places.
pub(crate) struct Heights {
    lattice: Lattice,
    /// Each by column and row, with NaN for no height.
    blocks: HashMap<CellNumber, Array2<f32>>,
}

impl Heights {
    /// `read` gives the height at each of some points, or NaN.
    pub(crate) fn around<E>(
        places: &[Point],
        lattice: Lattice,
        read: impl FnOnce(&[Point]) -> Result<Vec<f32>, E>,
    ) -> Result<Self, E> {
        let block_at = |place| lattice.cell_at(place).map(|cell| cell.div_euclid(BLOCK_CELLS));
        let mut wanted = BTreeSet::new();
        for &place in places {
            // A slope needs the cells on either side.
            let area = Bounds::around([place], REACH_M + 2.0 * lattice.cell_m);
            let ([west, south], [east, north]) = (block_at(area.south_west), block_at(area.north_east));
            wanted.extend((west..=east).flat_map(|col| (south..=north).map(move |row| [col, row])));
        }
        let mut centres = Vec::new();
        for &[col, row] in &wanted {
            let along = |block: i32| block * BLOCK_CELLS..(block + 1) * BLOCK_CELLS;
            centres.extend(along(col).flat_map(|col| along(row).map(move |row| lattice.centre([col, row]))));
        }
        let side = BLOCK_CELLS as usize;
        let block = |heights_m: &[f32]| Array2::from_shape_vec([side; 2], heights_m.to_vec()).expect("whole blocks");
        Ok(Self { lattice, blocks: wanted.into_iter().zip(read(&centres)?.chunks(side * side).map(block)).collect() })
    }

    /// `places` are those that the heights were read for.
    pub(crate) fn measure(&self, places: &[Point]) -> Vec<Measure> {
        places.par_iter().map(|&place| self.measure_at(place)).collect()
    }

    /// The square of heights that reaches this many cells from `centre`, by column and row.
    fn square(&self, centre: CellNumber, reach: i32) -> Array2<f64> {
        let mut held: Option<(CellNumber, &Array2<f32>)> = None;
        Array2::from_shape_fn([2 * reach as usize + 1; 2], |(col, row)| {
            let cell = [centre[0] - reach + col as i32, centre[1] - reach + row as i32];
            let number = cell.map(|cell| cell.div_euclid(BLOCK_CELLS));
            if held.is_none_or(|(last, _)| last != number) {
                held = self.blocks.get(&number).map(|block| (number, block));
            }
            held.map_or(f64::NAN, |(_, block)| block[cell.map(|cell| cell.rem_euclid(BLOCK_CELLS) as usize)].into())
        })
    }

    fn measure_at(&self, place: Point) -> Measure {
        let cell_m = self.lattice.cell_m;
        let [steep, above] = [STEEP_DEGREES, ABOVE_DEGREES].map(|degrees| degrees.to_radians().tan());
        let centre = self.lattice.cell_at(place);
        let reach = (REACH_M / cell_m) as i32;
        let square = self.square(centre, reach + 1);
        let height_m = |east: i32, north: i32| square[[east, north].map(|cells| (cells + reach + 1) as usize)];

        // Tools fill the holes in a mosaic with zeros, and no real ground is so level.
        if square.iter().all(|&height_m| height_m == 0.0) {
            return Measure { steep_ha: 0.0, height_m: None, gap: Some(place) };
        }
        let mut measure = Measure { steep_ha: 0.0, height_m: None, gap: None };
        for (east, north) in (-reach..=reach).flat_map(|east| (-reach..=reach).map(move |north| (east, north))) {
            let apart_m = cell_m * f64::from(east * east + north * north).sqrt();
            let own_m = height_m(east, north);
            if apart_m > REACH_M {
                continue;
            }
            if own_m.is_nan() {
                measure.gap.get_or_insert(self.lattice.centre([centre[0] + east, centre[1] + north]));
                continue;
            }
            if apart_m <= FLOOR_REACH_M {
                measure.height_m = Some(measure.height_m.map_or(own_m, |lowest_m| lowest_m.min(own_m)));
            }
            let rise_east_m = height_m(east + 1, north) - height_m(east - 1, north);
            let rise_north_m = height_m(east, north + 1) - height_m(east, north - 1);
            let is_steep = rise_east_m.powi(2) + rise_north_m.powi(2) >= (steep * 2.0 * cell_m).powi(2);
            if is_steep && apart_m > 0.0 && own_m - height_m(0, 0) >= above * apart_m {
                measure.steep_ha += cell_m * cell_m / M2_PER_HA;
            }
        }
        measure
    }
}

/// Those of the `candidates` that are summits of their roads, highest first.
pub(crate) fn high_points(mut candidates: Vec<HighPoint>) -> Vec<HighPoint> {
    candidates.retain(|point| point.height_m >= LEAST_HIGH_M);
    candidates.sort_by(|a, b| b.height_m.total_cmp(&a.height_m));
    let mut summits = Vec::new();
    for (number, point) in candidates.iter().enumerate() {
        let overlooks = |higher: &HighPoint| {
            higher.place.distance_m(point.place) <= HIGH_POINTS_APART_M && higher.road == point.road
        };
        if !candidates[..number].iter().any(overlooks) {
            let [easting, northing] = point.place.array().map(f64::round);
            let height_m = round_to(point.height_m, 0);
            summits.push(HighPoint { road: point.road.clone(), place: Point::new(easting, northing), height_m });
        }
    }
    summits
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured(height_m: impl Fn(Point) -> f64) -> Measure {
        let places = [Point::new(25.0, 25.0)];
        let lattice = Lattice { origin: Point::default(), cell_m: CELL_M };
        let read = |centres: &[Point]| Ok::<_, ()>(centres.iter().map(|&centre| height_m(centre) as f32).collect());
        Heights::around(&places, lattice, read).unwrap().measure(&places)[0]
    }

    #[test]
    fn only_steep_ground_above_the_road_counts() {
        let hillside = |degrees: f64| move |place: Point| 500.0 + (place.easting - 25.0) * degrees.to_radians().tan();
        // On a plane, the ground that stands 11° up is a sector of the circle of 314 hectares.
        let half_angle = (11f64.to_radians().tan() / 30f64.to_radians().tan()).acos();
        let steep = measured(hillside(30.0));
        assert!((steep.steep_ha / (100.0 * half_angle) - 1.0).abs() < 0.02, "{steep:?}");
        assert_eq!((steep.height_m.map(f64::round), steep.gap), (Some(327.0), None));
        assert_eq!(measured(hillside(20.0)).steep_ha, 0.0);
        assert_eq!(measured(|place| hillside(30.0)(place).min(500.0)).steep_ha, 0.0, "a drop below the road");
    }

    #[test]
    fn missing_heights_are_a_gap_if_they_are_within_reach() {
        let ending_at = |easting: f64| measured(|place| if place.easting < easting { 5.0 } else { f64::NAN }).gap;
        assert!(ending_at(900.0).is_some_and(|gap| gap.easting > 900.0));
        assert_eq!(ending_at(1100.0), None);
        assert!(measured(|_| 0.0).gap.is_some(), "a hole that was filled with zeros");
    }
}
