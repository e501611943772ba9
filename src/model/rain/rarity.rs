//! How often a place has a given total of rain. `tools/rarity.py` fits it to SEPA's gauges.
//!
//! The fit is to 28 months, and so cannot tell apart what is rarer than once in ten years. Kriged rain is smoother than
//! a gauge's, which makes a short burst sound commoner than it is.

use std::sync::LazyLock;

use serde::Deserialize;

use crate::{
    base::{text::built_in_rows, units::DAYS_A_YEAR},
    model::network::ground::normals::USUAL_ANNUAL_MM,
};

/// A Weibull tail, for totals that have been brought to the usual climate.
#[derive(Deserialize)]
struct Tail {
    window_h: usize,
    climate_power: f64,
    days: f64,
    scale_mm: f64,
    shape: f64,
}

static TAILS: LazyLock<Vec<Tail>> = LazyLock::new(|| built_in_rows(include_str!("../../../assets/rarity.csv")));

/// The days a year on which a place with this normal has at least this total. `None` for a window that was not fitted.
pub(crate) fn days_a_year(window_h: usize, total_mm: f64, annual_mm: f64) -> Option<f64> {
    let tail = TAILS.iter().find(|tail| tail.window_h == window_h)?;
    let judged_mm = total_mm / (annual_mm / USUAL_ANNUAL_MM).powf(tail.climate_power);
    Some((tail.days * (-(judged_mm / tail.scale_mm).powf(tail.shape)).exp()).min(DAYS_A_YEAR))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::rain::{TWO_DAYS_H, WINDOWS_H};

    #[test]
    fn the_same_rain_is_rarer_in_a_shorter_time_or_a_drier_place() {
        let windows_h = WINDOWS_H.into_iter().chain([TWO_DAYS_H]);
        let days: Vec<f64> = windows_h.map(|window_h| days_a_year(window_h, 30.0, 1200.0).unwrap()).collect();
        assert!(days.is_sorted(), "{days:?}");
        assert!(days_a_year(24, 60.0, 700.0) < Some(0.1) && days_a_year(24, 60.0, 3200.0) > Some(3.0));
    }
}
