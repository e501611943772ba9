//! Rain as a function of place and time: storms that swell, move and fade, with showers drifting through them.

use rand::RngExt;

use crate::{
    base::{
        geo::Point,
        numeric::{Random, random, standard_normal},
        time::{Hour, Time},
    },
    model::{network::places::GAZETTEER, rain::observations::Station},
};

/// The demo's storm comes round again after this long, by when every alert has cleared.
pub(crate) const DEMO_PERIOD_H: i64 = 54;
/// Metres an hour, east and north: a south-westerly.
const DRIFT_M_PER_H: [f64; 2] = [30_000.0, 14_000.0];
const TEXTURE_SIDE: usize = 128;
const TEXTURE_CELL_M: f64 = 9000.0;
/// Lighter rain than this does not reach the ground, which gives a storm an edge.
const DRIZZLE_MM_PER_H: f64 = 0.25;
const GAUGES: usize = 300;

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
            far if far > 12.0 => 0.0,
            near => (-0.7 * near).exp(),
        }
    }
}

pub(crate) fn hours(time: Time) -> f64 {
    time.timestamp() as f64 / 3600.0
}

pub(crate) struct Sky {
    seed: u64,
    /// The first hour of the demo.
    pub start: Hour,
    /// Factors round 1 on a grid that repeats.
    texture: Vec<f64>,
}

impl Sky {
    pub(crate) fn new(seed: u64, start: Hour) -> Self {
        let mut random = random(seed, 0);
        let texture = (0..TEXTURE_SIDE * TEXTURE_SIDE)
            .map(|_| (0.45 * standard_normal(&mut random).clamp(-2.5, 2.5) - 0.1).exp())
            .collect();
        Self { seed, start, texture }
    }

    /// Random numbers that depend only on the seed, the purpose and the hours since the start.
    pub(crate) fn chance(&self, purpose: u64, hour: Hour) -> Random {
        random(self.seed, (purpose << 48) ^ (hour - self.start) as u64 & 0xffff_ffff_ffff)
    }

    /// The demo's storms round `time_h`: a front across the country, and a downpour that lingers over Argyll.
    pub(crate) fn storms(&self, time_h: f64) -> [Storm; 2] {
        let period_h = DEMO_PERIOD_H as f64;
        let begun_h = self.start.0 as f64 + ((time_h - self.start.0 as f64) / period_h).floor().max(0.0) * period_h;
        [
            Storm {
                peak_h: begun_h + 9.0,
                centre: Point::new(235_000.0, 735_000.0),
                pace: 0.7,
                radius_m: 85_000.0,
                half_life_h: 4.5,
                peak_mm_per_h: 4.5,
            },
            Storm {
                peak_h: begun_h + 9.0,
                centre: Point::new(218_000.0, 712_000.0),
                pace: 0.1,
                radius_m: 26_000.0,
                half_life_h: 2.6,
                peak_mm_per_h: 9.0,
            },
        ]
    }

    fn texture_at(&self, place: Point, time_h: f64) -> f64 {
        let since_h = time_h - self.start.0 as f64;
        let [(col, across), (row, up)] = std::array::from_fn(|axis| {
            let position = ((place.array()[axis] - DRIFT_M_PER_H[axis] * since_h) / TEXTURE_CELL_M)
                .rem_euclid(TEXTURE_SIDE as f64);
            let share = position.fract();
            (position as usize, share * share * (3.0 - 2.0 * share))
        });
        let at = |row: usize, col: usize| self.texture[row % TEXTURE_SIDE * TEXTURE_SIDE + col % TEXTURE_SIDE];
        let along = |row: usize| at(row, col) * (1.0 - across) + at(row, col + 1) * across;
        along(row) * (1.0 - up) + along(row + 1) * up
    }

    pub(crate) fn mm_per_h(&self, storms: &[Storm], place: Point, time_h: f64) -> f64 {
        let smooth: f64 = storms.iter().map(|storm| storm.peak_mm_per_h * storm.strength(place, time_h)).sum();
        if smooth < 0.05 { 0.0 } else { (smooth * self.texture_at(place, time_h) - DRIZZLE_MM_PER_H).max(0.0) }
    }

    pub(crate) fn hour_mm(&self, place: Point, hour: Hour) -> f64 {
        let start_h = hours(hour.start());
        (0..12).map(|step| self.mm_per_h(&self.storms(start_h), place, start_h + f64::from(step) / 12.0)).sum::<f64>()
            / 12.0
    }

    /// About as many gauges as SEPA has, scattered round the places in the gazetteer.
    pub(crate) fn stations(&self) -> Vec<Station> {
        let mut random = self.chance(1, self.start);
        let station = |number: usize| {
            let near = &GAZETTEER[number * GAZETTEER.len() / GAUGES];
            let [east, north] = [(); 2].map(|()| random.random_range(-9000.0..9000.0));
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
