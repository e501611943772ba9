//! Small echoes that stand still with nothing round them, as a wind farm or a hill gives in dry weather.

use std::{
    collections::{HashSet, VecDeque},
    f64::consts::TAU,
};

use crate::{base::geo::Point, model::radar::raster::Raster};

/// A fainter echo can raise no alert.
const LEAST_MM: f32 = 0.5;
/// A cell is alone if every one of some points on a ring round it has under this share of its rain.
const RING_M: f64 = 5000.0;
const RING_POINTS: u32 = 16;
const RING_SHARE: f32 = 0.05;
/// No shower so small stays in one place for this long.
const FIXED_AFTER_H: usize = 3;

/// A cell's middle in whole metres, which is the same however a picture has been cropped.
type Spot = [i64; 2];

#[derive(Default)]
pub(super) struct Echoes {
    /// The cells that were alone in each of the last hours.
    hours: VecDeque<HashSet<Spot>>,
}

impl Echoes {
    /// Takes in the next hour, and gives the row and column of each of its cells that is a fixed echo.
    pub(super) fn fixed(&mut self, total_mm: Option<&Raster>) -> Vec<(usize, usize)> {
        let alone = total_mm.map(cells_alone).unwrap_or_default();
        self.hours.push_back(alone.iter().map(|&(_, spot)| spot).collect());
        if self.hours.len() > FIXED_AFTER_H {
            self.hours.pop_front();
        }
        let is_fixed = |spot: &Spot| self.hours.iter().filter(|hour| hour.contains(spot)).count() == FIXED_AFTER_H;
        alone.into_iter().filter(|(_, spot)| is_fixed(spot)).map(|(cell, _)| cell).collect()
    }
}

fn cells_alone(total_mm: &Raster) -> Vec<((usize, usize), Spot)> {
    let grid = total_mm.grid;
    let offset = |point: u32| {
        let (down, across) = (TAU * f64::from(point) / f64::from(RING_POINTS)).sin_cos();
        let cells = |share: f64, cell_m: f64| (share * RING_M / cell_m).round() as isize;
        (cells(down, grid.cell_height_m), cells(across, grid.cell_width_m))
    };
    let ring: Vec<(isize, isize)> = (0..RING_POINTS).map(offset).collect();
    let mut alone = Vec::new();
    for row in 0..grid.rows {
        for (col, &mm) in total_mm.row(row).iter().enumerate().filter(|&(_, &mm)| mm >= LEAST_MM) {
            // Where the ring is not known, the cell is not known to be alone.
            let is_dry = |&(down, across): &(isize, isize)| {
                total_mm.get(row as isize + down, col as isize + across) < RING_SHARE * mm
            };
            if ring.iter().all(is_dry) {
                alone.push(((row, col), spot(grid.centre(row, col))));
            }
        }
    }
    alone
}

fn spot(place: Point) -> Spot {
    place.array().map(|metres| metres.round() as i64)
}
