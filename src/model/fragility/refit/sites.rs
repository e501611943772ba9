//! What each kilometre should have had, given its rain, and the places that had more.

use std::collections::BTreeMap;

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use statrs::function::gamma::{gamma_lr, ln_gamma};

use super::{
    blend::Blend,
    evidence::{Evidence, Located, Parts},
};
use crate::{
    base::{
        geo::Point,
        numeric::{bisect, significant},
    },
    model::{
        fragility::{
            curves::WeakSpot,
            history::{ByCode, History, HourField, Past},
        },
        network::{Network, Segments, places::name_of},
        rain::distribution::QUADRATURE,
    },
};

/// A place is listed if chance alone would give it so many incidents less often than this.
const SURPRISING: f64 = 0.05;

/// One present kilometre's sums over the history.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub km_h: f64,
    pub expected: f64,
    /// With each hour taken from the curves that were not fitted on it.
    pub expected_held_out: f64,
}

/// A second pass over the history.
pub(super) fn totals(
    history: &dyn History,
    pasts: &BTreeMap<i64, Past>,
    evidence: &Evidence,
    parts: &Parts<'_>,
    models: (&Blend, &[Blend]),
    sites: usize,
) -> Result<Vec<Totals>> {
    let tables = |blend: &Blend| -> Vec<ByCode<f32>> {
        let table = |(curve, codes): (&crate::model::fragility::Curve, &Vec<_>)| {
            let mut table = ByCode::new();
            for &code in codes {
                let rates = curve.rates(crate::model::rain::field::CodedRain::rain(code).unwrap_or_default());
                *table.at_mut(code) = (curve.weight
                    * rates.iter().zip(QUADRATURE).map(|(rate, (_, weight))| rate * weight).sum::<f64>())
                    as f32;
            }
            table
        };
        blend.iter().zip(&evidence.codes).map(table).collect()
    };
    let (whole, folds): (_, Vec<_>) = (tables(models.0), models.1.iter().map(tables).collect());
    let mut totals = vec![Totals::default(); sites];
    history.scan(&mut |batch: &[HourField]| {
        let rates = |HourField { hour, field, .. }: &HourField| {
            [&whole, &folds[parts.fold(*hour)]].map(|tables| {
                let mut rates = vec![0.0_f32; field.places()];
                for (window, table) in tables.iter().enumerate() {
                    rates.iter_mut().zip(field.window(window)).for_each(|(rate, &code)| *rate += table.at(code));
                }
                rates
            })
        };
        for (HourField { network_version, field, .. }, [whole, held_out]) in
            batch.iter().zip(batch.par_iter().map(rates).collect::<Vec<_>>())
        {
            let past = &pasts[network_version];
            for (segment, code) in field.window(0).iter().enumerate() {
                if let (Some(site), 1..) = (past.present[segment], code.mean) {
                    let (total, km) = (&mut totals[site], past.segments.length_km[segment]);
                    total.km_h += km;
                    total.expected += km * f64::from(whole[segment]);
                    total.expected_held_out += km * f64::from(held_out[segment]);
                }
            }
        }
    })?;
    Ok(totals)
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct HotSpot {
    pub near: String,
    pub link: String,
    pub road: String,
    pub easting: f64,
    pub northing: f64,
    pub incidents: usize,
    pub expected: f64,
    /// Times the average, shrunk towards 1, with its 95% limits.
    pub susceptibility: f64,
    pub low: f64,
    pub high: f64,
    /// The chance of so many incidents at an average place with this rain.
    pub p_value: f64,
}

pub(super) struct Susceptibility {
    pub ordinary: f64,
    pub weak_spots: Vec<WeakSpot>,
    /// The most surprising first.
    pub hot_spots: Vec<HotSpot>,
}

/// A gamma distribution's shape and rate, with its weight in a mixture.
type Component = (f64, f64, f64);

/// A few places, such as a blocked culvert or an unstable slope, are nothing like the rest. Without this part of the
/// prior, one such place on an otherwise even network would be shrunk nearly to the average.
const TROUBLE_SPOTS: Component = (1.0, 0.1, 0.002);

/// The prior's two parts updated by a place's incidents, and the logarithm of the chance of those incidents.
fn posterior(shape: f64, count: f64, expected: f64) -> ([Component; 2], f64) {
    let parts = [(shape, shape, 1.0 - TROUBLE_SPOTS.2), TROUBLE_SPOTS].map(|(shape, rate, weight)| {
        let ways = if count > 0.0 { ln_gamma(shape + count) - ln_gamma(shape) } else { 0.0 };
        (
            shape + count,
            rate + expected,
            weight.ln() + ways + shape * rate.ln() - (shape + count) * (rate + expected).ln(),
        )
    });
    let log_total = parts[0].2.max(parts[1].2) + (-(parts[0].2 - parts[1].2).abs()).exp().ln_1p();
    (parts.map(|(shape, rate, log_weight)| (shape, rate, (log_weight - log_total).exp())), log_total)
}

/// Empirical Bayes: most places follow a gamma of mean 1, whose width is fitted. Only a place with two or more
/// incidents is given a value of its own.
pub(super) fn susceptibility(
    used: &[&Located<'_>],
    totals: &[Totals],
    network: &Network,
    sites: &Segments,
) -> Susceptibility {
    let mut by_site: BTreeMap<usize, Vec<Point>> = BTreeMap::new();
    used.iter().for_each(|one| by_site.entry(one.site).or_default().push(one.place));
    let count = |site: usize| by_site.get(&site).map_or(0.0, |places| places.len() as f64);
    let likelihood = |shape: f64| {
        totals.iter().enumerate().map(|(site, total)| posterior(shape, count(site), total.expected).1).sum::<f64>()
    };
    let shapes = (0..45).map(|step| 0.1 * 1.17_f64.powi(step));
    let shape = shapes
        .map(|shape| (shape, likelihood(shape)))
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .map_or(1.0, |(shape, _)| shape);

    let repeats: Vec<(usize, f64)> = (by_site.keys().filter(|&&site| count(site) >= 2.0))
        .map(|&site| {
            (
                site,
                posterior(shape, count(site), totals[site].expected)
                    .0
                    .iter()
                    .map(|(shape, rate, weight)| weight * shape / rate)
                    .sum(),
            )
        })
        .collect();
    // The rest of the road takes whatever keeps the network's total as it was.
    let at_repeats = |weigh: fn(f64) -> f64| {
        repeats.iter().map(|&(site, factor)| weigh(factor) * totals[site].expected).sum::<f64>()
    };
    let all: f64 = totals.iter().map(|total| total.expected).sum();
    let ordinary =
        significant(((all - at_repeats(|factor| factor) + shape) / (all - at_repeats(|_| 1.0) + shape)).max(0.05), 5);

    let (mut weak_spots, mut hot_spots) = (Vec::new(), Vec::new());
    for &(site, factor) in &repeats {
        let places = &by_site[&site];
        let centre = places
            .iter()
            .zip(1..)
            .fold(Point::default(), |centre, (place, seen)| centre.towards(*place, 1.0 / f64::from(seen)));
        let place = Point::new(centre.easting.round(), centre.northing.round());
        weak_spots.push(WeakSpot { place, extra_km: significant((factor - ordinary) * sites.length_km[site], 5) });
        let expected = totals[site].expected.max(1e-9);
        let (p_value, link) = (gamma_lr(count(site), expected), &network.links[sites.link_of(site)]);
        if p_value < SURPRISING {
            let (parts, _) = posterior(shape, count(site), expected);
            let below = |factor: f64| {
                parts.iter().map(|(shape, rate, weight)| weight * gamma_lr(*shape, rate * factor)).sum::<f64>()
            };
            let limit = |p: f64| bisect(1e-3, 1e5, |factor| below(factor) - p);
            let [expected, susceptibility, low, high] =
                [expected, factor, limit(0.025), limit(0.975)].map(|value| significant(value, 3));
            let (near, road, incidents) = (name_of(place), link.road.clone(), places.len());
            hot_spots.push(HotSpot {
                near,
                link: link.id.clone(),
                road,
                easting: place.easting,
                northing: place.northing,
                incidents,
                expected,
                susceptibility,
                low,
                high,
                p_value,
            });
        }
    }
    hot_spots.sort_by(|a, b| a.p_value.total_cmp(&b.p_value).then(b.susceptibility.total_cmp(&a.susceptibility)));
    hot_spots.truncate(50);
    Susceptibility { ordinary, weak_spots, hot_spots }
}
