//! The steep stretches, heights and high points of the Scottish trunk roads, as `tools/terrain.py` works them out.

use std::sync::LazyLock;

use serde::Deserialize;

use super::survey::{HighPoint, STEP_M};
use crate::base::{
    geo::{Point, midpoints},
    text::built_in_rows,
    units::M_PER_KM,
};

#[derive(Deserialize)]
struct SteepStretch {
    road: String,
    from_easting_km: f64,
    from_northing_km: f64,
    to_easting_km: f64,
    to_northing_km: f64,
    steep_ha: f64,
}

static STRETCHES: LazyLock<Vec<SteepStretch>> =
    LazyLock::new(|| built_in_rows(include_str!("../../../../assets/steep_stretches.csv")));

fn place(easting_km: f64, northing_km: f64) -> Point {
    Point::new(easting_km * M_PER_KM, northing_km * M_PER_KM)
}

/// For each of the segments that have these lengths. `segment_for` finds the one that stands for a place on a road.
///
/// Each stretch's steep ground is handed to the segments nearest it. So a road has as much in all, however it is drawn.
pub(crate) fn built_in_steep_ha(length_km: &[f64], segment_for: impl Fn(&str, Point) -> Option<usize>) -> Vec<f64> {
    let mut steep_ha = vec![0.0; length_km.len()];
    for stretch in STRETCHES.iter() {
        let from = place(stretch.from_easting_km, stretch.from_northing_km);
        let to = place(stretch.to_easting_km, stretch.to_northing_km);
        let length_m = from.distance_m(to);
        let parts = (length_m / STEP_M).ceil().max(1.0);
        let part_km = length_m / M_PER_KM / parts;
        let middles = midpoints(&[from, to], parts as usize);
        for segment in middles.into_iter().filter_map(|middle| segment_for(&stretch.road, middle)) {
            steep_ha[segment] += stretch.steep_ha * part_km / length_km[segment];
        }
    }
    steep_ha
}

/// Highest first.
pub(crate) fn built_in_high_points() -> Vec<HighPoint> {
    points_in(include_str!("../../../../assets/high_points.csv"))
}

/// The high points, and the height of each road every few kilometres.
pub(crate) fn built_in_heights() -> Vec<HighPoint> {
    [built_in_high_points(), points_in(include_str!("../../../../assets/road_heights.csv"))].concat()
}

fn points_in(table: &'static str) -> Vec<HighPoint> {
    let rows: Vec<(String, f64, f64, f64)> = built_in_rows(table);
    let point = |(road, east_km, north_km, height_m)| HighPoint { road, place: place(east_km, north_km), height_m };
    rows.into_iter().map(point).collect()
}
