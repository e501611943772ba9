//! Where a map's cells lie, and which of them the roads cross.

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;

use crate::base::{
    geo::{Bounds, Point},
    text::{key, quoted},
};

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
            27700 | 7405 => Ok(Self::NationalGrid),
            4326 | 4258 => Ok(Self::Degrees),
            _ => Self::refuse(&format!("EPSG:{epsg}")),
        }
    }

    /// From well-known text or a bare name.
    pub(super) fn of_text(text: &str) -> Result<Self> {
        let words = key(text);
        let has = |names: &[&str]| names.iter().any(|name| words.contains(name));
        let in_degrees = !has(&["projcs", "projcrs"]) && has(&["geogcs", "geogcrs", "geographic"]);
        let osgb_mercator = has(&["osgb", "airy"]) && has(&["400000"]) && has(&["100000"]);
        match in_degrees {
            _ if words.is_empty() => Ok(Self::Unnamed),
            false if osgb_mercator || has(&["britishnationalgrid", "epsg27700"]) => Ok(Self::NationalGrid),
            true if !has(&["osgb"]) && has(&["wgs84", "wgs1984", "etrs"]) => Ok(Self::Degrees),
            _ => Self::refuse(&quoted(text.split('"').nth(1).unwrap_or(text))),
        }
    }

    pub(super) fn refuse(name: &str) -> Result<Self> {
        bail!("the coordinate system is {name}; save it as British National Grid (EPSG:27700) or WGS 84 (EPSG:4326)")
    }
}

pub(super) struct Placement {
    pub system: System,
    pub cols: u64,
    pub rows: u64,
    /// The outer corner of the first cell.
    pub corner: [f64; 2],
    /// From one column to the next, and from one row to the next. The second is negative when north is at the top.
    pub step: [f64; 2],
}

/// A cell that a point lies on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Crossing {
    pub row: u64,
    pub col: u64,
    pub point: usize,
}

impl Placement {
    /// In the order of the rows. It is an error if there are none.
    pub(super) fn crossings(&self, points: &[Point]) -> Result<Vec<Crossing>> {
        ensure!(
            self.corner.iter().all(|value| value.is_finite()) && self.step.iter().all(|step| step.is_normal()),
            "its corner or cell size is zero or not a number"
        );
        let on_map =
            |place: &Point| if self.system == System::Degrees { place.longitude_latitude() } else { place.array() };
        let crossing = |(point, place): (usize, &Point)| {
            let position = on_map(place);
            let cell = |axis: usize, count: u64| {
                let along = (position[axis] - self.corner[axis]) / self.step[axis];
                (0.0..count as f64).contains(&along).then_some(along as u64)
            };
            Some(Crossing { row: cell(1, self.rows)?, col: cell(0, self.cols)?, point })
        };
        let mut found: Vec<Crossing> = points.par_iter().enumerate().filter_map(crossing).collect();
        if found.is_empty() {
            let [x, y] = self.corner;
            let far = Point::new(x + self.step[0] * self.cols as f64, y + self.step[1] * self.rows as f64);
            let roads = points.iter().map(on_map).map(|[x, y]| Point::new(x, y));
            let hint = match self.system {
                System::Unnamed if x.abs() <= 180.0 && y.abs() <= 90.0 => {
                    "; it names no coordinate system, so the National Grid was assumed, but it looks to be in degrees"
                }
                System::Unnamed => "; it names no coordinate system, so the National Grid was assumed",
                _ => "",
            };
            bail!(
                "the map misses the network: no road crosses it. It covers {}, and the roads {}{hint}",
                extent(Bounds::around([Point::new(x, y), far], 0.0)),
                extent(Bounds::around(roads, 0.0))
            );
        }
        found.sort_unstable();
        Ok(found)
    }
}

fn extent(Bounds { south_west, north_east }: Bounds) -> String {
    let corner =
        |place: Point| place.array().map(|value| crate::base::numeric::significant(value, 5).to_string()).join(", ");
    format!("({}) to ({})", corner(south_west), corner(north_east))
}
