//! Months of invented rain on a network, and the incidents that a known law makes of it.

use rand::RngExt;
use rayon::prelude::*;

use super::sky::{Sky, Storm};
use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::standard_normal,
        time::Hour,
    },
    model::{
        incidents::{Incident, british_date, british_midnight, cause::Cause},
        network::Segments,
        rain::{
            WINDOWS, WINDOWS_H,
            distribution::Rain,
            field::{CodedField, CodedRain},
        },
    },
};

const DAY_H: usize = 24;
/// No storm is felt further than this from its peak.
const STORM_REACH_H: i64 = 36;

/// Disruptions a kilometre and hour, given a segment's number and its true totals.
pub(crate) type Law<'a> = &'a (dyn Fn(usize, &[f64; WINDOWS]) -> f64 + Sync);

/// A threshold law in which bursts and soakings both count. It is not among the forms that are fitted.
pub(crate) fn bursts_and_soakings(totals_mm: &[f64; WINDOWS]) -> f64 {
    4e-7 + 2.2e-4 * (totals_mm[0] - 5.0).max(0.0).powf(1.5) + 6e-6 * (totals_mm[4] - 25.0).max(0.0).powf(1.3)
}

pub(crate) struct PastHour {
    pub hour: Hour,
    /// As kriging might have estimated it.
    pub field: CodedField,
    /// The law's rate on each segment.
    pub true_rates: Vec<f64>,
    pub incidents: Vec<Incident>,
}

pub(crate) struct PastWeather<'a> {
    pub sky: &'a Sky,
    pub segments: &'a Segments,
    pub law: Law<'a>,
}

impl PastWeather<'_> {
    /// The storm that peaks in an hour, if there is one: a front every few days, and more often a downpour.
    fn storm(&self, hour: Hour, area: &Bounds) -> Option<Storm> {
        let mut random = self.sky.chance(2, hour);
        let mut between = |low: f64, high: f64| random.random_range(low..=high);
        let centre = Point::new(
            between(area.south_west.easting, area.north_east.easting),
            between(area.south_west.northing, area.north_east.northing),
        );
        let (pace, radius_m, half_life_h, peak_mm_per_h) = match between(0.0, 72.0) {
            kind if kind < 1.0 => (between(0.05, 0.6), between(50e3, 130e3), between(4.0, 9.0), between(1.0, 4.0)),
            kind if kind < 6.0 => (between(0.1, 0.8), between(8e3, 28e3), between(0.6, 1.6), between(4.0, 18.0)),
            _ => return None,
        };
        Some(Storm { peak_h: hour.0 as f64, centre, pace, radius_m, half_life_h, peak_mm_per_h })
    }

    /// The hours from `first` to `last`. The result is the same however a period is cut up.
    pub(crate) fn hours(&self, first: Hour, last: Hour) -> Vec<PastHour> {
        let area = Bounds::around(self.segments.middles.iter().copied(), 20_000.0);
        let rain_in = |hour: Hour| -> Vec<f64> {
            let near = (hour - STORM_REACH_H).through(hour + STORM_REACH_H).filter_map(|peak| self.storm(peak, &area));
            let storms: Vec<Storm> =
                near.filter(|storm| (storm.peak_h - hour.0 as f64).abs() < 3.0 * storm.half_life_h).collect();
            self.segments.middles.iter().map(|&place| self.sky.mm_per_h(&storms, place, hour.0 as f64 - 0.5)).collect()
        };
        let rain: Vec<Vec<f64>> =
            (first - (DAY_H as i64 - 1)).through(last).collect::<Vec<_>>().into_par_iter().map(rain_in).collect();
        rain.par_windows(DAY_H).enumerate().map(|(number, day)| self.hour(first + number as i64, day)).collect()
    }

    fn hour(&self, hour: Hour, day: &[Vec<f64>]) -> PastHour {
        let (places, mut random) = (self.segments.middles.len(), self.sky.chance(3, hour));
        let mut past = PastHour {
            hour,
            field: CodedField(vec![CodedRain::default(); WINDOWS * places]),
            true_rates: Vec::new(),
            incidents: Vec::new(),
        };
        let mut sums = vec![0.0; places];
        let totals: [Vec<f64>; WINDOWS] = std::array::from_fn(|window| {
            let added =
                &day[DAY_H - WINDOWS_H[window]..DAY_H - window.checked_sub(1).map_or(0, |shorter| WINDOWS_H[shorter])];
            added.iter().for_each(|rain| sums.iter_mut().zip(rain).for_each(|(sum, mm)| *sum += mm));
            sums.clone()
        });
        for range in &self.segments.of_link {
            // The estimate is what was simulated, and the truth lies round it, with one error for a whole link.
            let error = standard_normal(&mut random);
            for segment in range.clone() {
                let truth = std::array::from_fn(|window| {
                    let mean_mm = totals[window][segment];
                    let rain = Rain { mean_mm, spread: if mean_mm > 0.0 { 0.1 + 0.06 * mean_mm.sqrt() } else { 0.0 } };
                    past.field.0[window * places + segment] = CodedRain::new(rain);
                    rain.at_z_mm(error)
                });
                let rate = (self.law)(segment, &truth);
                past.true_rates.push(rate);
                if random.random_range(0.0..1.0) < rate * self.segments.length_km[segment] {
                    let start = british_midnight(british_date(hour.start())).end();
                    let place = self.segments.middles[segment];
                    past.incidents.push(Incident {
                        start,
                        time_known: false,
                        end: None,
                        place,
                        slack_m: 0.0,
                        road: None,
                        hazard: Cause::Rain,
                        closed: None,
                    });
                }
            }
        }
        past
    }
}
