//! One pass over the history, keeping all that the fits need: the exposure, and the rain round each incident.

use std::collections::BTreeMap;

use anyhow::Result;
use rayon::prelude::*;

use super::judging::{Judge, Judging};
use crate::{
    base::{geo::Point, time::Hour, units::HOURS_PER_DAY},
    model::{
        fragility::{
            by_knot::ByKnot,
            history::{ByCode, History, HourField, Past},
            parts::{PARTS, Parts},
        },
        incidents::{Incident, british_midnight, periods::is_mostly_covered},
        rain::{WINDOWS, field::CodedRain},
    },
};

/// An incident on the present network.
pub(super) struct Located<'a> {
    pub incident: &'a Incident,
    /// The nearest point of its link.
    pub place: Point,
    /// The present kilometre that it is on.
    pub site: usize,
}

/// An incident that has rain data.
pub(super) struct Case {
    /// Which of the located incidents it is.
    pub number: usize,
    pub part: usize,
    /// For each window, the share of its interval at each knot, times what its road's traffic counts for.
    pub rain: [ByKnot; WINDOWS],
    /// That is a mixture of these two: the rain of the hours in which it was logged, and of those an hour earlier.
    as_logged: [ByKnot; WINDOWS],
    hour_earlier: [ByKnot; WINDOWS],
}

/// The rain over each window, by site and hour.
type SiteRain = BTreeMap<(usize, Hour), [CodedRain; WINDOWS]>;
/// How the segment of each site and hour meets the curves.
type SiteJudges = BTreeMap<(usize, Hour), Judge>;
/// For each version of the network, the segment that each site with an incident lay on.
type SiteSegments = BTreeMap<i64, BTreeMap<usize, usize>>;

pub(super) struct Evidence {
    /// By part, as they are and not as the curves count them.
    pub km_h: [f64; PARTS],
    /// Kilometre-hours at each knot, by part and window.
    pub exposure: Vec<[ByKnot; WINDOWS]>,
    /// Every code that occurs, by window.
    pub codes: [Vec<CodedRain>; WINDOWS],
    pub cases: Vec<Case>,
    /// These two have the rain as it fell. Hours at each code, over the sites that have had an incident.
    pub at_sites: Vec<ByCode<f64>>,
    /// The rain at a site in the hours round its incidents.
    pub near: SiteRain,
}

/// The 48 hours centred on the midnight that starts an incident's date.
pub(super) fn study_hours(incident: &Incident) -> (Hour, Hour) {
    let midnight = british_midnight(incident.date());
    (midnight - HOURS_PER_DAY + 1, midnight + HOURS_PER_DAY)
}

