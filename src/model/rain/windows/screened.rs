//! One hour after quality control, with its radar read at the places that matter.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::places::Places;
use crate::{
    base::{geo::Point, numeric::round_to, time::Hour},
    model::{
        radar::raster::Raster,
        rain::{
            distribution::Rain,
            observations::{Observed, RadarAt},
            quality::{Check, Dispute, Inspection, MOST_BELIEVED_MM, Rejection, Wetter, doubt::Doubt},
        },
    },
};

/// A fixed echo further than this from every target could have raised no alert, and is not told of.
const ECHO_REACH_M: f64 = 3000.0;
const COVER_DECIMALS: i32 = 4;

pub(crate) struct Screened {
    pub hour: Hour,
    /// By station; NaN if silent or rejected.
    pub gauge_mm: Vec<f32>,
    pub gauges_used: usize,
    pub rejections: Vec<Rejection>,
    /// The number of the station of each of those.
    rejected_stations: Vec<usize>,
    pub(super) disputes: Vec<Dispute>,
    pub doubts: Vec<Doubt>,
    pub radar_frames: u32,
    /// `None` if the hour has no radar total that can be trusted.
    pub(super) radar: Option<RadarAtPlaces>,
    /// The most at any gauge or target.
    pub(super) wettest_mm: f32,
    /// By target, the rain of the 24 hours that end with it and how many are known, once that has been worked out.
    pub(super) day: OnceLock<Vec<(Rain, usize)>>,
}

pub(super) struct RadarAtPlaces {
    pub stations: Vec<RadarAt>,
    pub targets: Vec<RadarAt>,
    pub targets_covered: usize,
}

impl Screened {
    pub(super) fn new(observed: &Observed, inspection: Inspection<'_>, places: &Places) -> Self {
        let Inspection { rejected, disputes, radar, echoes, mut doubts } = inspection;
        let mut gauge_mm: Vec<f32> =
            observed.readings.iter().map(|reading| reading.map_or(f32::NAN, |reading| reading.mm)).collect();
        gauge_mm.resize(places.stations.len(), f32::NAN);
        let (rejected_stations, rejections): (Vec<usize>, _) = rejected.into_iter().unzip();
        for &station in &rejected_stations {
            gauge_mm[station] = f32::NAN;
        }
        doubts.extend(Doubt::disagreements(&disputes, &places.stations));
        doubts.extend(worst_echo(&echoes, &places.targets));
        let radar = radar.map(|total_mm| RadarAtPlaces::read(&total_mm, places));
        let radar_mm = radar.iter().flat_map(|radar| &radar.targets).map(|at| at.sharp_mm);
        Self {
            hour: observed.hour,
            gauges_used: gauge_mm.iter().filter(|mm| !mm.is_nan()).count(),
            wettest_mm: gauge_mm.iter().copied().chain(radar_mm).fold(0.0, f32::max),
            gauge_mm,
            rejections,
            rejected_stations,
            disputes,
            doubts,
            radar_frames: observed.radar.frames,
            radar,
            day: OnceLock::new(),
        }
    }

    /// Whether the radar covers any station or target.
    pub(crate) fn has_radar(&self) -> bool {
        let Some(radar) = &self.radar else { return false };
        radar.targets_covered > 0 || radar.stations.iter().any(RadarAt::is_covered)
    }

    /// The share of the targets.
    pub(crate) fn radar_cover(&self) -> f64 {
        let share = |radar: &RadarAtPlaces| radar.targets_covered as f64 / radar.targets.len().max(1) as f64;
        round_to(self.radar.as_ref().map_or(0.0, share), COVER_DECIMALS)
    }

    pub(super) fn rejection_of(&self, station: usize) -> Option<&Rejection> {
        let position = self.rejected_stations.binary_search(&station).ok()?;
        Some(&self.rejections[position])
    }

    /// A gauge's reading even if the radar has denied it, for one that has since gone on disagreeing.
    pub(super) fn insisted_mm(&self, station: usize) -> f32 {
        match self.rejection_of(station) {
            Some(&Rejection { check: Check::Radar, rain_mm, .. }) if rain_mm <= MOST_BELIEVED_MM => rain_mm as f32,
            _ => self.gauge_mm[station],
        }
    }

    pub(super) fn disputes_with(&self, wetter: Wetter) -> impl Iterator<Item = usize> {
        self.disputes.iter().filter(move |dispute| dispute.wetter == wetter).map(|dispute| dispute.station)
    }

    pub(super) fn gauges_stand_still(&self) -> bool {
        self.doubts.contains(&Doubt::GaugesStandStill)
    }
}

fn worst_echo(echoes: &[(Point, f32)], targets: &[Point]) -> Option<Doubt> {
    let is_on_a_road = |cell: Point| targets.iter().any(|target| target.distance_m(cell) <= ECHO_REACH_M);
    let on_roads = echoes.iter().filter(|&&(cell, _)| is_on_a_road(cell));
    on_roads.max_by(|(_, one), (_, other)| one.total_cmp(other)).map(|&(cell, mm)| Doubt::fixed_echo(cell, mm))
}

impl RadarAtPlaces {
    fn read(total_mm: &Raster, places: &Places) -> Self {
        let (stations, targets): (_, Vec<RadarAt>) = rayon::join(
            || places.stations.par_iter().map(|station| RadarAt::read(total_mm, station.place)).collect(),
            || places.targets.par_iter().map(|&target| RadarAt::read(total_mm, target)).collect(),
        );
        Self { stations, targets_covered: targets.iter().filter(|at| at.is_covered()).count(), targets }
    }
}
