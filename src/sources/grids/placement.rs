//! Where a map's cells lie, and which of them some places lie on.

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;

use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::significant,
        text::{key, quoted},
    },
    model::network::ground::lattice::Lattice,
};

// Codes of the EPSG register.
const NATIONAL_GRID: u16 = 27_700;
const NATIONAL_GRID_WITH_HEIGHTS: u16 = 7405;
const WGS_84: u16 = 4326;
const ETRS89: u16 = 4258;

/// What programs write as the name of a system that they do not know.
const NO_NAMES: [&str; 6] = ["", "unknown", "unnamed", "undefined", "undefinedsrs", "undefinedcartesiansrs"];

const M_PER_DEGREE_OF_LATITUDE: f64 = 111_300.0;
/// The significant digits of a map's extent in a message.
const EXTENT_DIGITS: i32 = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum System {
    NationalGrid,
    /// WGS 84 or ETRS89, which differ by less than a metre.
    Degrees,
    /// The file does not say, and so is taken to be on the National Grid.
    Unnamed,
}

impl System {
    pub(super) fn of_code(epsg: u16) -> Result<Self> {
        match epsg {
            NATIONAL_GRID | NATIONAL_GRID_WITH_HEIGHTS => Ok(Self::NationalGrid),
            WGS_84 | ETRS89 => Ok(Self::Degrees),
            _ => Self::refuse(&format!("EPSG:{epsg}")),
        }
    }

    /// From well-known text or a bare name.
    pub(super) fn of_text(text: &str) -> Result<Self> {
        let words = key(text);
        let is_local = ["localcs", "engcrs"].iter().any(|kind| words.starts_with(kind));
        let name = key(text.split('"').nth(1).filter(|_| is_local).unwrap_or(text));
        if NO_NAMES.contains(&name.as_str()) {
            return Ok(Self::Unnamed);
        }
        let has_any = |names: &[&str]| names.iter().any(|name| words.contains(name));
        let in_degrees = !has_any(&["projcs", "projcrs"]) && has_any(&["geogcs", "geogcrs", "geographic"]);
        // Without its name, the National Grid is known by its datum and its false origin.
        let has_false_origin = words.contains("400000") && words.contains("100000");
        let is_osgb_mercator = has_any(&["osgb", "airy"]) && has_false_origin;
        if !in_degrees && (is_osgb_mercator || has_any(&["britishnationalgrid", "epsg27700"])) {
            return Ok(Self::NationalGrid);
        }
        if in_degrees && !words.contains("osgb") && has_any(&["wgs84", "wgs1984", "etrs"]) {
            return Ok(Self::Degrees);
        }
        let name = text.split('"').nth(1).unwrap_or(text);
        Self::refuse(&quoted(name))
    }

    /// The x and y of a place.
    fn position(self, place: Point) -> [f64; 2] {
        if self == Self::Degrees { place.longitude_latitude() } else { place.array() }
    }

    fn refuse(name: &str) -> Result<Self> {
        bail!("the coordinate system is {name}; save it as British National Grid (EPSG:27700) or WGS 84 (EPSG:4326)")
    }
}

/// A map's columns or its rows, in the units of its system.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub count: u64,
    /// The outer edge of the first.
    pub start: f64,
    /// From one to the next. For rows it is negative when north is at the top.
    pub step: f64,
}

impl Axis {
    fn is_sound(self) -> bool {
        self.start.is_finite() && self.step.is_normal()
    }

    fn end(self) -> f64 {
        self.start + self.step * self.count as f64
    }

    fn index_of(self, position: f64) -> Option<u64> {
        let along = (position - self.start) / self.step;
        (0.0..self.count as f64).contains(&along).then_some(along as u64)
    }
}

/// The outer corner of the first cell, and the steps to the next column and the next row.
#[derive(Clone, Copy)]
pub(super) struct Transform {
    x: f64,
    y: f64,
    step_x: f64,
    step_y: f64,
}

impl Transform {
    /// From the six numbers in GDAL's order.
    pub(super) fn upright([x, step_x, shear_x, y, shear_y, step_y]: [f64; 6]) -> Result<Self> {
        ensure!(shear_x == 0.0 && shear_y == 0.0, "the map is rotated; save it with north at the top");
        Ok(Self { x, y, step_x, step_y })
    }

    pub(super) fn placing(self, system: System, cols: u32, rows: u32) -> Result<Placement> {
        let cols = Axis { count: cols.into(), start: self.x, step: self.step_x };
        let rows = Axis { count: rows.into(), start: self.y, step: self.step_y };
        Placement { system, cols, rows }.checked()
    }
}

pub(super) struct Placement {
    pub system: System,
    pub cols: Axis,
    pub rows: Axis,
}

/// A cell that a point lies on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Crossing {
    pub row: u64,
    pub col: u64,
    pub point: usize,
}

impl Placement {
    pub(super) fn checked(self) -> Result<Self> {
        ensure!(self.cols.is_sound() && self.rows.is_sound(), "its corner or cell size is zero or not a number");
        Ok(self)
    }

    fn row_and_col(&self, place: Point) -> Option<(u64, u64)> {
        let [x, y] = self.system.position(place);
        self.rows.index_of(y).zip(self.cols.index_of(x))
    }

    pub(super) fn holds(&self, place: Point) -> bool {
        self.row_and_col(place).is_some()
    }

    /// In the order of the rows.
    pub(super) fn crossings(&self, points: &[Point]) -> Vec<Crossing> {
        let crossing = |(point, &place)| self.row_and_col(place).map(|(row, col)| Crossing { row, col, point });
        let mut found: Vec<Crossing> = points.par_iter().enumerate().filter_map(crossing).collect();
        found.par_sort_unstable();
        found
    }

    pub(super) fn lattice(&self) -> Lattice {
        let height = self.rows.step.abs();
        match self.system {
            System::Degrees => Lattice { origin: Point::default(), cell_m: height * M_PER_DEGREE_OF_LATITUDE },
            _ => Lattice {
                origin: Point::new(self.cols.start, self.rows.start),
                cell_m: height.max(self.cols.step.abs()),
            },
        }
    }

    pub(super) fn misses(&self, points: &[Point]) -> String {
        let map = extent([[self.cols.start, self.rows.start], [self.cols.end(), self.rows.end()]]);
        let roads = extent(points.iter().map(|&place| self.system.position(place)));
        let could_be_degrees = self.cols.start.abs() <= 180.0 && self.rows.start.abs() <= 90.0;
        let hint = match self.system {
            System::Unnamed if could_be_degrees => {
                "; it names no coordinate system, so the National Grid was assumed, but it looks to be in degrees"
            }
            System::Unnamed => "; it names no coordinate system, so the National Grid was assumed",
            _ => "",
        };
        format!("the map misses the network: no road crosses it. It covers {map}, and the roads {roads}{hint}")
    }
}

/// The box around some positions, in words.
fn extent(positions: impl IntoIterator<Item = [f64; 2]>) -> String {
    let bounds = Bounds::around(positions.into_iter().map(|[x, y]| Point::new(x, y)), 0.0);
    let corner = |place: Point| {
        let [x, y] = place.array().map(|value| significant(value, EXTENT_DIGITS));
        format!("({x}, {y})")
    };
    format!("{} to {}", corner(bounds.south_west), corner(bounds.north_east))
}
