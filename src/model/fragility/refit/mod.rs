//! Refitting the live model to the incident log, and deciding whether the result may go live.
//!
//! `blend` fits the curves and their weights, `powers` the climate and traffic, `delay` the lag of the log, `days` the
//! uplift, `sites` and `neighbours` the weak spots, `behaviour` the durations and closures, and `landslides` their own
//! model. The gate scores only the curves, their weights and the delay.
//!
//! On a real log, from Rio de Janeiro, windows that multiply scored worse than the blend. The hour of the day and the
//! rain over the whole city added nothing. So none of those is fitted.

mod behaviour;
mod blend;
mod days;
mod delay;
mod evidence;
mod judging;
mod landslides;
mod neighbours;
mod powers;
mod sites;
pub(crate) mod study;
mod totals;

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use self::{
    blend::{Blend, Blends, rate_at},
    evidence::{Case, Evidence, Located},
    neighbours::Record,
    sites::{HotSpot, Susceptibility},
    study::WindowStudy,
    totals::Totals,
};
use super::{
    Curves,
    gate::{Gains, PartScores, Score, Verdict},
    history::{History, Past},
    local::Local,
    parts::{ALL_IN_ONE_FOLD, PARTS, Parts},
    slides::Slides,
};
use crate::{
    base::time::Time,
    model::{
        incidents::{Incident, Snapper, cause::RainCause, periods::Periods},
        network::{Network, SEGMENT_M, Segments, index::OnLink},
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub min_incidents: usize,
    /// How many series the study draws from the kriging error.
    pub draws: usize,
    /// The share of real disruptions that get logged.
    pub response_rate: f64,
    pub snap_m: f64,
    pub seed: u64,
}

pub(crate) struct Inputs<'a> {
    /// Only the hours that the log covers.
    pub history: &'a dyn History,
    pub network: &'a Network,
    pub incidents: &'a [Incident],
    pub covered: &'a Periods,
    pub active: &'a Curves,
    /// The hours that the active curves were fitted on.
    pub active_hours: &'a Periods,
    pub settings: Settings,
}

/// What became of the floods in the log.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Counts {
    pub used: usize,
    pub without_rain_data: usize,
    pub outside_log_period: usize,
    pub off_network: usize,
}

/// The record that is stored with a version.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fit {
    pub settings: Settings,
    pub hours: Periods,
    pub km_hours: f64,
    pub network_versions: Vec<i64>,
    pub incidents: Counts,
    pub gains: Gains,
    pub hot_spots: Vec<HotSpot>,
    pub study: Vec<WindowStudy>,
}

pub(crate) struct Refit {
    pub incidents: Counts,
    pub candidate: Option<(Curves, Fit)>,
    pub accepted: bool,
    pub reason: String,
}

impl Refit {
    fn refused(incidents: Counts, reason: String) -> Self {
        Self { incidents, candidate: None, accepted: false, reason }
    }
}

/// The model of landslides, calibrated to those in the log, or why there is none.
pub(crate) fn refit_slides(inputs: &Inputs<'_>) -> Result<Result<Slides, String>> {
    let sites = inputs.network.cut(SEGMENT_M);
    let (located, _) = locate(inputs, &sites, RainCause::Landslide);
    let pasts = if located.is_empty() { BTreeMap::new() } else { Past::all(inputs.history, inputs.network, &sites) };
    landslides::calibrate(inputs, &pasts, &located)
}

/// The floods and their history.
struct Floods<'a> {
    history: &'a dyn History,
    pasts: BTreeMap<i64, Past>,
    parts: Parts,
    located: Vec<Located<'a>>,
    sites: &'a Segments,
}

