//! The spots at which each link's weather is judged, and those for which a forecast is asked.

use std::{collections::BTreeMap, ops::Range};

use super::{Regions, Spot};
use crate::{
    base::{
        geo::{Point, midpoints},
        numeric::mean,
    },
    model::network::{Network, SEGMENT_M},
};

/// In each region that a link crosses, its lowest and its highest kilometre. Without heights, its middle one.
pub(crate) struct Roadside {
    pub spots: Vec<Spot>,
    /// For each spot.
    pub regions: Vec<usize>,
    of_link: Vec<Range<usize>>,
    /// The network's passes, highest first, and then its bridges.
    pub exposed: Vec<Spot>,
}

impl Roadside {
    pub(crate) fn new(network: &Network, regions: &Regions) -> Self {
        // The length of the network's own segments must make no difference.
        let kilometres = network.cut(SEGMENT_M);
        let heights_m = network.heights_m(&kilometres);
        let region_of = regions.of_each(&kilometres);
        let spot = |km: usize| Spot { place: kilometres.middles[km], height_m: heights_m[km] };

        let mut roadside = Self { spots: Vec::new(), regions: Vec::new(), of_link: Vec::new(), exposed: Vec::new() };
        for own in &kilometres.of_link {
            let first = roadside.spots.len();
            let mut by_region: BTreeMap<usize, Vec<Spot>> = BTreeMap::new();
            own.clone().for_each(|km| by_region.entry(region_of[km]).or_default().push(spot(km)));
            for (region, spots) in by_region {
                roadside.spots.extend(extremes(&spots));
                roadside.regions.resize(roadside.spots.len(), region);
            }
            roadside.of_link.push(first..roadside.spots.len());
        }

        let passes = network.high_points(&kilometres).into_iter();
        roadside.exposed.extend(passes.map(|pass| Spot { place: pass.place, height_m: Some(pass.height_m) }));
        let bridges = network.links.iter().filter(|link| link.bridge).flat_map(|link| midpoints(&link.line, 1));
        roadside.exposed.extend(bridges.map(|place| Spot { place, height_m: None }));
        roadside
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = Point> {
        self.spots.iter().map(|spot| spot.place)
    }

    /// For each link, the values of its spots. `None` unless at least half of them have one.
    pub(crate) fn along_links<T: Copy>(&self, by_spot: &[Option<T>]) -> impl Iterator<Item = Option<Vec<T>>> {
        self.of_link.iter().map(move |own| {
            let known: Vec<T> = by_spot[own.clone()].iter().flatten().copied().collect();
            (known.len() * 2 >= own.len()).then_some(known)
        })
    }

    /// In each region, the spot that lies most nearly in the midst of the others.
    pub(crate) fn one_in_each_region(&self) -> Vec<Spot> {
        let mut by_region: BTreeMap<usize, Vec<Spot>> = BTreeMap::new();
        for (&spot, &region) in self.spots.iter().zip(&self.regions) {
            by_region.entry(region).or_default().push(spot);
        }
        let midmost = |spots: Vec<Spot>| {
            let along = |axis: usize| mean(&Vec::from_iter(spots.iter().map(|spot| spot.place.array()[axis])));
            let midst = Point::new(along(0), along(1));
            spots.into_iter().min_by(|a, b| a.place.distance_m(midst).total_cmp(&b.place.distance_m(midst)))
        };
        by_region.into_values().filter_map(midmost).collect()
    }
}

/// Of at least one spot, in order along a link.
fn extremes(spots: &[Spot]) -> Vec<Spot> {
    let mut by_height: Vec<Spot> = spots.iter().copied().filter(|spot| spot.height_m.is_some()).collect();
    by_height.sort_by(|a, b| a.height_m.unwrap_or(0.0).total_cmp(&b.height_m.unwrap_or(0.0)));
    match by_height[..] {
        [] => vec![spots[spots.len() / 2]],
        [lowest, .., highest] if lowest.height_m < highest.height_m => vec![lowest, highest],
        _ => vec![by_height[by_height.len() / 2]],
    }
}
