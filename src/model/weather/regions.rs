//! The fixed squares that the roads cross.

use std::collections::BTreeMap;

use crate::{
    base::geo::{Point, line_length_m, midpoints},
    model::network::{Network, Segments},
};

/// The side of a region. About 120 cover the Scottish network, which is well inside the forecast service's limits.
pub(crate) const REGION_M: f64 = 25_000.0;
/// A road is followed in steps of at most this, to find the regions that it crosses.
const STEP_M: f64 = 100.0;

/// The squares of a fixed grid that the roads cross. They follow from the roads' lines, and never from their segments.
pub(crate) struct Regions {
    pub centres: Vec<Point>,
    of_link: Vec<Vec<usize>>,
    /// Each segment's region, which is always one of its link's.
    pub of_segment: Vec<usize>,
}

impl Regions {
    pub(crate) fn new(network: &Network, segments: &Segments, side_m: f64) -> Self {
        let mut squares = Squares { side_m, numbers: BTreeMap::new(), centres: Vec::new() };
        let of_link: Vec<Vec<usize>> = network.links.iter().map(|link| squares.crossed_by(&link.line)).collect();
        let mut regions = Self { centres: squares.centres, of_link, of_segment: Vec::new() };
        regions.of_segment = regions.of_each(segments);
        regions
    }

    /// The region of each of `segments`, however the network was cut into them.
    pub(super) fn of_each(&self, segments: &Segments) -> Vec<usize> {
        let nearest = |regions: &[usize], place: Point| {
            let distance_m = |region: usize| self.centres[region].distance_m(place);
            regions.iter().copied().min_by(|&a, &b| distance_m(a).total_cmp(&distance_m(b))).unwrap_or(0)
        };
        let links = segments.of_link.iter().zip(&self.of_link);
        links
            .flat_map(|(own, regions)| own.clone().map(|segment| nearest(regions, segments.middles[segment])))
            .collect()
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
}