impl Floods<'_> {
    fn evidence(&self, local: Local) -> Result<Evidence> {
        Evidence::gather(self.history, &self.pasts, &judging::judging(&self.pasts, local), &self.located, &self.parts)
    }

    /// `None` if one fold has all the incidents.
    fn fit(&self, local: Local, mut evidence: Evidence) -> Result<Option<Fitted>> {
        let Some(prompt) = Blends::fit(&evidence) else { return Ok(None) };
        let has_times = self.located.iter().any(|one| one.incident.time_known);
        let (logged_next_hour, blends) = if has_times { delay::learn(&mut evidence, prompt) } else { (0.0, prompt) };
        let judging = judging::judging(&self.pasts, local);
        let sites = self.sites.middles.len();
        let (totals, by_day) =
            totals::by_site_and_day(self.history, &self.pasts, &judging, &evidence, &self.parts, &blends, sites)?;
        let mut logged: BTreeMap<NaiveDate, f64> = BTreeMap::new();
        for case in &evidence.cases {
            *logged.entry(self.located[case.number].incident.date()).or_default() += 1.0;
        }
        let day = |(date, expected)| Record { incidents: logged.get(&date).copied().unwrap_or(0.0), expected };
        let uplift = days::uplift(&Vec::from_iter(by_day.into_iter().map(day)));
        Ok(Some(Fitted { local, evidence, logged_next_hour, blends, totals, uplift }))
    }

    fn likeliest_powers(&self, network: &Network, fitted: &Fitted) -> Local {
        let Fitted { local, evidence, blends, totals, .. } = fitted;
        let site = |(&totals, locality)| powers::Site { incidents: 0.0, totals, locality };
        let mut sites: Vec<powers::Site> = totals.iter().zip(network.localities(self.sites)).map(site).collect();
        for case in &evidence.cases {
            sites[self.located[case.number].site].incidents += 1.0;
        }
        powers::learn(&sites, *local, evidence.elasticity(&blends.whole))
    }

    /// The active curves meet the history with their own powers and delay, and neither side has its uplift.
    fn gains(&self, fitted: &mut Fitted, active: &Curves) -> Result<Gains> {
        let mut other = (active.local != fitted.local).then(|| self.evidence(active.local)).transpose()?;
        let under_active = other.as_mut().unwrap_or(&mut fitted.evidence);
        under_active.assume_delay(active.logged_next_hour);
        let scale = active.response_rate / active.uplift;
        let of_active: [Score; PARTS] = std::array::from_fn(|part| Score {
            log_likelihood: under_active.score(&active.windows, scale, part),
            expected: scale * under_active.expected(&active.windows, part),
        });
        fitted.evidence.assume_delay(fitted.logged_next_hour);

        let Fitted { evidence, blends, totals, .. } = &*fitted;
        let scores = |part: usize| PartScores {
            incidents: evidence.cases_in(|own| own == part).count(),
            km_h: evidence.km_h[part],
            blind: evidence.score(blends.blind_to(part), 1.0, part),
            whole: evidence.score(&blends.whole, 1.0, part),
            active: Some(of_active[part]),
        };
        let timing = |case: &Case| {
            let site = totals[self.located[case.number].site];
            rate_at(blends.blind_to(case.part), case) * site.km_h / site.expected_held_out
        };
        Ok(Gains::measure(&std::array::from_fn(scores), evidence.cases.iter().map(timing)))
    }
}

/// Curves under one set of local powers, with what they rest on.
struct Fitted {
    local: Local,
    evidence: Evidence,
    logged_next_hour: f64,
    blends: Blends,
    totals: Vec<Totals>,
    uplift: f64,
}

