//! The coast of the British Isles, for maps. From Natural Earth (public domain), by way of `tools/coast.py`.

use std::sync::LazyLock;

use crate::base::geo::Point;

/// Closed rings round the land.
pub(crate) static COAST: LazyLock<Vec<Vec<Point>>> = LazyLock::new(|| {
    let rings: Vec<Vec<[f64; 2]>> =
        serde_json::from_str(include_str!("../../../assets/coast.json")).expect("a built-in file");
    let place = |&[longitude, latitude]: &[f64; 2]| Point::from_degrees(latitude, longitude);
    rings.iter().map(|ring| ring.iter().filter_map(place).collect()).collect()
});
