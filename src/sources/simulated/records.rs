//! Made-up tables for the examples of the storm and freezing-rain studies.

use std::f64::consts::TAU;

use rand_distr::{Distribution, Poisson};

use crate::base::{
    geo::Point,
    numeric::{random, standard_normal},
    time::Hour,
};

/// Faults per km in a storm of 30 m/s, for each class, and the power of the gust with which they grow.
const CLASSES: [(&str, f64); 2] = [("sheltered", 0.01), ("exposed", 0.03)];
const POWER: i32 = 6;

/// The assets, gusts and faults of eight areas over ten years, every six hours.
pub(crate) fn storm_tables(seed: u64) -> [String; 3] {
    let [mut assets, mut gusts, mut faults] =
        ["area,class,length_km\n", "time,area,gust_ms\n", "time,area,class\n"].map(String::from);
    let length_km = |area: usize| 150.0 + 30.0 * area as f64;
    for (area, (class, _)) in (0..8).flat_map(|area| CLASSES.map(|class| (area, class))) {
        assets += &format!("{area},{class},{}\n", length_km(area));
    }
    let mut random = random(seed, 0x5707);
    let (mut shared, mut own, mut storms) = (0.0, [0.0; 8], [None::<(f64, Hour)>; 8]);
    for hour in (0..14_600).map(|step| Hour(394_464 + 6 * step)) {
        shared = 0.8 * shared + 0.6 * standard_normal(&mut random);
        for (area, (own, storm)) in own.iter_mut().zip(&mut storms).enumerate() {
            *own = 0.8 * *own + 0.6 * standard_normal(&mut random);
            let gust_ms = (90.0 * (0.33 * shared + 0.15 * *own).exp()).round() / 10.0;
            gusts += &format!("{hour},{area},{gust_ms}\n");
            if gust_ms > 17.0 {
                *storm = storm.filter(|&(peak_ms, _)| peak_ms >= gust_ms).or(Some((gust_ms, hour)));
            } else if let Some((peak_ms, peak_hour)) = storm.take() {
                for (class, rate) in CLASSES {
                    let count = Poisson::new(rate * length_km(area) * (peak_ms / 30.0).powi(POWER))
                        .map_or(0.0, |law| law.sample(&mut random));
                    faults += &format!("{peak_hour},{area},{class}\n").repeat(count as usize);
                }
            } else if standard_normal(&mut random) > 2.8 {
                faults += &format!("{hour},{area},{}\n", CLASSES[area % 2].0);
            }
        }
    }
    [assets, gusts, faults]
}

/// Twenty-five years of days for the 100 km squares that hold `places`, colder to the north.
pub(crate) fn daily_table(seed: u64, places: impl Iterator<Item = Point>) -> String {
    let squares: std::collections::BTreeSet<[i64; 2]> =
        places.map(|place| place.array().map(|metres| (metres / 1e5).floor() as i64)).collect();
    let mut table = "date,easting,northing,rain_mm,temperature_2m_min,temperature_2m_max,temperature_1000m_min,temperature_1000m_max\n".to_owned();
    let mut random = random(seed, 0x1ce);
    let mut noise = || standard_normal(&mut random);
    for (day, date) in (chrono::NaiveDate::default() + chrono::Days::new(10_957)).iter_days().take(9131).enumerate() {
        let air_c = 8.0 - 6.0 * (TAU * (day as f64 - 20.0) / 365.25).cos() + 2.5 * noise();
        for [east, north] in &squares {
            let surface_c = air_c - 0.4 * (north - 7) as f64 + noise();
            let (aloft_c, rain_mm) = (surface_c - 5.0 + 2.5 * noise(), (4.0 * noise()).max(0.0));
            let [a, b, c, d] = [surface_c - 1.5, surface_c + 1.5, aloft_c - 1.0, aloft_c + 1.0];
            table += &format!("{date},{east}50000,{north}50000,{rain_mm:.1},{a:.1},{b:.1},{c:.1},{d:.1}\n");
        }
    }
    table
}
