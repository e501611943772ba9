//! Laying incidents on the links of a network.

use super::Incident;
use crate::{
    base::{geo::Point, units::M_PER_KM},
    model::network::{
        Network,
        index::{LinkIndex, OnLink},
        road_key,
    },
};

/// The road that an incident names may be this many times the reach away.
const NAMED_ROAD_REACHES: f64 = 2.0;
/// Further than any two places on the grid are apart.
const ANY_DISTANCE_M: f64 = 1e9;

/// Where something is said to be.
#[derive(Clone, Copy)]
pub(crate) struct Spot<'a> {
    pub place: Point,
    pub slack_m: f64,
    pub road: Option<&'a str>,
}

impl Spot<'_> {
    /// The named road if it is near enough, and otherwise the nearest link within the reach.
    pub(crate) fn snap(self, network: &Network, index: &LinkIndex, reach_m: f64) -> Option<OnLink> {
        let on_named_road = self.road.map(road_key).and_then(|road| {
            let mut near = index.within(self.place, NAMED_ROAD_REACHES * reach_m + self.slack_m);
            near.find(|found| road_key(&network.links[found.link].road) == road)
        });
        on_named_road.or_else(|| index.within(self.place, reach_m).next())
    }

    /// Why it cannot be placed.
    pub(crate) fn too_far(self, index: &LinkIndex, reach_m: f64) -> String {
        let nearest = index.within(self.place, ANY_DISTANCE_M).next();
        let nearest_km = nearest.map_or(0.0, |found| found.distance_m / M_PER_KM);
        format!("it is {nearest_km:.1} km from the nearest trunk road, and the limit is {reach_m} m")
    }
}

impl Incident {
    fn spot(&self) -> Spot<'_> {
        Spot { place: self.place, slack_m: self.slack_m, road: self.road.as_deref() }
    }
}

/// Lays incidents on one network.
pub(crate) struct Snapper<'a> {
    pub(super) network: &'a Network,
    index: LinkIndex,
    reach_m: f64,
}

impl<'a> Snapper<'a> {
    pub(crate) fn new(network: &'a Network, reach_m: f64) -> Self {
        Self { network, index: LinkIndex::new(&network.links), reach_m }
    }

    pub(crate) fn snap(&self, incident: &Incident) -> Option<OnLink> {
        incident.spot().snap(self.network, &self.index, self.reach_m)
    }

    pub(crate) fn too_far(&self, incident: &Incident) -> String {
        incident.spot().too_far(&self.index, self.reach_m)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        base::time::Hour,
        model::{
            incidents::tests::flood,
            network::build::{Drawn, assemble},
        },
    };

    #[test]
    fn the_named_road_wins_over_a_nearer_one() {
        let line = |road: &str, north| Drawn {
            road: Some(road.into()),
            line: vec![Point::new(0.0, north), Point::new(9000.0, north)],
            ..Drawn::default()
        };
        let network = assemble("test", vec![line("A74(M)", 0.0), line("A702", 1500.0)], &[], 1000.0).unwrap();
        let link = |north, road: Option<&str>| {
            let incident = Incident { road: road.map(Into::into), ..flood(Hour(0).end(), Point::new(500.0, north)) };
            Snapper::new(&network, 1000.0).snap(&incident).map(|found| found.link)
        };
        assert_eq!(link(1400.0, None), Some(1));
        assert_eq!(link(1400.0, Some("a74 m northbound")), Some(0));
        assert_eq!(link(1400.0, Some("B7076")), Some(1));
        assert_eq!(link(2600.0, None), None);
    }
}
