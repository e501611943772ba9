//! Months of invented rain on a network, and the incidents that a known law makes of it.

use std::ops::RangeInclusive;

use ndarray::Array2;
use rand::RngExt;
use rayon::prelude::*;

use super::sky::{Sky, Storm, purpose};
use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::standard_normal,
        time::Hour,
        units::HOURS_PER_DAY,
    },
    model::{
        incidents::{
            Incident, british_date, british_midnight,
            cause::{Cause, RainCause},
        },
        network::Segments,
        rain::{
            WINDOWS, WINDOWS_H,
            distribution::Rain,
            field::{CodedField, CodedRain},
        },
    },
};

const DAY_H: usize = HOURS_PER_DAY as usize;
/// No storm is felt further than this from its peak.
const STORM_REACH_H: i64 = 36;
/// Nor is one felt further than this many of its half-lives.
const STORM_REACH_HALF_LIVES: f64 = 3.0;
/// Storms peak up to this far outside the network.
const MARGIN_M: f64 = 20_000.0;
/// On average this many fronts and downpours peak in a spell of this length.
const SPELL_H: f64 = 72.0;
const FRONTS_A_SPELL: f64 = 1.0;
const DOWNPOURS_A_SPELL: f64 = 5.0;
/// The spread of an estimate of any rain at all, and its growth with the root of the total.
const LEAST_SPREAD: f64 = 0.1;
const SPREAD_GROWTH: f64 = 0.06;

/// The ranges from which a kind of [`Storm`] is drawn.
struct StormKind {
    pace: RangeInclusive<f64>,
    radius_m: RangeInclusive<f64>,
    half_life_h: RangeInclusive<f64>,
    peak_mm_per_h: RangeInclusive<f64>,
}

const FRONT: StormKind =
    StormKind { pace: 0.05..=0.6, radius_m: 50e3..=130e3, half_life_h: 4.0..=9.0, peak_mm_per_h: 1.0..=4.0 };
const DOWNPOUR: StormKind =
    StormKind { pace: 0.1..=0.8, radius_m: 8e3..=28e3, half_life_h: 0.6..=1.6, peak_mm_per_h: 4.0..=18.0 };

/// Disruptions a kilometre and hour, given a segment's number and its true totals.
pub(crate) type Law<'a> = &'a (dyn Fn(usize, &[f64; WINDOWS]) -> f64 + Sync);

/// A threshold law in which bursts and soakings both count. It is not among the forms that are fitted.
pub(crate) fn bursts_and_soakings(totals_mm: &[f64; WINDOWS]) -> f64 {
    const DRY_RATE: f64 = 4e-7;
    const BURST_MM: f64 = 5.0;
    const SOAKING_MM: f64 = 25.0;
    let [hour_mm, .., day_mm] = *totals_mm;
    let from_burst = 2.2e-4 * (hour_mm - BURST_MM).max(0.0).powf(1.5);
    let from_soaking = 6e-6 * (day_mm - SOAKING_MM).max(0.0).powf(1.3);
    DRY_RATE + from_burst + from_soaking
}

