//! Made-up daily rain and temperatures for the freezing-rain study.

use std::{collections::BTreeSet, f64::consts::TAU};

use chrono::NaiveDate;

use crate::base::{
    geo::Point,
    numeric::{random, standard_normal},
};

const STREAM: u64 = 0x1ce;
const HEADER: &str = "date,easting,northing,rain_mm,\
                      temperature_2m_min,temperature_2m_max,temperature_1000m_min,temperature_1000m_max\n";
const FIRST_DAY: NaiveDate = NaiveDate::from_ymd_opt(2000, 1, 1).unwrap();
const DAYS: usize = 9131;
const DAYS_A_YEAR: f64 = 365.25;
const SQUARE_M: f64 = 100_000.0;

/// The air over the whole country: its mean, its swing with the seasons and its spread from day to day.
const MEAN_C: f64 = 8.0;
const SEASON_C: f64 = 6.0;
const COLDEST_DAY: f64 = 20.0;
const DAY_SPREAD_C: f64 = 2.5;
/// Each square north of the middle one is this much colder.
const NORTHWARD_CHILL_C: f64 = 0.4;
const MIDDLE_SQUARE: i64 = 7;
/// How much colder it is at 1,000 m, and the spread of that.
const ALOFT_CHILL_C: f64 = 5.0;
const ALOFT_SPREAD_C: f64 = 2.5;
/// How far a day's least and most lie from its mean.
const SURFACE_SWING_C: f64 = 1.5;
const ALOFT_SWING_C: f64 = 1.0;
const RAIN_SPREAD_MM: f64 = 4.0;

/// Twenty-five years of days for the 100 km squares that hold `places`, colder to the north.
pub(crate) fn daily_table(seed: u64, places: impl Iterator<Item = Point>) -> String {
    let square_of = |place: Point| place.array().map(|metres| (metres / SQUARE_M).floor() as i64);
    let squares: BTreeSet<[i64; 2]> = places.map(square_of).collect();
    let mut table = HEADER.to_owned();
    let mut random = random(seed, STREAM);
    let mut noise = || standard_normal(&mut random);
    for (day, date) in FIRST_DAY.iter_days().take(DAYS).enumerate() {
        let winter = (TAU * (day as f64 - COLDEST_DAY) / DAYS_A_YEAR).cos();
        let air_c = MEAN_C - SEASON_C * winter + DAY_SPREAD_C * noise();
        for [east, north] in &squares {
            let surface_c = air_c - NORTHWARD_CHILL_C * (north - MIDDLE_SQUARE) as f64 + noise();
            let aloft_c = surface_c - ALOFT_CHILL_C + ALOFT_SPREAD_C * noise();
            let rain_mm = (RAIN_SPREAD_MM * noise()).max(0.0);
            let surface = least_and_most(surface_c, SURFACE_SWING_C);
            let aloft = least_and_most(aloft_c, ALOFT_SWING_C);
            // The digits after a square's number give its middle, in metres.
            table += &format!("{date},{east}50000,{north}50000,{rain_mm:.1},{surface},{aloft}\n");
        }
    }
    table
}

fn least_and_most(mean_c: f64, swing_c: f64) -> String {
    format!("{:.1},{:.1}", mean_c - swing_c, mean_c + swing_c)
}
