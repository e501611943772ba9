//! The weather model's view of an hour, and the fixed regions through which it reaches the roads.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    base::{
        geo::{Point, line_length_m, midpoints},
        time::Hour,
    },
    model::network::{Network, Segments, index::PointIndex},
};

/// The side of a region. About 120 cover the Scottish network, which is well inside the forecast service's limits.
pub(crate) const REGION_M: f64 = 25_000.0;
/// A weather point says nothing of places further away than this.
const REACH_M: f64 = 50_000.0;
/// A forecast older than this no longer stands for the present.
const OLDEST_H: i64 = 3;
/// A road is followed in steps of at most this, to find the regions that it crosses.
const STEP_M: f64 = 100.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct WeatherPoint {
    pub place: Point,
    pub surface_c: Option<f64>,
    /// At about 1,000 m.
    pub aloft_c: Option<f64>,
    pub gust_ms: Option<f64>,
    /// In the hour.
    pub rain_mm: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WeatherHour {
    /// The hour in whose cycle it was fetched.
    pub issued: Hour,
    pub points: Vec<WeatherPoint>,
}

impl WeatherHour {
    pub(crate) fn stands_for(&self, hour: Hour) -> bool {
        hour - self.issued <= OLDEST_H
    }

    /// Whether it has a gust, or both temperatures, for any of these places. Its rain serves only the outlook.
    pub(crate) fn reaches(&self, places: &[Point]) -> bool {
        let has = |variable| self.at(places, variable).iter().any(Option::is_some);
        has(|point| point.gust_ms) || (has(|point| point.surface_c) && has(|point| point.aloft_c))
    }

    /// One variable at each of `places`, from the nearest point that has it.
    pub(crate) fn at(&self, places: &[Point], variable: fn(&WeatherPoint) -> Option<f64>) -> Vec<Option<f64>> {
        let known: Vec<(Point, f64)> =
            self.points.iter().filter_map(|point| Some((point.place, variable(point)?))).collect();
        let index = PointIndex::new(known.iter().map(|(place, _)| *place));
        let nearest_value = |&place: &Point| {
            let (point, distance_m) = index.nearest(place)?;
            let (_, value) = known[point];
            (distance_m <= REACH_M).then_some(value)
        };
        places.iter().map(nearest_value).collect()
    }
}

/// The squares of a fixed grid that the roads cross. They follow from the roads' lines, and never from their segments.
pub(crate) struct Regions {
    pub centres: Vec<Point>,
    pub of_link: Vec<Vec<usize>>,
    /// Each segment's region, which is always one of its link's.
    pub of_segment: Vec<usize>,
}

impl Regions {
    pub(crate) fn new(network: &Network, segments: &Segments, side_m: f64) -> Self {
        let mut squares = Squares { side_m, numbers: BTreeMap::new(), centres: Vec::new() };
        let of_link: Vec<Vec<usize>> = network.links.iter().map(|link| squares.crossed_by(&link.line)).collect();
        let mut of_segment = Vec::with_capacity(segments.middles.len());
        for (range, regions) in segments.of_link.iter().zip(&of_link) {
            let middles = &segments.middles[range.clone()];
            of_segment.extend(middles.iter().map(|&middle| squares.nearest_of(regions, middle)));
        }
        Self { centres: squares.centres, of_link, of_segment }
    }

    /// For each link, the values of its regions. `None` unless at least half of them have one.
    pub(crate) fn along_links<T: Copy>(&self, by_region: &[Option<T>]) -> impl Iterator<Item = Option<Vec<T>>> {
        self.of_link.iter().map(move |regions| {
            let known: Vec<T> = regions.iter().filter_map(|&region| by_region[region]).collect();
            (known.len() * 2 >= regions.len()).then_some(known)
        })
    }
}

/// The grid's squares, numbered in the order in which they are first met.
struct Squares {
    side_m: f64,
    numbers: BTreeMap<[i64; 2], usize>,
    centres: Vec<Point>,
}

impl Squares {
    fn number_at(&mut self, place: Point) -> usize {
        let square = place.array().map(|metres| (metres / self.side_m).floor() as i64);
        *self.numbers.entry(square).or_insert_with(|| {
            let [easting, northing] = square.map(|index| (index as f64 + 0.5) * self.side_m);
            self.centres.push(Point::new(easting, northing));
            self.centres.len() - 1
        })
    }

    fn crossed_by(&mut self, line: &[Point]) -> Vec<usize> {
        let steps = (line_length_m(line) / STEP_M) as usize + 1;
        let mut crossed: Vec<usize> = midpoints(line, steps).into_iter().map(|place| self.number_at(place)).collect();
        crossed.sort_unstable();
        crossed.dedup();
        crossed
    }

    fn nearest_of(&self, squares: &[usize], place: Point) -> usize {
        let distance_m = |square: usize| self.centres[square].distance_m(place);
        squares.iter().copied().min_by(|&a, &b| distance_m(a).total_cmp(&distance_m(b))).unwrap_or(0)
    }
}
