//! Making a record with two winters and one summer stand for an even year.

use chrono::Datelike;

use crate::base::time::Hour;

const DAYS: [f64; 12] = [31.0, 28.25, 31.0, 30.0, 31.0, 30.0, 31.0, 31.0, 30.0, 31.0, 30.0, 31.0];
/// A month with fewer hours than this cannot stand for itself.
const LEAST_HOURS: usize = 7 * 24;

fn month(hour: Hour) -> usize {
    hour.start().month0() as usize
}

pub(super) fn is_winter(hour: Hour) -> bool {
    matches!(month(hour), 11 | 0 | 1)
}

/// The weight of an hour in each month; none unless every month is in the record.
pub(super) struct Seasons(Option<[f64; 12]>);

impl Seasons {
    pub(super) fn of(hours: &[Hour]) -> Self {
        let mut counts = [0; 12];
        hours.iter().for_each(|&hour| counts[month(hour)] += 1);
        let weights = || std::array::from_fn(|month| 24.0 * DAYS[month] / counts[month] as f64);
        Self(counts.iter().all(|&count| count >= LEAST_HOURS).then(weights))
    }

    pub(super) fn are_all_seen(&self) -> bool {
        self.0.is_some()
    }

    pub(super) fn weight(&self, hour: Hour) -> f64 {
        self.0.map_or(1.0, |weights| weights[month(hour)])
    }
}