pub(crate) struct PastHour {
    pub hour: Hour,
    /// As kriging might have estimated it.
    pub field: CodedField,
    /// The law's rate on each segment.
    #[cfg_attr(not(test), expect(dead_code, reason = "only the tests of calibration compare with the truth"))]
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
        let mut random = self.sky.chance(purpose::PAST_STORMS, hour);
        let centre = Point::new(
            random.random_range(area.south_west.easting..=area.north_east.easting),
            random.random_range(area.south_west.northing..=area.north_east.northing),
        );
        let kind = match random.random_range(0.0..=SPELL_H) {
            draw if draw < FRONTS_A_SPELL => FRONT,
            draw if draw < FRONTS_A_SPELL + DOWNPOURS_A_SPELL => DOWNPOUR,
            _ => return None,
        };
        Some(Storm {
            peak_h: hour.0 as f64,
            centre,
            pace: random.random_range(kind.pace),
            radius_m: random.random_range(kind.radius_m),
            half_life_h: random.random_range(kind.half_life_h),
            peak_mm_per_h: random.random_range(kind.peak_mm_per_h),
        })
    }

    /// An hour's rain on each segment, taken as the rate in the middle of the hour.
    fn rain_mm(&self, hour: Hour, area: &Bounds) -> Vec<f64> {
        let end_h = hour.0 as f64;
        let near = (hour - STORM_REACH_H).through(hour + STORM_REACH_H).filter_map(|peak| self.storm(peak, area));
        let is_felt = |storm: &Storm| (storm.peak_h - end_h).abs() < STORM_REACH_HALF_LIVES * storm.half_life_h;
        let storms: Vec<Storm> = near.filter(is_felt).collect();
        self.segments.middles.iter().map(|&place| self.sky.mm_per_h(&storms, place, end_h - 0.5)).collect()
    }

    /// The hours from `first` to `last`. The result is the same however a period is cut up.
    pub(crate) fn hours(&self, first: Hour, last: Hour) -> Vec<PastHour> {
        let area = Bounds::around(self.segments.middles.iter().copied(), MARGIN_M);
        let with_day_before: Vec<Hour> = (first - (HOURS_PER_DAY - 1)).through(last).collect();
        let rain: Vec<Vec<f64>> = with_day_before.into_par_iter().map(|hour| self.rain_mm(hour, &area)).collect();
        rain.par_windows(DAY_H).enumerate().map(|(number, day)| self.hour(first + number as i64, day)).collect()
    }

    /// `day` is the rain on each segment in each of the hours up to this one.
    fn hour(&self, hour: Hour, day: &[Vec<f64>]) -> PastHour {
        let places = self.segments.middles.len();
        let totals_mm = window_totals_mm(day, places);
        let mut random = self.sky.chance(purpose::PAST_INCIDENTS, hour);
        let mut field = Array2::<CodedRain>::default((WINDOWS, places));
        let mut true_rates = Vec::new();
        let mut incidents = Vec::new();
        for range in &self.segments.of_link {
            // The estimate is what was simulated, and the truth lies round it, with one error for a whole link.
            let error = standard_normal(&mut random);
            for segment in range.clone() {
                let mut truth_mm = [0.0; WINDOWS];
                for window in 0..WINDOWS {
                    let rain = estimate(totals_mm[window][segment]);
                    field[[window, segment]] = CodedRain::new(rain);
                    truth_mm[window] = rain.at_z_mm(error);
                }
                let rate = (self.law)(segment, &truth_mm);
                true_rates.push(rate);
                let count = poisson_count(rate * self.segments.length_km[segment], random.random_range(0.0..1.0));
                incidents.extend((0..count).map(|_| dated_incident(hour, self.segments.middles[segment])));
            }
        }
        let (cells, _) = field.into_raw_vec_and_offset();
        PastHour { hour, field: CodedField(cells), true_rates, incidents }
    }
}

/// The count that a Poisson variable with this mean exceeds with the chance `draw`. Each takes one random number, so
/// that a change of law leaves the rest of the stream as it was.
fn poisson_count(mean: f64, draw: f64) -> usize {
    let mut count = 0;
    let mut chance_of_count = (-mean).exp();
    let mut chance_of_more = 1.0 - chance_of_count;
    while draw < chance_of_more && chance_of_count > 0.0 {
        count += 1;
        chance_of_count *= mean / count as f64;
        chance_of_more -= chance_of_count;
    }
    count
}

/// For each window, the total at each place. Each adds earlier hours to the one before it.
fn window_totals_mm(day: &[Vec<f64>], places: usize) -> Vec<Vec<f64>> {
    let mut totals = Vec::with_capacity(WINDOWS);
    let mut sums = vec![0.0; places];
    let mut summed_h = 0;
    for window_h in WINDOWS_H {
        for rain in &day[DAY_H - window_h..DAY_H - summed_h] {
            for (sum, mm) in sums.iter_mut().zip(rain) {
                *sum += mm;
            }
        }
        summed_h = window_h;
        totals.push(sums.clone());
    }
    totals
}

fn estimate(mean_mm: f64) -> Rain {
    let spread = if mean_mm > 0.0 { LEAST_SPREAD + SPREAD_GROWTH * mean_mm.sqrt() } else { 0.0 };
    Rain { mean_mm, spread }
}

/// A disruption by rain, as a log that gives only dates would have it.
fn dated_incident(hour: Hour, place: Point) -> Incident {
    Incident {
        start: british_midnight(british_date(hour.start())).end(),
        time_known: false,
        end: None,
        place,
        slack_m: 0.0,
        road: None,
        hazard: Cause::Rain,
        cause: Some(RainCause::Flood),
        closed: None,
    }
}

#[cfg(test)]
#[test]
fn counts_have_the_mean_and_variance_of_poissons() {
    use crate::base::numeric::{mean, standard_deviation};
    for wanted in [0.01, 0.7, 5.3] {
        let counts =
            Vec::from_iter((0..100_000).map(|step| poisson_count(wanted, (f64::from(step) + 0.5) / 1e5) as f64));
        let found = [mean(&counts), standard_deviation(&counts).powi(2)];
        assert!(found.iter().all(|found| (found / wanted - 1.0).abs() < 0.01), "{found:?}");
    }
}
