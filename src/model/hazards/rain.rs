//! Rain on segments, through the fragility curves, to disruptions on links.

use std::ops::Range;

use rayon::prelude::*;

use super::Expected;
use crate::{
    base::numeric::peak,
    model::{
        fragility::Curves,
        network::{Segments, index::PointIndex},
        rain::{
            WINDOWS, WINDOWS_H,
            distribution::{QUADRATURE, Rain},
            field::{Basis, Field, PlaceRain},
        },
    },
};

/// A weak spot further than this from every segment was on a road that the network no longer has.
const WEAK_SPOT_REACH_M: f64 = 1500.0;
/// Fewer links than this are not worth handing to another thread.
const LEAST_LINKS_PER_TASK: usize = 16;

/// The rain on one link in one hour, and what it is expected to do.
#[derive(Clone, Debug)]
pub(crate) struct LinkRain {
    /// Disruptions that start in the hour.
    pub starting: Expected,
    pub wettest_mm: [f64; WINDOWS],
    /// The window that adds most to the rate.
    pub driving_window_h: usize,
    /// The weakest basis of any segment that has data.
    pub basis: Basis,
    /// The share of the segments that have data. Only they are counted.
    pub coverage: f64,
    pub complete: [bool; WINDOWS],
    pub extrapolated: bool,
}

/// Each segment's length times its susceptibility: the length of average road that it is as fragile as.
pub(crate) fn exposure_km(segments: &Segments, curves: &Curves) -> Vec<f64> {
    let mut exposure: Vec<f64> = segments.length_km.iter().map(|km| km * curves.ordinary_susceptibility).collect();
    if curves.weak_spots.is_empty() {
        return exposure;
    }
    let index = PointIndex::new(segments.middles.iter().copied());
    for spot in &curves.weak_spots {
        if let Some((segment, distance_m)) = index.nearest(spot.place)
            && distance_m <= WEAK_SPOT_REACH_M
        {
            exposure[segment] = (exposure[segment] + spot.extra_km).max(0.0);
        }
    }
    exposure
}

/// Sums over a stretch of road. Rain errors are taken to go together along it and between windows.
#[derive(Default)]
pub(crate) struct Tally {
    /// The disruptions if the rain's error is at each point of the quadrature.
    at_points: [f64; QUADRATURE.len()],
    /// The expected disruptions that each window adds.
    by_window: [f64; WINDOWS],
    /// The curves' own errors on the log scale, each times the disruptions that it applies to.
    weighted_log_sd: f64,
}

impl Tally {
    pub(crate) fn add(&mut self, curves: &Curves, totals: &[Rain; WINDOWS], km: f64) {
        for (window, (curve, &rain)) in curves.windows.iter().zip(totals).enumerate() {
            if curve.weight > 0.0 {
                let counts = curve.rates(rain).map(|rate| rate * curve.weight * km);
                let mean = mean_over_rain_error(counts);
                self.at_points = std::array::from_fn(|point| self.at_points[point] + counts[point]);
                self.by_window[window] += mean;
                self.weighted_log_sd += mean * curve.log_sd_at(rain.mean_mm);
            }
        }
    }

    pub(crate) fn expected(&self) -> Expected {
        let count: f64 = self.by_window.iter().sum();
        if count <= 0.0 {
            return Expected::default();
        }
        let mean_square = mean_over_rain_error(self.at_points.map(|count| count * count));
        let curve_log_sd = self.weighted_log_sd / count;
        let with_curve_error = mean_square * curve_log_sd.powi(2).exp();
        let variance = (with_curve_error - count * count).max(0.0);
        Expected { count, sd: variance.sqrt() }
    }
}

/// The window that adds most. Of equals, it is the shortest.
pub(super) fn driving_window_h(by_window: &[f64; WINDOWS]) -> Option<usize> {
    let driving = (0..WINDOWS).rev().max_by(|&a, &b| by_window[a].total_cmp(&by_window[b]))?;
    Some(WINDOWS_H[driving])
}

pub(super) fn is_extrapolated(curves: &Curves, wettest_mm: [f64; WINDOWS]) -> bool {
    curves.windows.iter().zip(wettest_mm).any(|(curve, mm)| mm > curve.supported_mm)
}

pub(super) fn mean_over_rain_error(at_points: [f64; QUADRATURE.len()]) -> f64 {
    at_points.iter().zip(QUADRATURE).map(|(value, (_, weight))| value * weight).sum()
}

/// `None` for a link with no data on any segment.
pub(crate) fn on_links(
    segments: &Segments,
    exposure_km: &[f64],
    curves: &Curves,
    field: &Field,
) -> Vec<Option<LinkRain>> {
    let link = |range: &Range<usize>| on_link(&field[range.clone()], &exposure_km[range.clone()], curves);
    segments.of_link.par_iter().with_min_len(LEAST_LINKS_PER_TASK).map(link).collect()
}

/// `rain` and `exposure_km` have an entry for each of the link's segments.
fn on_link(rain: &[Option<PlaceRain>], exposure_km: &[f64], curves: &Curves) -> Option<LinkRain> {
    let known = || rain.iter().flatten();
    let basis = known().map(|place| place.basis).max()?;
    let mut tally = Tally::default();
    for (place, &km) in rain.iter().zip(exposure_km) {
        if let Some(place) = place {
            tally.add(curves, &place.totals, km);
        }
    }
    let wettest_over = |window: usize| peak(known().map(|place| place.totals[window].mean_mm));
    let is_complete = |window: usize| known().all(|place| place.complete[window]);
    let wettest_mm: [f64; WINDOWS] = std::array::from_fn(wettest_over);
    Some(LinkRain {
        starting: tally.expected(),
        wettest_mm,
        driving_window_h: driving_window_h(&tally.by_window)?,
        basis,
        coverage: known().count() as f64 / rain.len() as f64,
        complete: std::array::from_fn(is_complete),
        extrapolated: is_extrapolated(curves, wettest_mm),
    })
}
