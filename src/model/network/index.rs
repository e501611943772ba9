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
        Self(RTree::bulk_load(points.into_iter().enumerate().map(|(i, p)| GeomWithData::new(p.array(), i)).collect()))
    }

    /// Each point's number and its distance in metres, nearest first.
    pub(crate) fn by_distance(&self, place: Point) -> impl Iterator<Item = (usize, f64)> {
        self.0.nearest_neighbor_iter_with_distance_2(place.array()).map(|(found, squared)| (found.data, squared.sqrt()))
    }

    pub(crate) fn nearest(&self, place: Point) -> Option<(usize, f64)> {
        self.0.nearest_neighbor_with_distance_2(place.array()).map(|(found, squared)| (found.data, squared.sqrt()))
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

/// With the number of its line, and its own number in that.
type Leg = GeomWithData<Line<[f64; 2]>, (usize, usize)>;

pub(crate) struct LinkIndex(RTree<Leg>);

impl LinkIndex {
    pub(crate) fn new(links: &[Link]) -> Self {
        Self::of_lines(links.iter().map(|link| &link.line[..]).enumerate())
    }

    /// Any lines, each with the number that it is to be found by.
    pub(crate) fn of_lines<'a>(lines: impl Iterator<Item = (usize, &'a [Point])>) -> Self {
        let legs = lines.flat_map(|(number, line)| {
            (line.windows(2).enumerate())
                .filter(|(_, ends)| ends[0] != ends[1])
                .map(move |(leg, ends)| GeomWithData::new(Line::new(ends[0].array(), ends[1].array()), (number, leg)))
        });
        Self(RTree::bulk_load(legs.collect()))
    }

    /// The straight legs of links within `reach_m`, nearest first. A link appears once for each leg.
    pub(crate) fn within(&self, place: Point, reach_m: f64) -> impl Iterator<Item = OnLink> {
        (self.0.nearest_neighbor_iter_with_distance_2(place.array()))
            .take_while(move |(_, squared)| *squared <= reach_m * reach_m)
            .map(move |(leg, squared)| {
                let [easting, northing] = leg.geom().nearest_point(&place.array());
                let (link, leg) = leg.data;
                OnLink { link, leg, place: Point::new(easting, northing), distance_m: squared.sqrt() }
            })
    }
}
