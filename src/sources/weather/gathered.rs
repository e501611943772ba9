//! Making one point of the rows that a table has for one place in one hour.

use std::collections::{BTreeMap, HashMap};

use super::WeatherHours;
use crate::{
    base::time::{Hour, Time},
    model::weather::WeatherPoint,
};

/// An hour, and the bits of a place and of its height.
type Key = (Hour, [u64; 2], Option<u64>);

#[derive(Default)]
pub(super) struct Gathered {
    /// In the order of the table.
    groups: Vec<(Hour, BTreeMap<Time, WeatherPoint>)>,
    numbers: HashMap<Key, usize>,
}

impl Gathered {
    /// Says whether its place had a row in that hour already.
    pub(super) fn add(&mut self, time: Time, point: WeatherPoint) -> bool {
        let hour = Hour::of_total_ending(time);
        let key = (hour, point.place.array().map(f64::to_bits), point.altitude_m.map(f64::to_bits));
        let number = *self.numbers.entry(key).or_insert(self.groups.len());
        let is_new = number == self.groups.len();
        if is_new {
            self.groups.push((hour, BTreeMap::new()));
        }
        let (_, rows) = &mut self.groups[number];
        // Two rows for one time have the same rain, which must not be counted twice.
        let point = match rows.remove(&time) {
            Some(earlier) => joined(earlier, point, f64::max),
            None => point,
        };
        rows.insert(time, point);
        !is_new
    }

    pub(super) fn into_hours(self) -> WeatherHours {
        let mut hours = WeatherHours::new();
        for (hour, rows) in self.groups {
            let point = rows.into_values().reduce(|earlier, later| joined(earlier, later, |one, other| one + other));
            hours.entry(hour).or_default().extend(point);
        }
        hours
    }
}

fn joined(earlier: WeatherPoint, later: WeatherPoint, rain_of_both: fn(f64, f64) -> f64) -> WeatherPoint {
    let either = |one: Option<f64>, other: Option<f64>, of_both| one.into_iter().chain(other).reduce(of_both);
    WeatherPoint {
        gust_ms: either(earlier.gust_ms, later.gust_ms, f64::max as fn(f64, f64) -> f64),
        rain_mm: either(earlier.rain_mm, later.rain_mm, rain_of_both),
        surface_c: later.surface_c.or(earlier.surface_c),
        aloft_c: later.aloft_c.or(earlier.aloft_c),
        ..later
    }
}
