//! Making a record with two winters and one summer stand for an even year.

use chrono::Datelike;

use crate::base::{
    time::Hour,
    units::{HOURS_PER_DAY, HOURS_PER_WEEK},
};

const MONTHS: usize = 12;
const DAYS_IN_MONTH: [f64; MONTHS] = [31.0, 28.25, 31.0, 30.0, 31.0, 30.0, 31.0, 31.0, 30.0, 31.0, 30.0, 31.0];
/// December to February, counting from zero.
const WINTER_MONTHS: [usize; 3] = [11, 0, 1];
/// A month with fewer hours than this cannot stand for itself.
const LEAST_HOURS: i64 = HOURS_PER_WEEK;

fn month(hour: Hour) -> usize {
    hour.start().month0() as usize
}

pub(super) fn is_winter(hour: Hour) -> bool {
    WINTER_MONTHS.contains(&month(hour))
}

pub(super) struct Seasons {
    /// Of an hour in each month. `None` unless every month is in the record.
    weights: Option<[f64; MONTHS]>,
}

impl Seasons {
    pub(super) fn of(hours: &[Hour]) -> Self {
        let mut stored_h = [0; MONTHS];
        for &hour in hours {
            stored_h[month(hour)] += 1;
        }
        let all_seen = stored_h.iter().all(|&count| count >= LEAST_HOURS);
        let weight = |month: usize| HOURS_PER_DAY as f64 * DAYS_IN_MONTH[month] / stored_h[month] as f64;
        Self { weights: all_seen.then(|| std::array::from_fn(weight)) }
    }

    pub(super) fn are_all_seen(&self) -> bool {
        self.weights.is_some()
    }

    pub(super) fn weight(&self, hour: Hour) -> f64 {
        self.weights.map_or(1.0, |weights| weights[month(hour)])
    }
}