/// The curves for floods. The candidate keeps the active model of landslides, or has the starting one.
pub(crate) fn refit(inputs: &Inputs<'_>) -> Result<Refit> {
    let Inputs { history, network, settings, active, .. } = *inputs;
    let sites = network.cut(SEGMENT_M);
    let (located, mut counts) = locate(inputs, &sites, RainCause::Flood);
    if located.is_empty() {
        return Ok(Refit::refused(counts, too_few(&counts, settings.min_incidents)));
    }
    let parts = Parts::new(history.hours().len(), inputs.active_hours);
    let floods = Floods { history, pasts: Past::all(history, network, &sites), parts, located, sites: &sites };
    let assumed = Curves::starting();
    let under_priors = floods.evidence(assumed.local)?;
    counts.used = under_priors.cases.len();
    counts.without_rain_data = floods.located.len() - counts.used;
    if counts.used < settings.min_incidents {
        return Ok(Refit::refused(counts, too_few(&counts, settings.min_incidents)));
    }
    let Some(mut fitted) = floods.fit(assumed.local, under_priors)? else {
        return Ok(Refit::refused(counts, ALL_IN_ONE_FOLD.into()));
    };

    // Each set of powers costs a pass over the history.
    let local = floods.likeliest_powers(network, &fitted);
    if local != assumed.local {
        fitted = floods.fit(local, floods.evidence(local)?)?.context(ALL_IN_ONE_FOLD)?;
    }
    let gains = floods.gains(&mut fitted, active)?;

    let (Fitted { evidence, logged_next_hour, blends, totals, uplift, .. }, Floods { located, pasts, .. }) =
        (fitted, &floods);
    let used: Vec<&Located<'_>> = evidence.cases.iter().map(|case| &located[case.number]).collect();
    let Susceptibility { ordinary, districts, weak_spots, hot_spots } =
        sites::susceptibility(&used, &totals, network, &sites);
    let incidents: Vec<&Incident> = located.iter().map(|one| one.incident).collect();
    let (mean_duration_h, durations) = behaviour::durations(&incidents).unwrap_or((assumed.mean_duration_h, None));
    let curves = Curves {
        calibrated: true,
        windows: with_unlogged(blends.whole, settings.response_rate / uplift),
        ordinary_susceptibility: ordinary,
        weak_spots,
        mean_duration_h,
        closure_share: behaviour::closure_share(&incidents).unwrap_or(assumed.closure_share),
        response_rate: settings.response_rate,
        wind: active.wind.clone(),
        local,
        slides: active.slides.clone().or(assumed.slides),
        districts,
        logged_next_hour,
        durations,
        uplift,
    };
    let fit = Fit {
        settings,
        hours: history.hours().iter().copied().collect(),
        km_hours: evidence.km_h.iter().sum::<f64>().round(),
        network_versions: pasts.keys().copied().collect(),
        incidents: counts,
        gains,
        hot_spots,
        study: study::all_windows(&evidence, &used, settings.draws, settings.seed),
    };
    let Verdict { accepted, reason } =
        if curves == *active { Verdict::unchanged() } else { gains.verdict(counts.used) };
    Ok(Refit { incidents: counts, candidate: Some((curves, fit)), accepted, reason })
}

/// Raises the rates to count the disruptions that were never logged.
fn with_unlogged(mut blend: Blend, share_logged: f64) -> Blend {
    for rate in blend.iter_mut().flat_map(|curve| &mut curve.rate) {
        *rate /= share_logged;
    }
    blend
}

/// Those that are on the network and in the period that the log covers, and a count of those that are not.
fn locate<'a>(inputs: &Inputs<'a>, sites: &Segments, cause: RainCause) -> (Vec<Located<'a>>, Counts) {
    let snapper = Snapper::new(inputs.network, inputs.settings.snap_m);
    let mut located = Vec::new();
    let mut counts = Counts::default();
    for incident in inputs.incidents.iter().filter(|incident| incident.cause == Some(cause)) {
        let (first, last) = incident.interval();
        let is_covered = first.through(last).any(|hour| inputs.covered.contains(hour));
        match snapper.snap(incident) {
            None => counts.off_network += 1,
            Some(_) if !is_covered => counts.outside_log_period += 1,
            Some(found) => located.push(Located { incident, place: found.place, site: nearest_site(sites, found) }),
        }
    }
    (located, counts)
}

fn nearest_site(sites: &Segments, found: OnLink) -> usize {
    let apart_m = |site: &usize| sites.middles[*site].distance_m(found.place);
    sites.of_link[found.link].clone().min_by(|a, b| apart_m(a).total_cmp(&apart_m(b))).unwrap_or(0)
}

fn too_few(counts: &Counts, needed: usize) -> String {
    let others = [
        (counts.without_rain_data, "with no rain data"),
        (counts.outside_log_period, "outside the log's period"),
        (counts.off_network, "off the network"),
    ];
    let others: String =
        others.iter().filter(|(number, _)| *number > 0).map(|(number, why)| format!("; {number} more {why}")).collect();
    format!("there are too few incidents: {} can be used, and {needed} are needed{others}", counts.used)
}

/// The outcome of one refit, as it is stored and published.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RefitRecord {
    pub at: Time,
    /// The version that it made; null if there was too little to fit.
    pub version: Option<i64>,
    pub activated: bool,
    pub active_version: i64,
    pub reason: String,
    pub incidents: Counts,
    /// What became of the wind curve.
    pub wind: String,
    /// What became of the model of landslides.
    #[serde(default)]
    pub landslides: String,
}
