//! Made-up rain as gauges and radar see it, and the ways in which they fail.

use std::ops::Range;

use rand::RngExt;

use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::Random,
        time::Hour,
    },
    model::{
        radar::{
            raster::{Grid, Raster},
            total::RadarHour,
        },
        rain::observations::{Observed, Quality, Reading, Station},
    },
};

const EASTINGS: Range<f64> = 175e3..265e3;
const NORTHINGS: Range<f64> = 680e3..785e3;
const RADAR_MARGIN_M: f64 = 10_000.0;
/// Lighter rain does not reach the ground, which gives a storm an edge.
const DRIZZLE_MM: f64 = 0.1;
const TIP_MM: f64 = 0.2;

pub(super) fn is_inland(place: Point) -> bool {
    EASTINGS.contains(&place.easting) && NORTHINGS.contains(&place.northing)
}

pub(super) fn somewhere(random: &mut Random) -> Point {
    Point::new(random.random_range(EASTINGS), random.random_range(NORTHINGS))
}

pub(super) fn stations_at(places: impl IntoIterator<Item = Point>) -> Vec<Station> {
    let station = |(number, place): (usize, Point)| Station {
        id: number.to_string(),
        name: String::new(),
        place,
        altitude_m: None,
    };
    places.into_iter().enumerate().map(station).collect()
}

pub(super) fn live(mm: f32) -> Option<Reading> {
    Some(Reading { mm, quality: Quality::Unchecked })
}

/// It halves at its radius, and at its half-life before and after its peak.
#[derive(Clone, Copy, Debug)]
pub(super) struct Storm {
    pub centre: Point,
    pub radius_m: f64,
    pub peak_h: f64,
    pub half_life_h: f64,
    pub peak_mm: f64,
    pub east_m_per_h: f64,
}

impl Storm {
    fn mm(&self, place: Point, hour: usize) -> f64 {
        let since_h = hour as f64 - self.peak_h;
        let centre = Point::new(self.centre.easting + self.east_m_per_h * since_h, self.centre.northing);
        let halvings = (place.distance_m(centre) / self.radius_m).powi(2) + (since_h / self.half_life_h).powi(2);
        (self.peak_mm * (-halvings).exp2() - DRIZZLE_MM).max(0.0)
    }
}

/// The radar reads `radar_share` of the rain, and both it and the gauges have some noise.
pub(super) fn observe(
    stations: &[Station],
    storms: &[Storm],
    hours: usize,
    radar_share: f64,
    random: &mut Random,
) -> Vec<Observed> {
    let corners = [Point::new(EASTINGS.start, NORTHINGS.start), Point::new(EASTINGS.end, NORTHINGS.end)];
    let grid = Grid::covering(&Bounds::around(corners, RADAR_MARGIN_M), 1000.0);
    let observed = |hour: usize| {
        let true_mm = |place: Point| storms.iter().map(|storm| storm.mm(place, hour)).sum::<f64>();
        let radar_share = radar_share * random.random_range(0.9..1.1);
        let total_mm = Raster::from_fn(grid, |row, col| (radar_share * true_mm(grid.centre(row, col))) as f32);
        let mut tips = |station: &Station| (true_mm(station.place) * random.random_range(0.8..1.2) / TIP_MM).round();
        let readings = stations.iter().map(|station| live((tips(station) * TIP_MM) as f32)).collect();
        Observed { hour: Hour(hour as i64), readings, radar: RadarHour { frames: 4, total_mm: Some(total_mm) } }
    };
    (0..hours).map(observed).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Failure {
    RadarStops,
    RadarHasAHole,
    RadarShowsZeros,
    RadarRepeats,
    FixedEcho,
    GaugesStop,
    GaugesInAreaStop,
    GaugesFade,
    GaugesInAreaReadZero,
    GaugesRepeatADay,
    GaugesStandStill,
    NearestGaugeIsSuspect,
    NearestGaugeSpikes,
}

impl Failure {
    pub(super) const ALL: [Self; 13] = [
        Self::RadarStops,
        Self::RadarHasAHole,
        Self::RadarShowsZeros,
        Self::RadarRepeats,
        Self::FixedEcho,
        Self::GaugesStop,
        Self::GaugesInAreaStop,
        Self::GaugesFade,
        Self::GaugesInAreaReadZero,
        Self::GaugesRepeatADay,
        Self::GaugesStandStill,
        Self::NearestGaugeIsSuspect,
        Self::NearestGaugeSpikes,
    ];
}

#[derive(Clone, Debug)]
pub(super) struct Fault {
    pub failure: Failure,
    /// It does not start in the first hour.
    pub hours: Range<usize>,
    pub centre: Point,
    pub radius_m: f64,
}

impl Fault {
    pub(super) fn spoil(&self, stations: &[Station], hours: &mut [Observed]) {
        for hour in self.hours.start..self.hours.end.min(hours.len()) {
            let (before, from_now) = hours.split_at_mut(hour);
            self.spoil_radar(&mut from_now[0].radar.total_mm, &before[hour - 1]);
            self.spoil_gauges(&mut from_now[0], before, stations);
        }
    }

    fn spoil_radar(&self, total_mm: &mut Option<Raster>, before: &Observed) {
        let Some(picture) = total_mm.as_ref() else { return };
        let within = |radius_m: f64, change: fn(f32) -> f32| {
            Some(Raster::from_fn(picture.grid, |row, col| {
                let mm = picture.row(row)[col];
                if picture.grid.centre(row, col).distance_m(self.centre) <= radius_m { change(mm) } else { mm }
            }))
        };
        *total_mm = match self.failure {
            Failure::RadarStops => None,
            Failure::RadarHasAHole => within(self.radius_m, |_| f32::NAN),
            Failure::RadarShowsZeros => Some(picture.map(|_| 0.0)),
            Failure::RadarRepeats => before.radar.total_mm.clone(),
            Failure::FixedEcho => within(1500.0, |mm| mm + 12.0),
            _ => return,
        };
    }

    fn spoil_gauges(&self, now: &mut Observed, before: &[Observed], stations: &[Station]) {
        let distance_m = |station: usize| stations[station].place.distance_m(self.centre);
        let nearest = (0..stations.len()).min_by(|&a, &b| distance_m(a).total_cmp(&distance_m(b)));
        let hours_in = before.len() - self.hours.start;
        for (station, reading) in now.readings.iter_mut().enumerate() {
            let is_in_area = distance_m(station) <= self.radius_m;
            let is_nearest = Some(station) == nearest;
            *reading = match self.failure {
                Failure::GaugesStop => None,
                Failure::GaugesInAreaStop if is_in_area => None,
                Failure::GaugesFade if station <= hours_in => None,
                Failure::GaugesInAreaReadZero if is_in_area => live(0.0),
                Failure::GaugesRepeatADay => {
                    before.iter().nth_back(23).map_or(live(0.0), |then| then.readings[station])
                }
                Failure::GaugesStandStill => before[before.len() - 1].readings[station],
                Failure::NearestGaugeIsSuspect if is_nearest => {
                    reading.map(|own| Reading { quality: Quality::Suspect, ..own })
                }
                Failure::NearestGaugeSpikes if is_nearest && hours_in == 0 => live(60.0),
                _ => *reading,
            };
        }
    }
}
