//! One pass over the history, keeping all that the fits need: the exposure, and the rain round each incident.

use std::collections::BTreeMap;

use anyhow::Result;
use rayon::prelude::*;

use crate::{
    base::{geo::Point, time::Hour},
    model::{
        fragility::{
            history::{ByCode, History, HourField, Past},
            likelihood::Spread,
        },
        incidents::{Incident, british_midnight, periods::Periods},
        rain::{WINDOWS, field::CodedRain},
    },
};

/// Time is dealt out in blocks to this many folds, each of which is in turn held back.
pub(super) const FOLDS: usize = 5;
/// A part is a fold, and whether the active curves were fitted on its hours.
pub(super) const PARTS: usize = 2 * FOLDS;
/// An incident is used if this share of its interval has rain data.
const LEAST_COVER: f64 = 0.75;

/// An incident on the present network.
pub(crate) struct Located<'a> {
    pub incident: &'a Incident,
    /// The nearest point of its link.
    pub place: Point,
    /// The present kilometre that it is on.
    pub site: usize,
}

/// Which part each hour belongs to.
pub(super) struct Parts<'a> {
    block_h: i64,
    fitted_before: &'a Periods,
}

impl<'a> Parts<'a> {
    /// Blocks are long enough to keep most storms whole, and short enough that every fold has every season.
    pub(super) fn new(hours: usize, fitted_before: &'a Periods) -> Self {
        Self { block_h: (hours as i64 / (24 * 4 * FOLDS as i64)).clamp(1, 14) * 24, fitted_before }
    }

    pub(super) fn fold(&self, hour: Hour) -> usize {
        (hour.0 - 1).div_euclid(self.block_h).rem_euclid(FOLDS as i64) as usize
    }

    fn of(&self, hour: Hour) -> usize {
        self.fold(hour) + if self.fitted_before.contains(hour) { FOLDS } else { 0 }
    }
}

/// An incident that has rain data.
pub(super) struct Case {
    /// Which of the located incidents it is.
    pub number: usize,
    pub part: usize,
    /// For each window, the share of its interval at each knot.
    pub rain: [Spread; WINDOWS],
}

pub(crate) struct Evidence {
    /// Kilometre-hours at each knot, by part and window.
    pub(super) exposure: Vec<[Spread; WINDOWS]>,
    /// Every code that occurs, by window.
    pub(super) codes: [Vec<CodedRain>; WINDOWS],
    pub(super) cases: Vec<Case>,
    /// Hours at each code, over the sites that have had an incident.
    pub at_sites: Vec<ByCode<f64>>,
    /// The rain at a site in the hours round its incidents.
    pub near: BTreeMap<(usize, Hour), [CodedRain; WINDOWS]>,
}

/// The 48 hours centred on the midnight that starts an incident's date.
pub(crate) fn study_hours(incident: &Incident) -> (Hour, Hour) {
    let midnight = british_midnight(incident.date());
    (midnight - 23, midnight + 24)
}

impl Evidence {
    pub(super) fn gather(
        history: &dyn History,
        pasts: &BTreeMap<i64, Past>,
        located: &[Located<'_>],
        parts: &Parts<'_>,
    ) -> Result<Self> {
        let sites: BTreeMap<usize, Point> = located.iter().map(|one| (one.site, one.place)).collect();
        let segments_of = |past: &Past| -> BTreeMap<usize, usize> {
            sites.iter().filter_map(|(&site, &place)| Some((site, past.segment_at(place)?))).collect()
        };
        let site_segments: BTreeMap<i64, _> =
            pasts.iter().map(|(&version, past)| (version, segments_of(past))).collect();
        let mut wanted: BTreeMap<Hour, Vec<usize>> = BTreeMap::new();
        for one in located {
            let ((first, last), (from, to)) = (study_hours(one.incident), one.incident.interval());
            first.min(from).through(last.max(to)).for_each(|hour| wanted.entry(hour).or_default().push(one.site));
        }

        // For each window: the exposure in each part, and the hours at the sites. One thread has each, so sums keep their order.
        let mut counts = vec![(vec![ByCode::<f64>::new(); PARTS], ByCode::<f64>::new()); WINDOWS];
        let mut near = BTreeMap::new();
        history.scan(&mut |batch: &[HourField]| {
            counts.par_iter_mut().enumerate().for_each(|(window, (by_part, at_sites))| {
                for HourField { hour, network_version, field } in batch {
                    let (codes, exposure) = (field.window(window), &mut by_part[parts.of(*hour)]);
                    codes
                        .iter()
                        .zip(&pasts[network_version].segments.length_km)
                        .for_each(|(&code, km)| *exposure.at_mut(code) += km);
                    site_segments[network_version]
                        .values()
                        .for_each(|&segment| *at_sites.at_mut(codes[segment]) += 1.0);
                }
            });
            for HourField { hour, network_version, field } in batch {
                let known = wanted
                    .get(hour)
                    .into_iter()
                    .flatten()
                    .filter_map(|site| Some((*site, *site_segments[network_version].get(site)?)));
                for (site, segment) in known.filter(|&(_, segment)| field.window(0)[segment].rain().is_some()) {
                    near.insert((site, *hour), std::array::from_fn(|window| field.window(window)[segment]));
                }
            }
        })?;

        let spread_of = |counts: &ByCode<f64>| {
            let mut spread = Spread::new();
            counts.filled().for_each(|(code, km_h)| spread.add(code.rain().unwrap_or_default(), km_h));
            spread
        };
        let case = |(number, one): (usize, &Located<'_>)| {
            let (first, last) = one.incident.interval();
            let hours: Vec<_> = near
                .range((one.site, first)..=(one.site, last))
                .map(|(_, codes): (_, &[CodedRain; WINDOWS])| codes)
                .collect();
            let rain = |window: usize| {
                let mut spread = Spread::new();
                hours
                    .iter()
                    .for_each(|codes| spread.add(codes[window].rain().unwrap_or_default(), 1.0 / hours.len() as f64));
                spread
            };
            let covered = hours.len() as f64 >= LEAST_COVER * (last - first + 1) as f64;
            covered.then(|| Case {
                number,
                part: parts.of(first + (last - first) / 2),
                rain: std::array::from_fn(rain),
            })
        };
        let codes = |window: usize| {
            let mut codes: Vec<CodedRain> =
                counts[window].0.iter().flat_map(ByCode::filled).map(|(code, _)| code).collect();
            codes.sort_unstable_by_key(|code| (code.mean, code.spread));
            codes.dedup();
            codes
        };
        Ok(Self {
            exposure: (0..PARTS).map(|part| std::array::from_fn(|window| spread_of(&counts[window].0[part]))).collect(),
            codes: std::array::from_fn(codes),
            cases: located.iter().enumerate().filter_map(case).collect(),
            at_sites: counts.into_iter().map(|(_, at_sites)| at_sites).collect(),
            near,
        })
    }
}
