//! Rain on segments, through the fragility curves, to disruptions on links.

use rayon::prelude::*;

use super::Expected;
use crate::model::{
    fragility::Curves,
    network::{Segments, index::PointIndex},
    rain::{
        WINDOWS, WINDOWS_H,
        distribution::{QUADRATURE, Rain},
        field::{Basis, Field},
    },
};

/// A weak spot further than this from every segment was on a road that the network no longer has.
const WEAK_SPOT_REACH_M: f64 = 1500.0;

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
    if !curves.weak_spots.is_empty() {
        let index = PointIndex::new(segments.middles.iter().copied());
        for spot in &curves.weak_spots {
            if let Some((segment, _)) = index.nearest(spot.place).filter(|&(_, metres)| metres <= WEAK_SPOT_REACH_M) {
                exposure[segment] = (exposure[segment] + spot.extra_km).max(0.0);
            }
        }
    }
    exposure
}

/// Sums over a stretch of road. Rain errors are taken to go together along it and between windows.
#[derive(Default)]
pub(crate) struct Tally {
    at_points: [f64; QUADRATURE.len()],
    by_window: [f64; WINDOWS],
    log_sd: f64,
}

impl Tally {
    pub(crate) fn add(&mut self, curves: &Curves, totals: &[Rain; WINDOWS], km: f64) {
        for (window, (curve, &rain)) in
            curves.windows.iter().zip(totals).enumerate().filter(|(_, (curve, _))| curve.weight > 0.0)
        {
            let counts = curve.rates(rain).map(|rate| rate * curve.weight * km);
            let mean: f64 = counts.iter().zip(QUADRATURE).map(|(count, (_, weight))| count * weight).sum();
            self.at_points = std::array::from_fn(|point| self.at_points[point] + counts[point]);
            self.by_window[window] += mean;
            self.log_sd += mean * curve.log_sd_at(rain.mean_mm);
        }
    }

    pub(crate) fn expected(&self) -> Expected {
        let count: f64 = self.by_window.iter().sum();
        if count <= 0.0 {
            return Expected::default();
        }
        let mean_square: f64 =
            self.at_points.iter().zip(QUADRATURE).map(|(count, (_, weight))| count * count * weight).sum();
        let with_curve_error = mean_square * (self.log_sd / count).powi(2).exp();
        Expected { count, sd: (with_curve_error - count * count).max(0.0).sqrt() }
    }
}

/// `None` for a link with no data on any segment.
pub(crate) fn on_links(
    segments: &Segments,
    exposure_km: &[f64],
    curves: &Curves,
    field: &Field,
) -> Vec<Option<LinkRain>> {
    let link = |range: &std::ops::Range<usize>| {
        let known: Vec<_> =
            range.clone().filter_map(|segment| Some((field[segment].as_ref()?, exposure_km[segment]))).collect();
        let basis = known.iter().map(|(place, _)| place.basis).max()?;
        let mut tally = Tally::default();
        for (place, km) in &known {
            tally.add(curves, &place.totals, *km);
        }
        let coverage = known.len() as f64 / range.len() as f64;
        let wettest_mm: [f64; WINDOWS] = std::array::from_fn(|window| {
            crate::base::numeric::peak(known.iter().map(|(place, _)| place.totals[window].mean_mm))
        });
        let driving = (0..WINDOWS).rev().max_by(|&a, &b| tally.by_window[a].total_cmp(&tally.by_window[b]))?;
        Some(LinkRain {
            starting: tally.expected(),
            wettest_mm,
            driving_window_h: WINDOWS_H[driving],
            basis,
            coverage,
            complete: std::array::from_fn(|window| known.iter().all(|(place, _)| place.complete[window])),
            extrapolated: curves.windows.iter().zip(wettest_mm).any(|(curve, mm)| mm > curve.supported_mm),
        })
    };
    segments.of_link.par_iter().with_min_len(16).map(link).collect()
}
