//! Positions on the British National Grid (EPSG:27700).

use std::{ops::RangeInclusive, sync::LazyLock};

use proj4rs::{Proj, transform::transform};
use serde::{Deserialize, Serialize};

use super::numeric::round_to;

/// The Ordnance Survey's projection with its seven-parameter shift from WGS 84, good to about 5 m.
const NATIONAL_GRID: &str = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy \
                             +towgs84=446.448,-125.157,542.06,0.1502,0.247,0.8421,-20.4894 +units=m";

static GRID: LazyLock<Proj> = LazyLock::new(|| projection(NATIONAL_GRID));
static WGS_84: LazyLock<Proj> = LazyLock::new(|| projection("+proj=longlat +datum=WGS84"));

/// Beyond these degrees the grid cannot measure distances.
const LATITUDES: RangeInclusive<f64> = 35.0..=72.0;
const LONGITUDES: RangeInclusive<f64> = -25.0..=20.0;
/// No grid has a coordinate this large.
pub(crate) const BEYOND_ANY_GRID_M: f64 = 1e8;
/// About 0.1 m.
const DEGREE_DECIMALS: i32 = 6;

fn projection(definition: &str) -> Proj {
    Proj::from_proj_string(definition).expect("a constant definition")
}

/// A position in metres on a flat map: in the daemon, the British National Grid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Point {
    /// Metres east of the origin.
    pub easting: f64,
    /// Metres north of the origin.
    pub northing: f64,
}

impl Point {
    /// The position with these coordinates in metres.
    pub const fn new(easting: f64, northing: f64) -> Self {
        Self { easting, northing }
    }

    /// Projects WGS 84 degrees. `None` for a place too far from Britain for the grid to measure distances.
    ///
    /// ```
    /// let ben_nevis = trunkwatch::Point::from_degrees(56.7969, -5.0036).unwrap();
    /// assert_eq!((ben_nevis.easting / 1000.0) as u32, 216);
    /// ```
    pub fn from_degrees(latitude: f64, longitude: f64) -> Option<Self> {
        if !LATITUDES.contains(&latitude) || !LONGITUDES.contains(&longitude) {
            return None;
        }
        let mut point = (longitude.to_radians(), latitude.to_radians(), 0.0);
        transform(&WGS_84, &GRID, &mut point).ok()?;
        let (easting, northing, _) = point;
        Some(Self::new(easting, northing))
    }

    /// `[longitude, latitude]` in WGS 84 degrees, to about 0.1 m.
    pub(crate) fn longitude_latitude(self) -> [f64; 2] {
        let mut point = (self.easting, self.northing, 0.0);
        if transform(&GRID, &WGS_84, &mut point).is_err() {
            return [f64::NAN; 2];
        }
        let (longitude, latitude, _) = point;
        [longitude, latitude].map(|radians| round_to(radians.to_degrees(), DEGREE_DECIMALS))
    }

    pub(crate) fn distance_m(self, other: Self) -> f64 {
        let east = self.easting - other.easting;
        let north = self.northing - other.northing;
        (east * east + north * north).sqrt()
    }

    /// The position `share` of the way to `other`.
    pub(crate) fn towards(self, other: Self, share: f64) -> Self {
        Self::new(
            self.easting + (other.easting - self.easting) * share,
            self.northing + (other.northing - self.northing) * share,
        )
    }

    pub(crate) fn array(self) -> [f64; 2] {
        [self.easting, self.northing]
    }
}

/// A rectangle on the grid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bounds {
    pub south_west: Point,
    pub north_east: Point,
}

impl Bounds {
    /// The smallest rectangle round `points`, widened on each side. With no points it contains nothing.
    pub(crate) fn around(points: impl IntoIterator<Item = Point>, margin_m: f64) -> Self {
        let mut low = Point::new(f64::MAX, f64::MAX);
        let mut high = Point::new(f64::MIN, f64::MIN);
        for point in points {
            low = Point::new(low.easting.min(point.easting - margin_m), low.northing.min(point.northing - margin_m));
            high = Point::new(high.easting.max(point.easting + margin_m), high.northing.max(point.northing + margin_m));
        }
        Self { south_west: low, north_east: high }
    }

    pub(crate) fn width_m(&self) -> f64 {
        self.north_east.easting - self.south_west.easting
    }

    pub(crate) fn height_m(&self) -> f64 {
        self.north_east.northing - self.south_west.northing
    }
}

pub(crate) fn line_length_m(line: &[Point]) -> f64 {
    line.windows(2).map(|pair| pair[0].distance_m(pair[1])).sum()
}

/// The middles of `count` equal pieces of a line that has at least two points.
pub(crate) fn midpoints(line: &[Point], count: usize) -> Vec<Point> {
    let step_m = line_length_m(line) / count as f64;
    let length_m = |leg: usize| line[leg].distance_m(line[leg + 1]);
    let last_leg = line.len().saturating_sub(2);
    let mut leg = 0;
    let mut before_leg_m = 0.0;
    let mut middles = Vec::with_capacity(count);
    for piece in 0..count {
        let along_m = (piece as f64 + 0.5) * step_m;
        let mut leg_m = length_m(leg);
        while leg < last_leg && before_leg_m + leg_m < along_m {
            before_leg_m += leg_m;
            leg += 1;
            leg_m = length_m(leg);
        }
        let share = if leg_m > 0.0 { (along_m - before_leg_m) / leg_m } else { 0.0 };
        middles.push(line[leg].towards(line[leg + 1], share));
    }
    middles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn projection_matches_the_ordnance_survey_worked_example() {
        // Caister water tower: 52°39'28.8282"N 1°42'57.8663"E in ETRS89.
        let point = Point::from_degrees(52.658_007_833, 1.716_073_972).unwrap();
        assert!(point.distance_m(Point::new(651_409.8, 313_177.5)) < 5.0, "{point:?}");
        let [longitude, latitude] = point.longitude_latitude();
        assert!((longitude - 1.716_074).abs() < 2e-6 && (latitude - 52.658_008).abs() < 2e-6);
        assert_eq!(Point::from_degrees(36.86, -76.29), None);
    }

    #[test]
    fn midpoints_follow_the_line_round_corners_and_repeated_points() {
        let line = [Point::new(0.0, 0.0), Point::new(0.0, 0.0), Point::new(10.0, 0.0), Point::new(10.0, 10.0)];
        assert_eq!(midpoints(&line, 2), [Point::new(5.0, 0.0), Point::new(10.0, 5.0)]);
    }
}
