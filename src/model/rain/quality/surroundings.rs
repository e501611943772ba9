//! What a gauge is judged against: its neighbours, and the radar round it.

use crate::{
    base::{geo::Point, numeric::peak},
    model::{
        network::index::PointIndex,
        radar::raster::Raster,
        rain::observations::{Reading, Station},
    },
};

const NEIGHBOUR_REACH_M: f64 = 50_000.0;
pub(super) const NEIGHBOURS: usize = 6;
pub(super) const FEWEST_NEIGHBOURS: usize = 3;
/// More stations are listed than are used, as some will be silent.
const NEIGHBOURS_WITH_SPARES: usize = 3 * NEIGHBOURS;

/// Half the side of the box in which the radar's range is taken.
pub(super) const BOX_REACH_M: f64 = 2500.0;
/// Under this the radar counts as dry.
const DRY_RADAR_MM: f64 = 0.05;

/// For each station the numbers of the others within reach, nearest first.
pub(super) fn nearby_stations(stations: &[Station]) -> Vec<Vec<usize>> {
    let index = PointIndex::new(stations.iter().map(|station| station.place));
    let around = |(own, station): (usize, &Station)| {
        let within_reach = index.by_distance(station.place).take_while(|&(_, metres)| metres <= NEIGHBOUR_REACH_M);
        let others = within_reach.map(|(other, _)| other).filter(|&other| other != own);
        others.take(NEIGHBOURS_WITH_SPARES).collect()
    };
    stations.iter().enumerate().map(around).collect()
}

/// One hour round one gauge.
pub(super) struct Surroundings {
    pub neighbours_mm: Vec<f64>,
    /// `None` unless the radar covers the gauge.
    pub radar: Option<RadarBox>,
}

/// The radar in the gauge's own cell, and its range over the box.
#[derive(Clone, Copy)]
pub(super) struct RadarBox {
    pub own_mm: f64,
    pub low_mm: f64,
    pub high_mm: f64,
}

impl Surroundings {
    /// `nearby` are the readings of other gauges, nearest first.
    pub(super) fn new(place: Point, nearby: impl Iterator<Item = Reading>, radar: Option<&Raster>) -> Self {
        Self {
            neighbours_mm: nearby.take(NEIGHBOURS).map(|reading| reading.mm.into()).collect(),
            radar: radar.and_then(|radar| RadarBox::read(radar, place)),
        }
    }

    pub(super) fn has_enough_neighbours(&self) -> bool {
        self.neighbours_mm.len() >= FEWEST_NEIGHBOURS
    }

    pub(super) fn wettest_neighbour_mm(&self) -> f64 {
        peak(self.neighbours_mm.iter().copied())
    }

    /// One wet gauge is allowed among a full set of neighbours, and none among fewer.
    pub(super) fn are_dry(&self) -> bool {
        let wet = self.neighbours_mm.iter().filter(|&&mm| mm > 0.0).count();
        let neighbours_are_dry = self.has_enough_neighbours() && wet * NEIGHBOURS <= self.neighbours_mm.len();
        neighbours_are_dry && self.radar.is_none_or(|radar| radar.high_mm < DRY_RADAR_MM)
    }
}

impl RadarBox {
    fn read(radar: &Raster, place: Point) -> Option<Self> {
        let own_mm = f64::from(radar.cell_at(place));
        if own_mm.is_nan() {
            return None;
        }
        let mut found = Self { own_mm, low_mm: f64::MAX, high_mm: 0.0 };
        for mm in radar.near(place, BOX_REACH_M) {
            found.low_mm = found.low_mm.min(mm.into());
            found.high_mm = found.high_mm.max(mm.into());
        }
        Some(found)
    }
}
