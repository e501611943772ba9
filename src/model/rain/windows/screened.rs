//! One hour after quality control, with its radar read at the places that matter.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::places::Places;
use crate::{
    base::time::Hour,
    model::{
        radar::raster::Raster,
        rain::{
            distribution::Rain,
            observations::{Observed, RadarAt, Station},
            quality::Rejection,
        },
    },
};

pub(crate) struct Screened {
    pub hour: Hour,
    /// By station; NaN if silent or rejected.
    pub gauge_mm: Vec<f32>,
    pub gauges_used: usize,
    pub rejections: Vec<Rejection>,
    pub radar_frames: u32,
    /// `None` if the hour has no radar total.
    pub(super) radar: Option<RadarAtPlaces>,
    /// By target, the rain of the 24 hours that end with it and how many are known, once that has been worked out.
    pub(super) day: OnceLock<Vec<(Rain, usize)>>,
}

pub(super) struct RadarAtPlaces {
    pub stations: Vec<RadarAt>,
    pub targets: Vec<RadarAt>,
}

impl Screened {
    /// `rejected` is by station number.
    pub(super) fn new(observed: &Observed, rejected: Vec<(usize, Rejection)>, places: &Places) -> Self {
        let mut gauge_mm: Vec<f32> =
            observed.readings.iter().map(|reading| reading.map_or(f32::NAN, |reading| reading.mm)).collect();
        gauge_mm.resize(places.stations.len(), f32::NAN);
        for &(station, _) in &rejected {
            gauge_mm[station] = f32::NAN;
        }
        Self {
            hour: observed.hour,
            gauges_used: gauge_mm.iter().filter(|mm| !mm.is_nan()).count(),
            gauge_mm,
            rejections: rejected.into_iter().map(|(_, rejection)| rejection).collect(),
            radar_frames: observed.radar.frames,
            radar: observed.radar.total_mm.as_ref().map(|total_mm| RadarAtPlaces::read(total_mm, places)),
            day: OnceLock::new(),
        }
    }

    /// Whether the radar covers any station or target.
    pub(crate) fn has_radar(&self) -> bool {
        let Some(radar) = &self.radar else { return false };
        radar.stations.iter().chain(&radar.targets).any(RadarAt::is_covered)
    }

    pub(super) fn has_rejected(&self, station: &Station) -> bool {
        self.rejections.iter().any(|rejection| rejection.station == station.id)
    }
}

impl RadarAtPlaces {
    fn read(total_mm: &Raster, places: &Places) -> Self {
        let (stations, targets) = rayon::join(
            || places.stations.par_iter().map(|station| RadarAt::read(total_mm, station.place)).collect(),
            || places.targets.par_iter().map(|&target| RadarAt::read(total_mm, target)).collect(),
        );
        Self { stations, targets }
    }
}
