//! Keeping rain that only the radar measured out of a fit.
//!
//! With no gauge to correct it, the radar can be out by a factor of two, and a curve magnifies that many times.

use std::collections::VecDeque;

use super::history::HourField;
use crate::{
    base::{time::Hour, units::HOURS_PER_DAY},
    model::rain::{DAY_WINDOW, field::CodedRain},
};

/// A place stays out while this share of its day's total is the radar's alone.
const MOST_SHARE: f64 = 0.5;

/// Takes the hours in order.
#[derive(Default)]
pub(crate) struct RadarAlone {
    last_day: VecDeque<Uncorrected>,
}

/// An hour in which some places had only the radar.
struct Uncorrected {
    hour: Hour,
    network_version: i64,
    /// For each place, and nothing where it had gauges.
    rain_mm: Vec<f64>,
}

fn mean_mm(code: CodedRain) -> f64 {
    code.rain().unwrap_or_default().mean_mm
}

impl RadarAlone {
    /// Makes that rain unknown. `is_alone` is for each place, and may be empty if it holds for none.
    pub(crate) fn leave_out(&mut self, stored: &mut HourField, is_alone: &[bool]) {
        let HourField { hour, network_version, ref mut field } = *stored;
        self.last_day.retain(|old| hour - old.hour < HOURS_PER_DAY && old.network_version == network_version);
        if is_alone.contains(&true) {
            let places = field.window(0).iter().zip(is_alone);
            let rain_mm = places.map(|(&code, &is_alone)| if is_alone { mean_mm(code) } else { 0.0 }).collect();
            self.last_day.push_back(Uncorrected { hour, network_version, rain_mm });
        }
        if self.last_day.is_empty() {
            return;
        }
        for place in 0..field.places() {
            let uncorrected_mm: f64 = self.last_day.iter().filter_map(|old| old.rain_mm.get(place)).sum();
            let rests_on_it = uncorrected_mm > MOST_SHARE * mean_mm(field.window(DAY_WINDOW)[place]);
            if rests_on_it || is_alone.get(place) == Some(&true) {
                field.forget(place);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::rain::{WINDOWS, distribution::Rain, field::CodedField};

    #[test]
    fn a_place_is_left_out_until_measured_rain_outweighs_the_radars_or_a_day_has_passed() {
        let mut filter = RadarAlone::default();
        let mut known = |hour: i64, mm: f64, is_alone: &[bool]| {
            let field = CodedField(vec![CodedRain::new(Rain { mean_mm: mm, spread: 0.0 }); 2 * WINDOWS]);
            let mut stored = HourField { hour: Hour(hour), network_version: 1, field };
            filter.leave_out(&mut stored, is_alone);
            [0, 1].map(|place| (0..WINDOWS).all(|window| stored.field.window(window)[place].is_known()))
        };
        assert_eq!(known(0, 0.0, &[false, true]), [true, false]);
        assert_eq!(known(1, 0.0, &[]), [true, true], "it was dry");
        assert_eq!(known(2, 9.0, &[false, true]), [true, false]);
        assert_eq!([known(3, 16.0, &[]), known(4, 25.0, &[])], [[true, false], [true, true]]);
        assert_eq!([known(25, 16.0, &[]), known(26, 16.0, &[])], [[true, false], [true, true]]);
    }
}