impl Evidence {
    pub(super) fn gather(
        history: &dyn History,
        pasts: &BTreeMap<i64, Past>,
        judging: &Judging,
        located: &[Located<'_>],
        parts: &Parts,
    ) -> Result<Self> {
        let site_segments = site_segments(pasts, located);
        let wanted = sites_wanted_by_hour(located);
        let mut sums = vec![WindowSums::new(); WINDOWS];
        let mut near = SiteRain::new();
        let mut judges = SiteJudges::new();
        let mut km_h = [0.0; PARTS];
        history.scan(&mut |batch: &[HourField]| {
            // One thread has each window, so sums keep their order.
            sums.par_iter_mut().enumerate().for_each(|(window, sums)| {
                for HourField { hour, network_version, field } in batch {
                    let codes = field.window(window);
                    sums.add_exposure(parts.of(*hour), codes, &judging[network_version]);
                    sums.add_sites(codes, &site_segments[network_version]);
                }
            });
            for stored in batch {
                let on_network = &judging[&stored.network_version];
                let known = stored.field.window(0).iter().zip(on_network).filter(|(code, _)| code.is_known());
                km_h[parts.of(stored.hour)] += known.map(|(_, judge)| judge.length_km).sum::<f64>();
                for &site in wanted.get(&stored.hour).into_iter().flatten() {
                    let Some(&segment) = site_segments[&stored.network_version].get(&site) else { continue };
                    let codes: [CodedRain; WINDOWS] =
                        std::array::from_fn(|window| stored.field.window(window)[segment]);
                    if codes[0].is_known() {
                        near.insert((site, stored.hour), codes);
                        judges.insert((site, stored.hour), on_network[segment]);
                    }
                }
            }
        })?;

        let exposure_in = |part: usize| std::array::from_fn(|window| sums[window].exposure(part));
        Ok(Self {
            km_h,
            exposure: (0..PARTS).map(exposure_in).collect(),
            codes: std::array::from_fn(|window| sums[window].codes()),
            cases: located
                .iter()
                .enumerate()
                .filter_map(|(number, one)| Case::new(number, one, &near, &judges, parts))
                .collect(),
            at_sites: sums.into_iter().map(|sums| sums.hours_at_sites).collect(),
            near,
        })
    }

    /// Takes this share of incidents to be logged in the hour after the one that starts them.
    pub(super) fn assume_delay(&mut self, share: f64) {
        for Case { rain, as_logged, hour_earlier, .. } in &mut self.cases {
            *rain = std::array::from_fn(|window| as_logged[window].towards(&hour_earlier[window], share));
        }
    }
}

fn site_segments(pasts: &BTreeMap<i64, Past>, located: &[Located<'_>]) -> SiteSegments {
    let sites: BTreeMap<usize, Point> = located.iter().map(|one| (one.site, one.place)).collect();
    let segments_of =
        |past: &Past| sites.iter().filter_map(|(&site, &place)| Some((site, past.segment_at(place)?))).collect();
    pasts.iter().map(|(&version, past)| (version, segments_of(past))).collect()
}

/// The sites whose rain the fit or the study needs in each hour.
fn sites_wanted_by_hour(located: &[Located<'_>]) -> BTreeMap<Hour, Vec<usize>> {
    let mut wanted: BTreeMap<Hour, Vec<usize>> = BTreeMap::new();
    for one in located {
        let (study_first, study_last) = study_hours(one.incident);
        let (first, last) = one.incident.interval();
        for hour in (first - 1).min(study_first).through(last.max(study_last)) {
            wanted.entry(hour).or_default().push(one.site);
        }
    }
    wanted
}

/// One window's sums over the history.
#[derive(Clone)]
struct WindowSums {
    km_h_by_part: Vec<ByCode<f64>>,
    hours_at_sites: ByCode<f64>,
}

impl WindowSums {
    fn new() -> Self {
        Self { km_h_by_part: vec![ByCode::new(); PARTS], hours_at_sites: ByCode::new() }
    }

    fn add_exposure(&mut self, part: usize, codes: &[CodedRain], judges: &[Judge]) {
        let km_h = &mut self.km_h_by_part[part];
        for (&code, judge) in codes.iter().zip(judges) {
            *km_h.at_mut(judge.rain(code)) += judge.exposure_km();
        }
    }

    fn add_sites(&mut self, codes: &[CodedRain], segment_of: &BTreeMap<usize, usize>) {
        for &segment in segment_of.values() {
            *self.hours_at_sites.at_mut(codes[segment]) += 1.0;
        }
    }

    fn exposure(&self, part: usize) -> ByKnot {
        let mut exposure = ByKnot::new();
        for (code, km_h) in self.km_h_by_part[part].filled() {
            exposure.add(code.rain().unwrap_or_default(), km_h);
        }
        exposure
    }

    /// Every code that occurs, lightest rain first.
    fn codes(&self) -> Vec<CodedRain> {
        let mut codes: Vec<_> = self.km_h_by_part.iter().flat_map(ByCode::filled).map(|(code, _)| code).collect();
        codes.sort_unstable_by_key(|code| (code.mean, code.spread));
        codes.dedup();
        codes
    }
}

impl Case {
    /// `None` if too little of the incident's interval has rain data.
    fn new(number: usize, located: &Located<'_>, near: &SiteRain, judges: &SiteJudges, parts: &Parts) -> Option<Self> {
        let (first, last) = located.incident.interval();
        let in_hours = |first, last| Vec::from_iter(near.range((located.site, first)..=(located.site, last)));
        let rain_in = |hours: &[(&(usize, Hour), &[CodedRain; WINDOWS])]| {
            std::array::from_fn(|window| {
                let mut met = ByKnot::new();
                for (key, codes) in hours {
                    let judge = judges[key];
                    let rain = judge.rain(codes[window]).rain().unwrap_or_default();
                    met.add(rain, judge.length_factor / hours.len() as f64);
                }
                met
            })
        };
        let (logged, earlier) = (in_hours(first, last), in_hours(first - 1, last - 1));
        let middle = first + (last - first) / 2;
        is_mostly_covered(logged.len(), first, last).then(|| Self {
            number,
            part: parts.of(middle),
            rain: rain_in(&logged),
            as_logged: rain_in(&logged),
            hour_earlier: rain_in(if earlier.is_empty() { &logged } else { &earlier }),
        })
    }
}
