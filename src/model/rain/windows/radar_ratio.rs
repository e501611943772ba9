//! What the radar must be multiplied by to agree with the gauges, for use where there are none.

use super::screened::Screened;

/// Added to both totals, to hold their ratio near 1 when there is little rain to judge by.
const DAMPING_MM: f64 = 10.0;
/// Beyond these, one source or the other is more likely broken than biased.
const LEAST_RATIO: f64 = 0.5;
const MOST_RATIO: f64 = 3.0;
/// An hour that has both counts for this share of the next such hour.
const SHARE_OF_NEXT: f64 = 0.7;

/// From totals over the same gauges and hours.
pub(crate) fn gauge_to_radar(gauge_mm: f64, radar_mm: f64) -> f64 {
    ((gauge_mm + DAMPING_MM) / (radar_mm + DAMPING_MM)).clamp(LEAST_RATIO, MOST_RATIO)
}

/// `hours` are oldest first. The ratio does not fade while the gauges are silent or it is dry.
pub(super) fn last_known<'a>(hours: impl Iterator<Item = &'a Screened>) -> f64 {
    let mut gauge_mm = 0.0;
    let mut radar_mm = 0.0;
    for hour in hours {
        let Some(radar) = &hour.radar else { continue };
        let pairs = || hour.gauge_mm.iter().zip(&radar.stations).filter(|(mm, at)| !mm.is_nan() && at.is_covered());
        let own_gauge_mm: f64 = pairs().map(|(&mm, _)| f64::from(mm)).sum();
        let own_radar_mm: f64 = pairs().map(|(_, at)| f64::from(at.sharp_mm)).sum();
        let share_kept = if own_gauge_mm + own_radar_mm >= DAMPING_MM { SHARE_OF_NEXT } else { 1.0 };
        gauge_mm = share_kept * gauge_mm + own_gauge_mm;
        radar_mm = share_kept * radar_mm + own_radar_mm;
    }
    gauge_to_radar(gauge_mm, radar_mm)
}
