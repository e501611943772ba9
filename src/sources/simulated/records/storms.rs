//! Made-up assets, gusts and faults for the storm study.

use rand_distr::{Distribution, Poisson};

use crate::base::{
    numeric::{Random, random, standard_normal},
    time::Hour,
};

const STREAM: u64 = 0x5707;
const AREAS: usize = 8;
/// Ten years from the start of 2015.
const FIRST_HOUR: Hour = Hour(394_464);
const STEP_H: i64 = 6;
const STEPS: i64 = 14_600;

/// The length of each class in the first area, and how much more each further area has.
const FIRST_AREA_KM: f64 = 150.0;
const AREA_GROWTH_KM: f64 = 30.0;

/// The share of the wind's state that lasts a step, and the new part that keeps its variance at 1.
const PERSISTENCE: f64 = 0.8;
const NOVELTY: f64 = 0.6;
/// Gusts are lognormal, with one spread that all areas share and one of their own.
const MEDIAN_GUST_MS: f64 = 9.0;
const SHARED_SPREAD: f64 = 0.33;
const OWN_SPREAD: f64 = 0.15;
const TENTHS: f64 = 10.0;
/// A storm lasts while gusts are above this.
const STORM_MS: f64 = 17.0;

/// Faults per km in a storm of the reference gust, for each class, and the power of the gust with which they grow.
const CLASSES: [(&str, f64); 2] = [("sheltered", 0.01), ("exposed", 0.03)];
const REFERENCE_GUST_MS: f64 = 30.0;
const POWER: i32 = 6;
/// In calm weather there is a fault when a standard normal draw is above this.
const CALM_FAULT_Z: f64 = 2.8;

struct Peak {
    gust_ms: f64,
    hour: Hour,
}

#[derive(Default)]
struct Area {
    wind: f64,
    /// The peak so far of the storm that is blowing.
    storm: Option<Peak>,
}

/// The assets, gusts and faults of eight areas over ten years, every six hours.
pub(crate) fn storm_tables(seed: u64) -> [String; 3] {
    let mut gusts = "time,area,gust_ms\n".to_owned();
    let mut faults = "time,area,class\n".to_owned();
    let mut random = random(seed, STREAM);
    let mut shared_wind = 0.0;
    let mut areas: [Area; AREAS] = Default::default();
    for hour in (0..STEPS).map(|step| FIRST_HOUR + STEP_H * step) {
        shared_wind = next_wind(shared_wind, &mut random);
        for (number, area) in areas.iter_mut().enumerate() {
            area.wind = next_wind(area.wind, &mut random);
            let factor = (SHARED_SPREAD * shared_wind + OWN_SPREAD * area.wind).exp();
            let gust_ms = (MEDIAN_GUST_MS * TENTHS * factor).round() / TENTHS;
            gusts += &format!("{hour},{number},{gust_ms}\n");
            if gust_ms > STORM_MS {
                if area.storm.as_ref().is_none_or(|peak| gust_ms > peak.gust_ms) {
                    area.storm = Some(Peak { gust_ms, hour });
                }
            } else if let Some(peak) = area.storm.take() {
                faults += &storm_faults(number, &peak, &mut random);
            } else if standard_normal(&mut random) > CALM_FAULT_Z {
                let (class, _) = CLASSES[number % CLASSES.len()];
                faults += &format!("{hour},{number},{class}\n");
            }
        }
    }
    [assets(), gusts, faults]
}

fn length_km(area: usize) -> f64 {
    FIRST_AREA_KM + AREA_GROWTH_KM * area as f64
}

fn assets() -> String {
    let mut table = "area,class,length_km\n".to_owned();
    for area in 0..AREAS {
        for (class, _) in CLASSES {
            table += &format!("{area},{class},{}\n", length_km(area));
        }
    }
    table
}

fn next_wind(wind: f64, random: &mut Random) -> f64 {
    PERSISTENCE * wind + NOVELTY * standard_normal(random)
}

/// A row for each fault that a storm caused.
fn storm_faults(area: usize, peak: &Peak, random: &mut Random) -> String {
    let mut rows = String::new();
    for (class, rate) in CLASSES {
        let expected = rate * length_km(area) * (peak.gust_ms / REFERENCE_GUST_MS).powi(POWER);
        let count = Poisson::new(expected).map_or(0.0, |law| law.sample(random));
        rows += &format!("{},{area},{class}\n", peak.hour).repeat(count as usize);
    }
    rows
}
