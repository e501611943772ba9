//! Pictures and pages, as strings that need nothing from outside.

pub(crate) mod calendar;
pub(crate) mod chart;
pub(crate) mod links;
pub(crate) mod map;
mod names;
pub(crate) mod page;

use crate::base::geo::Point;

/// A line as the data of an SVG path. `at` gives a place's two coordinates in the picture.
fn path_data(line: &[Point], at: impl Fn(Point) -> String) -> String {
    let corners: Vec<String> = line.iter().copied().map(at).collect();
    format!("M{}", corners.join("L"))
}
