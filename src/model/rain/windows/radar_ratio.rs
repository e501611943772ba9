//! What the radar must be multiplied by to agree with the gauges, for use where there are none.

use super::{disputed::is_far_drier, screened::Screened};
use crate::model::rain::observations::RadarAt;

/// Added to both totals, to hold their ratio near 1 when there is little rain to judge by.
const DAMPING_MM: f64 = 10.0;
/// Beyond these, one source or the other is more likely broken than biased.
const LEAST_RATIO: f64 = 0.5;
const MOST_RATIO: f64 = 3.0;
/// An hour that has both counts for this share of the next such hour.
const SHARE_OF_NEXT: f64 = 0.7;
/// The ratio is known from the last day alone, and so fades between these ages, to leave no step.
const WHOLE_FOR_H: f64 = 16.0;
const GONE_AFTER_H: f64 = 24.0;

/// From totals over the same gauges and hours.
pub(crate) fn gauge_to_radar(gauge_mm: f64, radar_mm: f64) -> f64 {
    ((gauge_mm + DAMPING_MM) / (radar_mm + DAMPING_MM)).clamp(LEAST_RATIO, MOST_RATIO)
}

/// `hours` are the last day's, oldest first. Hours that are dry or lack gauges take nothing from those before.
pub(super) fn last_known<'a>(hours: impl Iterator<Item = &'a Screened>) -> f64 {
    let mut gauge_mm = 0.0;
    let mut radar_mm = 0.0;
    let mut age_h = 0.0;
    for hour in hours {
        age_h += 1.0;
        let Some(radar) = &hour.radar else { continue };
        let is_sound = |&(&mm, at): &(&f32, &RadarAt)| {
            !mm.is_nan() && at.is_covered() && !is_far_drier(mm.into(), at.sharp_mm.into())
        };
        let pairs = || hour.gauge_mm.iter().zip(&radar.stations).filter(is_sound);
        let own_gauge_mm: f64 = pairs().map(|(&mm, _)| f64::from(mm)).sum();
        let own_radar_mm: f64 = pairs().map(|(_, at)| f64::from(at.sharp_mm)).sum();
        let is_telling = own_gauge_mm + own_radar_mm >= DAMPING_MM;
        let share_kept = if is_telling { SHARE_OF_NEXT } else { 1.0 };
        if is_telling {
            age_h = 0.0;
        }
        gauge_mm = share_kept * gauge_mm + own_gauge_mm;
        radar_mm = share_kept * radar_mm + own_radar_mm;
    }
    let share_left = ((GONE_AFTER_H - age_h) / (GONE_AFTER_H - WHOLE_FOR_H)).clamp(0.0, 1.0);
    gauge_to_radar(gauge_mm, radar_mm).powf(share_left)
}
