//! Refitting the live model to the incident log, and deciding whether the result may go live.

mod behaviour;
mod blend;
mod evidence;
mod gate;
mod parts;
mod sites;
pub(crate) mod study;
mod totals;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use self::{
    blend::{Blend, Blends},
    evidence::{Evidence, Located},
    gate::{Gains, Verdict},
    parts::Parts,
    sites::{HotSpot, Susceptibility},
    study::WindowStudy,
};
use super::{
    Curves,
    history::{History, Past},
};
use crate::{
    base::time::Time,
    model::{
        incidents::{Incident, Snapper, cause::Cause, periods::Periods},
        network::{Network, SEGMENT_M, Segments, index::OnLink},
    },
};

const ALL_IN_ONE_FOLD: &str =
    "the incidents all fall in a few days, so curves cannot be tried on time that they were not fitted to";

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

/// What became of the rain incidents in the log.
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

pub(crate) fn refit(inputs: &Inputs<'_>) -> Result<Refit> {
    let Inputs { history, network, settings, .. } = *inputs;
    let sites = network.cut(SEGMENT_M);
    let (located, mut counts) = locate_rain_incidents(inputs, &sites);
    if located.is_empty() {
        return Ok(Refit::refused(counts, too_few(&counts, settings.min_incidents)));
    }
    let pasts = Past::all(history, &sites);
    let parts = Parts::new(history.hours().len(), inputs.active_hours);
    let evidence = Evidence::gather(history, &pasts, &located, &parts)?;
    counts.used = evidence.cases.len();
    counts.without_rain_data = located.len() - counts.used;
    if counts.used < settings.min_incidents {
        return Ok(Refit::refused(counts, too_few(&counts, settings.min_incidents)));
    }
    let Some(blends) = Blends::fit(&evidence) else {
        return Ok(Refit::refused(counts, ALL_IN_ONE_FOLD.into()));
    };
    let totals = totals::by_site(history, &pasts, &evidence, &parts, &blends, sites.middles.len())?;
    let gains = Gains::measure(&evidence, &blends, &located, &totals, inputs.active);

    let used: Vec<&Located<'_>> = evidence.cases.iter().map(|case| &located[case.number]).collect();
    let Susceptibility { ordinary, weak_spots, hot_spots } = sites::susceptibility(&used, &totals, network, &sites);
    let incidents: Vec<&Incident> = located.iter().map(|one| one.incident).collect();
    let assumed = Curves::starting();
    let curves = Curves {
        calibrated: true,
        windows: with_unlogged(blends.whole, settings.response_rate),
        ordinary_susceptibility: ordinary,
        weak_spots,
        mean_duration_h: behaviour::mean_duration_h(&incidents).unwrap_or(assumed.mean_duration_h),
        closure_share: behaviour::closure_share(&incidents).unwrap_or(assumed.closure_share),
        response_rate: settings.response_rate,
        wind: inputs.active.wind.clone(),
    };
    let fit = Fit {
        settings,
        hours: history.hours().iter().copied().collect(),
        km_hours: evidence.km_h(|_| true).round(),
        network_versions: pasts.keys().copied().collect(),
        incidents: counts,
        gains,
        hot_spots,
        study: study::all_windows(&evidence, &used, settings.draws, settings.seed),
    };
    let Verdict { accepted, reason } = gains.verdict(counts.used);
    Ok(Refit { incidents: counts, candidate: Some((curves, fit)), accepted, reason })
}

/// Raises the rates to count the disruptions that were never logged.
fn with_unlogged(mut blend: Blend, response_rate: f64) -> Blend {
    for rate in blend.iter_mut().flat_map(|curve| &mut curve.rate) {
        *rate /= response_rate;
    }
    blend
}

/// Those that are on the network and in the period that the log covers, and a count of those that are not.
fn locate_rain_incidents<'a>(inputs: &Inputs<'a>, sites: &Segments) -> (Vec<Located<'a>>, Counts) {
    let snapper = Snapper::new(inputs.network, inputs.settings.snap_m);
    let mut located = Vec::new();
    let mut counts = Counts::default();
    for incident in inputs.incidents.iter().filter(|incident| incident.hazard == Cause::Rain) {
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
}
