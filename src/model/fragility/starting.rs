//! The curves used before any refit. They are this project's assumption, and come from no paper.
//!
//! Each is a Weibull curve through two anchors: failure is all but certain at the UK record, and under an
//! assumed climate the whole network has as many disruptions a year as Macdonald et al. counted.
//!
//! That climate has [`ANNUAL_MM`] a year. In each window [`WET_SHARES`] of the totals are wet, and those follow a
//! Weibull distribution of shape [`WET_SHAPE`]. The powers of the rain that result are from 3.3 to 4.7.

use statrs::function::gamma::gamma;

use super::{
    UK_RECORDS_MM,
    curves::{Curve, Curves, KNOTS, Ranged, knot_mm},
    local::{Local, PowerLaw},
    slides::Slides,
};
use crate::{
    base::{numeric::bisect, units::HOURS_A_YEAR},
    model::rain::{WINDOWS, WINDOWS_H},
};

const PROBABILITY_AT_RECORD: f64 = 0.99;
/// 506 disruptions in seven years.
const DISRUPTIONS_A_YEAR: f64 = 506.0 / 7.0;
const NETWORK_KM: f64 = 3200.0;

// The assumed climate along the roads: its annual total, and for each window the share of totals that
// are wet. Wet totals are Weibull, with the shape that SEPA's daily totals of 2020-21 have.
const ANNUAL_MM: f64 = 1300.0;
const WET_SHARES: [f64; WINDOWS] = [0.17, 0.27, 0.37, 0.49, 0.63];
const WET_SHAPE: f64 = 0.7;

/// The powers are weak priors, from where 25 reported floods fell. The usual normal is the one at which 28 months of
/// real rain on the real roads come to about [`DISRUPTIONS_A_YEAR`].
pub(super) const STARTING_LOCAL: Local =
    Local { climate: PowerLaw { usual: 1900.0, power: 0.5 }, traffic: PowerLaw { usual: 8000.0, power: 0.5 } };

/// An assumption could easily be out by a factor of four either way.
const LOG_SD: f64 = 0.7;
const MEAN_DURATION_H: f64 = 4.0;
/// The power of the rain is looked for between these.
const LEAST_POWER: f64 = 1.0;
const GREATEST_POWER: f64 = 8.0;

impl Curves {
    /// The uncalibrated curves that a new installation starts with.
    pub fn starting() -> Self {
        Self {
            calibrated: false,
            windows: std::array::from_fn(starting_curve),
            ordinary_susceptibility: 1.0,
            weak_spots: Vec::new(),
            mean_duration_h: Ranged::assumed(MEAN_DURATION_H),
            closure_share: Ranged::assumed(1.0),
            response_rate: 1.0,
            wind: None,
            local: STARTING_LOCAL,
            slides: Some(Slides::starting()),
            districts: Vec::new(),
            logged_next_hour: 0.0,
            durations: None,
            uplift: 1.0,
        }
    }
}

/// The rate at the record for one window.
fn record_rate(window: usize) -> f64 {
    -(1.0 - PROBABILITY_AT_RECORD).ln() / WINDOWS_H[window] as f64
}

fn starting_curve(window: usize) -> Curve {
    let hours = WINDOWS_H[window] as f64;
    let record_mm = UK_RECORDS_MM[window];
    let wet_share = WET_SHARES[window];
    let wet_scale_mm = ANNUAL_MM * hours / HOURS_A_YEAR / wet_share / gamma(1.0 + 1.0 / WET_SHAPE);
    let yearly = |power: f64| {
        let moment = wet_share * (wet_scale_mm / record_mm).powf(power) * gamma(1.0 + power / WET_SHAPE);
        NETWORK_KM * HOURS_A_YEAR * record_rate(window) * moment
    };
    let power = bisect(LEAST_POWER, GREATEST_POWER, |power| DISRUPTIONS_A_YEAR - yearly(power));
    Curve {
        window_h: WINDOWS_H[window],
        weight: 1.0 / WINDOWS as f64,
        rate: (0..KNOTS).map(|knot| record_rate(window) * (knot_mm(knot) / record_mm).powf(power)).collect(),
        log_sd: vec![LOG_SD; KNOTS],
        supported_mm: record_mm,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_curve_rises_from_nothing_to_near_certainty_at_the_record() {
        for (curve, record_mm) in Curves::starting().windows.iter().zip(UK_RECORDS_MM) {
            assert_eq!(curve.probability_per_km(0.0), 0.0);
            assert!((curve.probability_per_km(record_mm) - 0.99).abs() < 1e-3);
            assert!(curve.rate.is_sorted());
        }
    }
}
