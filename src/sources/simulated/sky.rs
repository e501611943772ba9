//! Rain as a function of place and time: storms that swell, move and fade, with showers drifting through them.

use ndarray::Array2;
use rand::RngExt;

use crate::{
    base::{
        geo::Point,
        numeric::{Random, random, standard_normal},
        time::{Hour, Time},
        units::SECONDS_PER_HOUR,
    },
    model::{network::places::GAZETTEER, rain::observations::Station},
};

/// The demo's storm comes round again after this long. The slopes stay wet for two days, and then every alert clears.
pub(crate) const DEMO_PERIOD_H: i64 = 96;
/// Metres an hour, east and north: a south-westerly.
const DRIFT_M_PER_H: [f64; 2] = [30_000.0, 14_000.0];
/// The demo's storms peak this far into each period.
const DEMO_PEAK_H: f64 = 9.0;
/// A storm's strength falls at this rate with the square of its radii and half-lives away. One about halves it.
const FADING: f64 = 0.7;
/// Beyond this square it is nothing.
const FADED_OUT: f64 = 12.0;

const TEXTURE_SIDE: usize = 128;
const TEXTURE_CELL_M: f64 = 9000.0;
/// The logarithm of the texture has this spread, is cut off at this many spreads, and is lowered to keep the mean at 1.
const TEXTURE_SPREAD: f64 = 0.45;
const TEXTURE_CUT_OFF: f64 = 2.5;
const TEXTURE_LOWERING: f64 = 0.1;
/// No texture can raise a rate below this above drizzle, so none is looked up.
const DRY_MM_PER_H: f64 = 0.05;
/// Lighter rain than this does not reach the ground, which gives a storm an edge.
const DRIZZLE_MM_PER_H: f64 = 0.25;
/// An hour's total is the mean of this many rates.
const STEPS_AN_HOUR: i32 = 12;

const GAUGES: usize = 300;
/// A gauge is up to this far east or west of its place, and as far north or south.
const GAUGE_SCATTER_M: f64 = 9000.0;

/// What random numbers are drawn for. Each purpose has a stream of its own.
pub(crate) mod purpose {
    pub(super) const TEXTURE: u64 = 0;
    pub(super) const GAUGE_PLACES: u64 = 1;
    pub(crate) const PAST_STORMS: u64 = 2;
    pub(crate) const PAST_INCIDENTS: u64 = 3;
    pub(crate) const PAST_LOG: u64 = 4;
    /// The other gauges follow on from it.
    pub(crate) const FIRST_GAUGE: u64 = 100;
}

/// The number of a stream has the hour in this many low bits, and the purpose above them.
const HOUR_BITS: u32 = 48;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Storm {
    /// In hours since 1970.
    pub peak_h: f64,
    /// Where its middle is at its peak.
    pub centre: Point,
    /// Its speed as a share of the wind's. Rain that hills wring out hardly moves.
    pub pace: f64,
    pub radius_m: f64,
    pub half_life_h: f64,
    pub peak_mm_per_h: f64,
}

impl Storm {
    /// From 0 to 1.
    pub(crate) fn strength(&self, place: Point, time_h: f64) -> f64 {
        let since_h = time_h - self.peak_h;
        let [east, north] = DRIFT_M_PER_H.map(|speed| speed * self.pace * since_h);
        let apart =
            place.distance_m(Point::new(self.centre.easting + east, self.centre.northing + north)) / self.radius_m;
        match apart * apart + (since_h / self.half_life_h).powi(2) {
            far if far > FADED_OUT => 0.0,
            near => (-FADING * near).exp(),
        }
    }
}

/// Hours since 1970.
pub(super) fn hours(time: Time) -> f64 {
    time.timestamp() as f64 / SECONDS_PER_HOUR as f64
}

/// The cell of the texture along one axis, and the weight of the next one, eased so that no edges show.
fn texture_cell(metres: f64) -> (usize, f64) {
    let position = (metres / TEXTURE_CELL_M).rem_euclid(TEXTURE_SIDE as f64);
    let share = position.fract();
    (position as usize, share * share * (3.0 - 2.0 * share))
}

pub(crate) struct Sky {
    seed: u64,
    /// The first hour of the demo.
    pub start: Hour,
    /// Factors round 1 on a grid that repeats.
    texture: Array2<f64>,
}

