//! The rain that is still to come on each segment, by the radar and by the weather model.
//!
//! A model knows that a storm is coming far better than where or when. So its rain is taken in several versions, each
//! moved a little, and a dry square beside a storm gets a share of the risk.
//!
//! The weights and the moves are all assumed. Showers that have yet to form are known only to the model.

use std::f64::consts::TAU;

use rayon::prelude::*;

use crate::{
    base::{geo::Point, time::Hour},
    model::{
        radar::Frame,
        rain::{
            nowcast,
            windows::{CrossCheck, gauge_to_radar},
        },
        roads::PreparedRoads,
        weather::WeatherHour,
    },
};

/// The radar's weight against the model's in each of the first hours.
const RADAR_WEIGHTS: [f64; 5] = [1.0, 0.8, 0.55, 0.3, 0.1];
/// With no model, the radar is trusted alone for this long.
const RADAR_ALONE_H: usize = 3;

/// The forecast as it stands has this weight. The rest goes to versions that are moved this far, to each point of a
/// hexagon, and that come early or late by each of these in turn.
const UNMOVED_WEIGHT: f64 = 0.4;
const MOVED_M: f64 = 25_000.0;
const LATE_BY_H: [isize; 6] = [-2, 1, -1, 2, -1, 1];

pub(crate) struct Sources<'a> {
    pub hour: Hour,
    pub frames: &'a [Frame],
    /// For each of the hours ahead.
    pub forecast: &'a [Option<WeatherHour>],
    pub cross_check: Option<CrossCheck>,
}

/// The model's rain in one hour.
struct ModelHour {
    by_segment: Vec<Option<f64>>,
    /// For each version that is moved, by region.
    moved: [Vec<Option<f64>>; LATE_BY_H.len()],
}

impl ModelHour {
    fn new(roads: &PreparedRoads, weather: &WeatherHour) -> Self {
        let moved = |version: usize| {
            let (east, north) = (TAU * version as f64 / LATE_BY_H.len() as f64).sin_cos();
            let away = |from: &Point| Point::new(from.easting + MOVED_M * east, from.northing + MOVED_M * north);
            weather.at(roads.regions.centres.iter().map(away), |point| point.rain_mm)
        };
        let by_segment = weather.at(roads.segments.middles.iter().copied(), |point| point.rain_mm);
        Self { by_segment, moved: std::array::from_fn(moved) }
    }
}

pub(super) struct ComingRain<'a> {
    region_of: &'a [usize],
    /// By segment and then by hour. NaN is unknown.
    radar_mm: Vec<Vec<f32>>,
    /// What merging did to the radar over the last hour is done to the rain that is still to come.
    radar_correction: f64,
    model: Vec<Option<ModelHour>>,
}

/// One way that a segment's coming hours may go.
pub(super) struct Version {
    pub weight: f64,
    pub hourly_mm: Vec<f64>,
}

impl<'a> ComingRain<'a> {
    pub(super) fn new(roads: &'a PreparedRoads, sources: &Sources<'_>) -> Self {
        Self {
            region_of: &roads.regions.of_segment,
            radar_mm: nowcast::hours_ahead(sources.frames, sources.hour, &roads.segments.middles, RADAR_WEIGHTS.len()),
            radar_correction: sources
                .cross_check
                .map_or(1.0, |check| gauge_to_radar(check.gauge_total_mm, check.radar_total_mm)),
            model: sources.forecast.par_iter().map(|hour| Some(ModelHour::new(roads, hour.as_ref()?))).collect(),
        }
    }

    /// At least one, with weights that sum to 1. All run as far as the first hour that is unknown.
    pub(super) fn versions(&self, segment: usize) -> Vec<Version> {
        let unmoved_mm = |lead: usize| self.model[lead].as_ref()?.by_segment[segment];
        let mut versions = vec![Version { weight: UNMOVED_WEIGHT, hourly_mm: self.blended_mm(segment, unmoved_mm) }];
        let weight = (1.0 - UNMOVED_WEIGHT) / LATE_BY_H.len() as f64;
        for (version, late_h) in LATE_BY_H.into_iter().enumerate() {
            let moved_mm = |lead: usize| {
                let earlier = self.model.get(lead.saturating_add_signed(-late_h))?.as_ref()?;
                earlier.moved[version][self.region_of[segment]]
            };
            let hourly_mm = self.blended_mm(segment, |lead| unmoved_mm(lead).map(|mm| moved_mm(lead).unwrap_or(mm)));
            // In dry weather they are all alike, and need be worked through only once.
            match versions.iter_mut().find(|other| other.hourly_mm == hourly_mm) {
                Some(same) => same.weight += weight,
                None => versions.push(Version { weight, hourly_mm }),
            }
        }
        versions
    }

    /// The next hour is lead 0.
    fn blended_mm(&self, segment: usize, by_model_mm: impl Fn(usize) -> Option<f64>) -> Vec<f64> {
        let in_hour = |lead: usize| match (self.by_radar_mm(segment, lead), by_model_mm(lead)) {
            (Some(radar), Some(model)) => Some(RADAR_WEIGHTS[lead] * radar + (1.0 - RADAR_WEIGHTS[lead]) * model),
            (Some(radar), None) if lead < RADAR_ALONE_H => Some(radar),
            (_, model) => model,
        };
        (0..self.model.len()).map_while(in_hour).collect()
    }

    fn by_radar_mm(&self, segment: usize, lead: usize) -> Option<f64> {
        let mm = self.radar_correction * f64::from(*self.radar_mm.get(segment)?.get(lead)?);
        (!mm.is_nan()).then_some(mm)
    }
}
