//! Scoring the methods against gauges that they were not shown.

use std::collections::BTreeMap;

use rayon::prelude::*;

pub(crate) use super::scores::Scores;
use super::{
    climate::Wetness,
    kriging::{Estimate, Gauge, Kriging, Method, Site},
    observations::{Quality, RadarAt, Reading, Station},
    scores::{Sums, Trial},
};
use crate::{
    base::numeric::round_to,
    model::{network::ground::normals::Normals, radar::raster::Raster},
};

const FOLDS: usize = 10;
/// Readings are rounded so, which takes off the noise of having been kept in single precision.
const READING_DECIMALS: i32 = 4;

/// An hour's radar in the two forms that the methods use.
pub(crate) struct Totals<'a> {
    /// The report's methods read the nearest cell of the plain mean.
    pub plain_mm: &'a Raster,
    /// `merged` reads the total that follows the motion, blurred.
    pub followed_mm: &'a Raster,
}

/// The rate of disruptions at a station, by its number, under a total in mm.
pub(crate) type Rate<'a> = &'a (dyn Fn(usize, f64) -> f64 + Sync);

/// Ten-fold cross-validation by gauge: a station's fold is its number modulo ten.
pub(crate) struct Validation<'a> {
    stations: &'a [Station],
    /// By station.
    wetness: Vec<Wetness>,
    rate: Rate<'a>,
    sums: BTreeMap<Method, MethodSums>,
}

#[derive(Clone)]
struct MethodSums {
    overall: Sums,
    by_station: Vec<Sums>,
}

/// A reading that can be scored, with each form of the radar.
struct Sample {
    station: usize,
    plain: Gauge,
    followed: Gauge,
}

impl<'a> Validation<'a> {
    pub(crate) fn new(stations: &'a [Station], normals: &Normals, rate: Rate<'a>, methods: &[Method]) -> Self {
        let empty = MethodSums { overall: Sums::default(), by_station: vec![Sums::default(); stations.len()] };
        let wetness = stations.iter().map(|station| Wetness::at(station.place, normals)).collect();
        Self { stations, wetness, rate, sums: methods.iter().map(|&method| (method, empty.clone())).collect() }
    }

    /// Scores one hour. With radar, only the gauges that it covers count, so that all methods meet the same readings.
    pub(crate) fn add_hour(&mut self, readings: &[Option<Reading>], radar: Option<&Totals<'_>>) {
        let samples: Vec<Sample> = (readings.iter().zip(self.stations).enumerate())
            .filter_map(|(number, (&reading, station))| Sample::new(number, station, reading?, radar))
            .collect();
        let folds_of = |&method: &Method| (0..FOLDS).map(move |fold| (method, fold));
        let jobs: Vec<(Method, usize)> = self.sums.keys().flat_map(folds_of).collect();
        let wetness_for = |method| (method == Method::Merged && radar.is_none()).then_some(&self.wetness[..]);
        let trials: Vec<_> = jobs
            .par_iter()
            .map(|&(method, fold)| try_fold(&samples, wetness_for(method), self.rate, method, fold))
            .collect();
        for ((method, _), trials) in jobs.iter().zip(trials) {
            let sums = self.sums.get_mut(method).expect("a job for each method");
            for (station, trial) in trials {
                sums.overall.add(trial);
                sums.by_station[station].add(trial);
            }
        }
    }

    pub(crate) fn overall(&self) -> impl Iterator<Item = (Method, Scores)> {
        self.sums.iter().map(|(&method, sums)| (method, sums.overall.scores()))
    }

    pub(crate) fn of_station(&self, station: usize) -> impl Iterator<Item = (Method, Scores)> {
        self.sums.iter().map(move |(&method, sums)| (method, sums.by_station[station].scores()))
    }
}

impl Sample {
    fn new(number: usize, station: &Station, reading: Reading, radar: Option<&Totals<'_>>) -> Option<Self> {
        let is_sound = reading.quality != Quality::Suspect && reading.mm >= 0.0;
        if !is_sound {
            return None;
        }
        let plain_mm = radar.map(|radar| radar.plain_mm.cell_at(station.place));
        if plain_mm.is_some_and(f32::is_nan) {
            return None;
        }
        let followed_mm = radar.map(|radar| RadarAt::read(radar.followed_mm, station.place).blurred_mm);
        let site = Site::new(station.place).with_altitude_m(station.altitude_m.unwrap_or(f64::NAN));
        let rain_mm = round_to(reading.mm.into(), READING_DECIMALS);
        let under =
            |radar_mm: Option<f32>| Gauge::new(site.with_radar_mm(radar_mm.map_or(f64::NAN, f64::from)), rain_mm);
        Some(Self { station: number, plain: under(plain_mm), followed: under(followed_mm) })
    }

    fn gauge_for(&self, method: Method) -> Gauge {
        if method == Method::Merged { self.followed } else { self.plain }
    }
}

/// Estimates one fold's gauges from all the others. Each trial comes with its station's number.
fn try_fold(
    samples: &[Sample],
    wetness: Option<&[Wetness]>,
    rate: Rate<'_>,
    method: Method,
    fold: usize,
) -> Vec<(usize, Trial)> {
    let wetness_at = |sample: &Sample| wetness.map_or(Wetness::USUAL, |by_station| by_station[sample.station]);
    let (hidden, shown): (Vec<&Sample>, Vec<&Sample>) =
        samples.iter().partition(|sample| sample.station % FOLDS == fold);
    let gauges: Vec<Gauge> =
        shown.iter().map(|sample| wetness_at(sample).taken_out(sample.gauge_for(method))).collect();
    let targets: Vec<Site> = hidden.iter().map(|sample| sample.gauge_for(method).site).collect();
    // A fold that cannot be estimated is not scored, which shows as fewer pairs for its method.
    let estimates = Kriging::new(method).estimate(&gauges, &targets).unwrap_or_default();
    let trial = |(sample, estimate): (&Sample, Estimate)| {
        let estimate =
            if wetness.is_some() { Estimate::squared(wetness_at(sample).put_back(estimate.rain())) } else { estimate };
        (sample.station, Trial::new(sample.gauge_for(method).rain_mm, &estimate, |mm| rate(sample.station, mm)))
    };
    hidden.into_iter().zip(estimates).map(trial).collect()
}
