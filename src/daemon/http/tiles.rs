//! Which of a tile server's pictures lie under a view of the map. They are in Web Mercator, and the map is on the
//! National Grid, so each comes with the places of three of its corners. The browser fetches them itself.

use std::f64::consts::{PI, TAU};

use axum::{
    Json,
    extract::{Query, State},
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::App;
use crate::base::{geo::Point, units::M_PER_KM};

const TILE_PX: f64 = 256.0;
const EQUATOR_KM: f64 = 40_075.0;
const WHOLE_TURN_DEGREES: f64 = 360.0;
/// A coarser tile is too wide to be placed by its corners.
const LEAST_ZOOM: f64 = 7.0;
const MOST_ZOOM: f64 = 16.0;
/// No more tiles than this are given on each side of the middle one.
const FURTHEST_TILES: f64 = 8.0;

/// In kilometres.
#[derive(Deserialize)]
pub(super) struct View {
    east: f64,
    north: f64,
    width: f64,
    height: f64,
    km_per_px: f64,
}

pub(super) async fn under(State(daemon): App, Query(view): Query<View>) -> Json<Vec<Value>> {
    Json(daemon.config().http.tiles_url.as_ref().map(|url| tiles(url.expose(), &view)).unwrap_or_default())
}

fn tiles(template: &str, view: &View) -> Vec<Value> {
    let [longitude, latitude] = Point::new(view.east * M_PER_KM, view.north * M_PER_KM).longitude_latitude();
    let parallel_km = EQUATOR_KM * latitude.to_radians().cos();
    let zoom = (parallel_km / (TILE_PX * view.km_per_px)).log2().round().clamp(LEAST_ZOOM, MOST_ZOOM);
    let across = zoom.exp2();
    let column = across * (longitude / WHOLE_TURN_DEGREES + 0.5);
    let row = across * (0.5 - latitude.to_radians().tan().asinh() / TAU);
    // The two grids are turned a few degrees from each other, and so half a tile more is taken.
    let around = |middle: f64, span_km: f64| {
        let reach = (0.5 * span_km * across / parallel_km + 0.5).clamp(0.0, FURTHEST_TILES);
        (middle - reach) as u32..=(middle + reach) as u32
    };
    let corner_km = |column: u32, row: u32| {
        let latitude = (PI - TAU * f64::from(row) / across).sinh().atan().to_degrees();
        let longitude = WHOLE_TURN_DEGREES * (f64::from(column) / across - 0.5);
        Some(Point::from_degrees(latitude, longitude)?.array().map(|metres| metres / M_PER_KM))
    };
    let tile = |x: u32, y: u32| {
        let corners = [corner_km(x, y)?, corner_km(x + 1, y)?, corner_km(x, y + 1)?];
        let url =
            template.replace("{z}", &zoom.to_string()).replace("{x}", &x.to_string()).replace("{y}", &y.to_string());
        Some(json!({"url": url, "corners": corners}))
    };
    around(row, view.height).flat_map(|y| around(column, view.width).filter_map(move |x| tile(x, y))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tile_under_ben_nevis_is_the_one_that_any_slippy_map_has_there() {
        let view = View { east: 216.67, north: 771.28, width: 0.0, height: 0.0, km_per_px: 0.021 };
        let found = tiles("{z}/{x}/{y}", &view);
        let own = found.iter().find(|tile| tile["url"] == "12/1991/1259").unwrap();
        let [west, north] = [0, 1].map(|axis| own["corners"][0][axis].as_f64().unwrap());
        assert!((0.0..5.4).contains(&(view.east - west)) && (0.0..5.4).contains(&(north - view.north)), "{own}");
        for wild in [f64::NAN, f64::INFINITY, -1e300, 0.0] {
            assert!(tiles("", &View { east: wild, width: wild, km_per_px: wild, ..view }).len() < 100);
        }
    }
}
