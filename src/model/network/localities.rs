//! A network's ground, laid on its segments.

use std::collections::HashMap;

use rayon::prelude::*;

use super::{
    Network, Segments,
    ground::{Locality, Terrain, built_in_heights, built_in_high_points, built_in_steep_ha, survey::HighPoint},
    index::PointIndex,
    road_key,
};
use crate::base::geo::Point;

/// A built-in place goes to the nearest segment of its own road within the first, or else of any road within the second.
const OWN_ROAD_REACH_M: f64 = 4000.0;
const ANY_ROAD_REACH_M: f64 = 1500.0;

impl Network {
    /// For each of `segments`, however the network was cut into them.
    pub(crate) fn localities(&self, segments: &Segments) -> Vec<Locality> {
        let steep_ha: Vec<f64> = match &self.ground.terrain {
            Terrain::BuiltIn => self.built_in_steep_ha(segments),
            Terrain::Off => Vec::new(),
            Terrain::Surveyed(survey) => self.recut(&survey.steep_ha, segments).into_iter().map(f64::from).collect(),
        };
        let locality = |(segment, &middle): (usize, &Point)| Locality {
            annual_mm: self.ground.annual_rain.annual_mm(middle),
            aadf: self.links[segments.link_of(segment)].aadf,
            steep_ha: steep_ha.get(segment).copied().unwrap_or(0.0),
        };
        segments.middles.par_iter().enumerate().map(locality).collect()
    }

    /// From a value for each of the network's own segments, the one at the middle of each of `segments`.
    fn recut<T: Copy + Default>(&self, values: &[T], segments: &Segments) -> Vec<T> {
        let mut recut = Vec::with_capacity(segments.middles.len());
        for (own, wanted) in self.segments().of_link.iter().zip(&segments.of_link) {
            let under = |piece: usize| own.start + (2 * piece + 1) * own.len() / (2 * wanted.len());
            recut.extend((0..wanted.len()).map(|piece| values.get(under(piece)).copied().unwrap_or_default()));
        }
        recut
    }

    pub(crate) fn built_in_steep_ha(&self, segments: &Segments) -> Vec<f64> {
        built_in_steep_ha(&segments.length_km, self.segment_finder(segments))
    }

    /// The road's height on each of `segments`. Where a user's map has none, the built-in table may.
    pub(crate) fn heights_m(&self, segments: &Segments) -> Vec<Option<f64>> {
        let surveyed = match &self.ground.terrain {
            Terrain::BuiltIn => Vec::new(),
            Terrain::Off => return vec![None; segments.middles.len()],
            Terrain::Surveyed(survey) => self.recut(&survey.heights_m, segments),
        };
        let table = built_in_heights();
        let index = PointIndex::new(table.iter().map(|row| row.place));
        let height_m = |(segment, &middle): (usize, &Point)| {
            let road = road_key(&self.links[segments.link_of(segment)].road);
            let mut near = index.by_distance(middle).take_while(|&(_, apart_m)| apart_m <= OWN_ROAD_REACH_M);
            let on_own_road = near.find(|&(row, _)| road_key(&table[row].road) == road).map(|(row, _)| row);
            let built_in = on_own_road.or_else(|| index.nearest_within(middle, ANY_ROAD_REACH_M));
            surveyed.get(segment).copied().flatten().map(f64::from).or(built_in.map(|row| table[row].height_m))
        };
        segments.middles.iter().enumerate().map(height_m).collect()
    }

    /// Highest first.
    pub(crate) fn high_points(&self, segments: &Segments) -> Vec<HighPoint> {
        match &self.ground.terrain {
            Terrain::BuiltIn => {
                let segment_for = self.segment_finder(segments);
                let is_on_network = |point: &HighPoint| segment_for(&point.road, point.place).is_some();
                built_in_high_points().into_iter().filter(is_on_network).collect()
            }
            Terrain::Off => Vec::new(),
            Terrain::Surveyed(survey) => survey.high_points.clone(),
        }
    }

    fn segment_finder(&self, segments: &Segments) -> impl Fn(&str, Point) -> Option<usize> {
        let index = PointIndex::new(segments.middles.iter().copied());
        let roads: Vec<String> = self.links.iter().map(|link| road_key(&link.road)).collect();
        let road_ends = self.road_ends(&roads, segments);
        move |road, place| {
            let road = road_key(road);
            let near = index.by_distance(place).take_while(|&(_, apart_m)| apart_m <= OWN_ROAD_REACH_M);
            let on_own_road =
                near.map(|(segment, _)| segment).find(|&segment| roads[segments.link_of(segment)] == road);
            let segment = on_own_road.or_else(|| index.nearest_within(place, ANY_ROAD_REACH_M))?;
            // Where the network stops and the real road goes on, its ground must not pile up on the last segment.
            let is_beyond = |&(last, end): &(usize, Point)| {
                let middle = segments.middles[last];
                let on_at_end_m2 = middle.distance_m(end).powi(2) + end.distance_m(place).powi(2);
                last == segment && middle.distance_m(place).powi(2) > on_at_end_m2
            };
            (!road_ends.iter().any(is_beyond)).then_some(segment)
        }
    }

    /// The segments at which a road stops, each with the place where it does. `roads` has each link's.
    fn road_ends(&self, roads: &[String], segments: &Segments) -> Vec<(usize, Point)> {
        let mut by_node: HashMap<(&str, usize), Vec<(usize, Point)>> = HashMap::new();
        for ((link, road), own) in self.links.iter().zip(roads).zip(&segments.of_link) {
            let ends = [(own.start, link.line[0]), (own.end - 1, link.line[link.line.len() - 1])];
            for (node, end) in link.ends.into_iter().zip(ends) {
                by_node.entry((road, node)).or_default().push(end);
            }
        }
        by_node.into_values().filter(|ends| ends.len() == 1).flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        base::numeric::{dot, peak},
        model::network::{
            build::{Drawn, assemble},
            schematic::schematic,
        },
    };

    #[test]
    fn the_steep_ground_is_as_much_however_the_roads_are_cut_and_lies_in_the_glens() {
        let network = schematic();
        let in_all = |segments: Segments| dot(&network.built_in_steep_ha(&segments), &segments.length_km);
        assert!((in_all(network.cut(300.0)) / in_all(network.segments()) - 1.0).abs() < 0.01);

        let segments = network.segments();
        let (localities, index) = (network.localities(&segments), PointIndex::new(segments.middles.iter().copied()));
        let steep_ha = |easting, northing| localities[index.nearest(Point::new(easting, northing)).unwrap().0].steep_ha;
        assert!(steep_ha(223_800.0, 707_000.0) > 50.0, "the Rest and Be Thankful");
        assert_eq!(steep_ha(290_000.0, 664_500.0), 0.0, "the M8 at Harthill");
        assert_eq!(network.high_points(&segments)[0].road, "A9", "Drumochter");
    }

    #[test]
    fn a_road_that_stops_in_a_glen_gets_none_of_the_ground_beyond_its_end() {
        let steep_ha = |line: &[[f64; 2]]| {
            let line = line.iter().map(|&[east_km, north_km]| Point::new(east_km * 1e3, north_km * 1e3)).collect();
            let drawn = Drawn { road: Some("A83".into()), line, ..Drawn::default() };
            let network = assemble("test", vec![drawn], &[], 1000.0).unwrap();
            peak(network.built_in_steep_ha(&network.segments()))
        };
        // No stretch of the table has more than 129 ha here.
        assert!((60.0..150.0).contains(&steep_ha(&[[223.3, 708.5], [223.6, 707.0], [224.4, 705.3]])));
    }
}
