//! The stations and the targets, which stay the same from hour to hour.

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::{
    base::geo::Point,
    model::{
        network::{ground::normals::Normals, index::PointIndex},
        rain::{
            climate::Wetness,
            kriging::{
                Gauge,
                merged::{KeptFit, KeptWeights},
            },
            observations::Station,
        },
    },
};

/// One of this many stations is all but always reporting.
const STATIONS_LISTED: usize = 6;

pub(super) struct Places {
    pub stations: Vec<Station>,
    /// Where the rain is wanted.
    pub targets: Vec<Point>,
    /// By station and by target.
    pub station_wetness: Vec<Wetness>,
    pub target_wetness: Vec<Wetness>,
    station_index: PointIndex,
    /// By target: the numbers of its nearest few stations and their distances in metres, once they are wanted.
    nearest_stations: Vec<OnceLock<Vec<(usize, f64)>>>,
    /// The first of those, which is always wanted.
    nearest_station: Vec<Option<(usize, f64)>>,
    pub weights: Option<KeptWeights>,
}

/// A target that has a working gauge within reach.
pub(super) struct Reached {
    pub target: usize,
    pub gauge_distance_m: f64,
}

impl Places {
    pub(super) fn new(stations: Vec<Station>, targets: Vec<Point>, normals: &Normals) -> Self {
        let station_index = PointIndex::new(stations.iter().map(|station| station.place));
        let nearest_station = targets.iter().map(|&target| station_index.nearest(target)).collect();
        let nearest_stations = vec![OnceLock::new(); targets.len()];
        Self {
            station_wetness: stations.iter().map(|station| Wetness::at(station.place, normals)).collect(),
            target_wetness: targets.par_iter().map(|&target| Wetness::at(target, normals)).collect(),
            stations,
            targets,
            station_index,
            nearest_stations,
            nearest_station,
            weights: None,
        }
    }

    /// Works out the weights of the merged method, once, unless they would take too much memory.
    pub(super) fn keep_weights(&mut self) {
        if self.weights.is_none() && KeptWeights::can_hold(self.stations.len(), self.targets.len()) {
            let stations: Vec<Point> = self.stations.iter().map(|station| station.place).collect();
            self.weights = KeptWeights::new(&stations, &self.targets);
        }
    }

    /// The gauges, which are by station, fitted from the kept weights. `None` if they are better solved afresh.
    pub(super) fn kept_fit(&self, gauges: &[Option<Gauge>]) -> Option<(&KeptWeights, KeptFit)> {
        let weights =
            self.weights.as_ref().filter(|_| KeptWeights::suits(gauges.iter().flatten().count(), gauges.len()))?;
        Some((weights, weights.fit(gauges)?))
    }

    /// The targets within `reach_m` of one of `gauges`, which are by station.
    pub(super) fn reached_by(&self, gauges: &[Option<Gauge>], reach_m: f64) -> Vec<Reached> {
        if gauges.iter().all(Option::is_none) {
            return Vec::new();
        }
        let reached = |target: usize| {
            let gauge_distance_m = self.gauge_distance_m(target, gauges, reach_m)?;
            Some(Reached { target, gauge_distance_m })
        };
        (0..self.targets.len()).filter_map(reached).collect()
    }

    /// The numbers of a target's nearest few stations, with their distances in metres.
    pub(super) fn nearest_stations(&self, target: usize) -> &[(usize, f64)] {
        let nearest = || self.station_index.by_distance(self.targets[target]).take(STATIONS_LISTED).collect();
        self.nearest_stations[target].get_or_init(nearest)
    }

    /// The other stations, nearest first.
    pub(super) fn stations_near(&self, station: usize) -> impl Iterator<Item = usize> {
        let by_distance = self.station_index.by_distance(self.stations[station].place);
        by_distance.map(|(other, _)| other).filter(move |&other| other != station)
    }

    /// How far a target is from the nearest of `gauges`, if that is within reach.
    fn gauge_distance_m(&self, target: usize, gauges: &[Option<Gauge>], reach_m: f64) -> Option<f64> {
        // The nearest station usually settles it, and saves a search.
        let (nearest, nearest_m) = self.nearest_station[target]?;
        if nearest_m > reach_m {
            return None;
        }
        let (_, metres) = if gauges[nearest].is_some() {
            (nearest, nearest_m)
        } else {
            let by_distance = || self.station_index.by_distance(self.targets[target]);
            let listed = self.nearest_stations(target);
            let reports = |&(station, _): &(usize, f64)| gauges[station].is_some();
            listed.iter().copied().find(reports).or_else(|| by_distance().find(reports))?
        };
        (metres <= reach_m).then_some(metres)
    }
}
