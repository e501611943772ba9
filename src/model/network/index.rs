//! Finding the nearest of many points or lines.

use rstar::{
    RTree,
    primitives::{GeomWithData, Line},
};

use super::Link;
use crate::base::geo::Point;

/// Points that are found by their position in the list that they came from.
pub(crate) struct PointIndex(RTree<GeomWithData<[f64; 2], usize>>);

impl PointIndex {
    pub(crate) fn new(points: impl IntoIterator<Item = Point>) -> Self {
        let numbered = points.into_iter().enumerate().map(|(number, point)| GeomWithData::new(point.array(), number));
        Self(RTree::bulk_load(numbered.collect()))
    }

    /// Each point's number and its distance in metres, nearest first.
    pub(crate) fn by_distance(&self, place: Point) -> impl Iterator<Item = (usize, f64)> {
        self.0.nearest_neighbor_iter_with_distance_2(place.array()).map(|(found, squared)| (found.data, squared.sqrt()))
    }

    pub(crate) fn nearest(&self, place: Point) -> Option<(usize, f64)> {
        self.0.nearest_neighbor_with_distance_2(place.array()).map(|(found, squared)| (found.data, squared.sqrt()))
    }

    /// The number of the nearest point, unless it is further than `reach_m`.
    pub(crate) fn nearest_within(&self, place: Point, reach_m: f64) -> Option<usize> {
        let (number, distance_m) = self.nearest(place)?;
        (distance_m <= reach_m).then_some(number)
    }
}

/// The point of a link that is nearest to some place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OnLink {
    pub link: usize,
    /// The straight leg that it is on, which starts at this point of the line.
    pub leg: usize,
    pub place: Point,
    pub distance_m: f64,
}

struct LegNumber {
    line: usize,
    in_line: usize,
}

type Leg = GeomWithData<Line<[f64; 2]>, LegNumber>;

/// The straight legs of a line that have any length.
fn legs(line: usize, points: &[Point]) -> impl Iterator<Item = Leg> {
    let with_length = points.windows(2).enumerate().filter(|(_, ends)| ends[0] != ends[1]);
    with_length
        .map(move |(in_line, ends)| Leg::new(Line::new(ends[0].array(), ends[1].array()), LegNumber { line, in_line }))
}

pub(crate) struct LinkIndex(RTree<Leg>);

impl LinkIndex {
    pub(crate) fn new(links: &[Link]) -> Self {
        Self::of_lines(links.iter().map(|link| &link.line[..]).enumerate())
    }

    /// Any lines, each with the number that it is to be found by.
    pub(super) fn of_lines<'a>(lines: impl Iterator<Item = (usize, &'a [Point])>) -> Self {
        Self(RTree::bulk_load(lines.flat_map(|(number, line)| legs(number, line)).collect()))
    }

    /// The straight legs of links within `reach_m`, nearest first. A link appears once for each leg.
    pub(crate) fn within(&self, place: Point, reach_m: f64) -> impl Iterator<Item = OnLink> {
        let by_distance = self.0.nearest_neighbor_iter_with_distance_2(place.array());
        let near = by_distance.take_while(move |(_, squared)| *squared <= reach_m * reach_m);
        near.map(move |(leg, squared)| {
            let [easting, northing] = leg.geom().nearest_point(&place.array());
            OnLink {
                link: leg.data.line,
                leg: leg.data.in_line,
                place: Point::new(easting, northing),
                distance_m: squared.sqrt(),
            }
        })
    }
}