impl Sky {
    pub(crate) fn new(seed: u64, start: Hour) -> Self {
        let mut random = random(seed, purpose::TEXTURE);
        let texture = Array2::from_shape_simple_fn((TEXTURE_SIDE, TEXTURE_SIDE), || {
            let draw = standard_normal(&mut random).clamp(-TEXTURE_CUT_OFF, TEXTURE_CUT_OFF);
            (TEXTURE_SPREAD * draw - TEXTURE_LOWERING).exp()
        });
        Self { seed, start, texture }
    }

    /// Random numbers that depend only on the seed, the purpose and the hours since the start.
    pub(crate) fn chance(&self, purpose: u64, hour: Hour) -> Random {
        let hour_bits = (hour - self.start) as u64 & ((1 << HOUR_BITS) - 1);
        random(self.seed, (purpose << HOUR_BITS) ^ hour_bits)
    }

    /// The demo's storms round `time_h`: a front across the country, and a downpour that lingers over Argyll.
    pub(crate) fn storms(&self, time_h: f64) -> [Storm; 2] {
        let period_h = DEMO_PERIOD_H as f64;
        let begun_h = self.start.0 as f64 + ((time_h - self.start.0 as f64) / period_h).floor().max(0.0) * period_h;
        [
            Storm {
                peak_h: begun_h + DEMO_PEAK_H,
                centre: Point::new(235_000.0, 735_000.0),
                pace: 0.7,
                radius_m: 85_000.0,
                half_life_h: 4.5,
                peak_mm_per_h: 4.5,
            },
            Storm {
                peak_h: begun_h + DEMO_PEAK_H,
                centre: Point::new(218_000.0, 712_000.0),
                pace: 0.1,
                radius_m: 26_000.0,
                half_life_h: 2.6,
                peak_mm_per_h: 19.0,
            },
        ]
    }

    fn texture_at(&self, place: Point, time_h: f64) -> f64 {
        let since_h = time_h - self.start.0 as f64;
        let [east_m, north_m] = DRIFT_M_PER_H.map(|speed| speed * since_h);
        let (col, across) = texture_cell(place.easting - east_m);
        let (row, up) = texture_cell(place.northing - north_m);
        let at = |row: usize, col: usize| self.texture[[row % TEXTURE_SIDE, col % TEXTURE_SIDE]];
        let along = |row: usize| at(row, col) * (1.0 - across) + at(row, col + 1) * across;
        along(row) * (1.0 - up) + along(row + 1) * up
    }

    pub(crate) fn mm_per_h(&self, storms: &[Storm], place: Point, time_h: f64) -> f64 {
        let smooth: f64 = storms.iter().map(|storm| storm.peak_mm_per_h * storm.strength(place, time_h)).sum();
        if smooth < DRY_MM_PER_H { 0.0 } else { (smooth * self.texture_at(place, time_h) - DRIZZLE_MM_PER_H).max(0.0) }
    }

    pub(crate) fn hour_mm(&self, place: Point, hour: Hour) -> f64 {
        let start_h = hours(hour.start());
        let storms = self.storms(start_h);
        let steps = f64::from(STEPS_AN_HOUR);
        let rate = |step| self.mm_per_h(&storms, place, start_h + f64::from(step) / steps);
        (0..STEPS_AN_HOUR).map(rate).sum::<f64>() / steps
    }

    /// About as many gauges as SEPA has, scattered round the places in the gazetteer.
    pub(crate) fn stations(&self) -> Vec<Station> {
        let mut random = self.chance(purpose::GAUGE_PLACES, self.start);
        let station = |number: usize| {
            let near = &GAZETTEER[number * GAZETTEER.len() / GAUGES];
            let east = random.random_range(-GAUGE_SCATTER_M..GAUGE_SCATTER_M);
            let north = random.random_range(-GAUGE_SCATTER_M..GAUGE_SCATTER_M);
            let place = Point::new(near.place.easting + east, near.place.northing + north);
            Station {
                id: format!("sim{number}"),
                name: format!("Simulated, near {}", near.name),
                place,
                altitude_m: None,
            }
        };
        (0..GAUGES).map(station).collect()
    }
}
