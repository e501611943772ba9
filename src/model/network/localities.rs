//! A network's ground, laid on its segments.

use rayon::prelude::*;

use super::{
    Network, Segments,
    ground::{Locality, Terrain, built_in_high_points, built_in_steep_ha, survey::HighPoint},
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
            Terrain::Surveyed(survey) => self.recut(&survey.steep_ha, segments),
        };
        let locality = |(segment, &middle): (usize, &Point)| Locality {
            annual_mm: self.ground.annual_rain.annual_mm(middle),
            aadf: self.links[segments.link_of(segment)].aadf,
            steep_ha: steep_ha.get(segment).copied().unwrap_or(0.0),
        };
        segments.middles.par_iter().enumerate().map(locality).collect()
    }

    /// From a value for each of the network's own segments, the one at the middle of each of `segments`.
    fn recut(&self, values: &[f32], segments: &Segments) -> Vec<f64> {
        let mut recut = Vec::with_capacity(segments.middles.len());
        for (own, wanted) in self.segments().of_link.iter().zip(&segments.of_link) {
            let under = |piece: usize| own.start + (2 * piece + 1) * own.len() / (2 * wanted.len());
            recut.extend((0..wanted.len()).map(|piece| values.get(under(piece)).copied().map_or(0.0, f64::from)));
        }
        recut
    }

    pub(crate) fn built_in_steep_ha(&self, segments: &Segments) -> Vec<f64> {
        built_in_steep_ha(&segments.length_km, self.segment_finder(segments))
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
        move |road, place| {
            let road = road_key(road);
            let near = index.by_distance(place).take_while(|&(_, apart_m)| apart_m <= OWN_ROAD_REACH_M);
            let on_own_road =
                near.map(|(segment, _)| segment).find(|&segment| roads[segments.link_of(segment)] == road);
            on_own_road.or_else(|| index.nearest_within(place, ANY_ROAD_REACH_M))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{base::numeric::dot, model::network::schematic::schematic};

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
}
