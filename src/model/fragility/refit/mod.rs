//! Refitting the live model to the incident log, and deciding whether the result may go live.

mod behaviour;
mod blend;
pub(super) mod evidence;
pub(crate) mod sites;

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::{
    blend::{Blend, rate_at},
    evidence::{Evidence, FOLDS, Located, PARTS, Parts},
    sites::{HotSpot, Totals},
};
use super::{
    Curves,
    history::{History, Past},
    study,
    study::WindowStudy,
};
use crate::{
    base::{numeric::round_to, time::Time, words::count},
    model::{
        incidents::{Incident, Snapper, cause::Cause, periods::Periods},
        network::{Network, SEGMENT_M},
    },
};

/// To beat a constant rate clearly is to gain this much log-likelihood in all, and this much for each incident.
const CLEAR_GAIN: f64 = 7.0;
const CLEAR_GAIN_EACH: f64 = 0.1;
/// With this many incidents that the active curves have not seen, the two models are compared on those alone.
const FRESH_INCIDENTS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub min_incidents: usize,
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

/// Gains in log-likelihood, each on time that the new curves were not fitted to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gains {
    pub over_constant: f64,
    /// Over a constant rate for each place, which only skill in timing can beat.
    pub over_constant_by_place: f64,
    pub over_active: f64,
    /// Whether that last is over only the hours that the active curves had not seen either.
    pub active_out_of_sample: bool,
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

pub(crate) fn refit(inputs: &Inputs<'_>) -> Result<Refit> {
    let Inputs { history, network, settings, .. } = *inputs;
    let sites = network.cut(SEGMENT_M);
    let (located, mut counts) = locate(inputs, &sites, Cause::Rain);
    let refuse = |incidents: Counts, reason: String| Ok(Refit { incidents, candidate: None, accepted: false, reason });
    if located.is_empty() {
        return refuse(counts, too_few(&counts, settings.min_incidents));
    }
    let (pasts, parts) = (Past::all(history, &sites), Parts::new(history.hours().len(), inputs.active_hours));
    let evidence = Evidence::gather(history, &pasts, &located, &parts)?;
    (counts.used, counts.without_rain_data) = (evidence.cases.len(), located.len() - evidence.cases.len());
    if counts.used < settings.min_incidents {
        return refuse(counts, too_few(&counts, settings.min_incidents));
    }
    // The last fit holds nothing back.
    let fits: Option<Vec<Blend>> =
        (0..=FOLDS).into_par_iter().map(|held| evidence.fit(|part| part % FOLDS != held)).collect();
    let Some((whole, folds)) = fits.as_ref().and_then(|fits| fits.split_last()) else {
        return refuse(
            counts,
            "the incidents all fall in a few days, so curves cannot be tried on time that they were not fitted to"
                .into(),
        );
    };
    let totals = sites::totals(history, &pasts, &evidence, &parts, (whole, folds), sites.middles.len())?;
    let gains = gains(&evidence, folds, &located, &totals, inputs.active);

    let used: Vec<&Located<'_>> = evidence.cases.iter().map(|case| &located[case.number]).collect();
    let susceptibility = sites::susceptibility(&used, &totals, network, &sites);
    let (incidents, assumed): (Vec<&Incident>, _) =
        (located.iter().map(|one| one.incident).collect(), Curves::starting());
    let mut windows = whole.clone();
    windows.iter_mut().flat_map(|curve| &mut curve.rate).for_each(|rate| *rate /= settings.response_rate);
    let curves = Curves {
        calibrated: true,
        windows,
        ordinary_susceptibility: susceptibility.ordinary,
        weak_spots: susceptibility.weak_spots,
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
        hot_spots: susceptibility.hot_spots,
        study: study::all_windows(&evidence, &used, settings.draws, settings.seed),
    };
    let (accepted, reason) = verdict(&gains, counts.used);
    Ok(Refit { incidents: counts, candidate: Some((curves, fit)), accepted, reason })
}

/// The incidents of one hazard that are on the network and in the period that the log covers.
fn locate<'a>(
    inputs: &Inputs<'a>,
    sites: &crate::model::network::Segments,
    hazard: Cause,
) -> (Vec<Located<'a>>, Counts) {
    let (snapper, mut located, mut counts) =
        (Snapper::new(inputs.network, inputs.settings.snap_m), Vec::new(), Counts::default());
    for incident in inputs.incidents.iter().filter(|incident| incident.hazard == hazard) {
        let (first, last) = incident.interval();
        match snapper.snap(incident) {
            None => counts.off_network += 1,
            Some(_) if !first.through(last).any(|hour| inputs.covered.contains(hour)) => counts.outside_log_period += 1,
            Some(found) => {
                let apart = |site: &usize| sites.middles[*site].distance_m(found.place);
                let site = sites.of_link[found.link].clone().min_by(|a, b| apart(a).total_cmp(&apart(b))).unwrap_or(0);
                located.push(Located { incident, place: found.place, site });
            }
        }
    }
    (located, counts)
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

fn gains(evidence: &Evidence, folds: &[Blend], located: &[Located<'_>], totals: &[Totals], active: &Curves) -> Gains {
    let held_out = |part: usize| evidence.score(&folds[part % FOLDS], 1.0, part);
    let constant = |part: usize| {
        let others = |other: usize| other % FOLDS != part % FOLDS;
        let rate = evidence.cases_in(others).count() as f64 / evidence.km_h(others);
        evidence.cases_in(|own| own == part).count() as f64 * rate.ln() - rate * evidence.km_h(|own| own == part)
    };
    let timing = evidence.cases.iter().map(|case| {
        let site = totals[located[case.number].site];
        (rate_at(&folds[case.part % FOLDS], case) * site.km_h / site.expected_held_out).ln()
    });
    // On hours that it was fitted to, the active model has the advantage, so that without fresh evidence it stays.
    let active_out_of_sample = evidence.cases_in(|part| part < FOLDS).count() >= FRESH_INCIDENTS;
    let compared = 0..if active_out_of_sample { FOLDS } else { PARTS };
    Gains {
        over_constant: round_to((0..PARTS).map(|part| held_out(part) - constant(part)).sum(), 2),
        over_constant_by_place: round_to(timing.filter(|gain| gain.is_finite()).sum(), 2),
        over_active: round_to(
            compared.map(|part| held_out(part) - evidence.score(&active.windows, active.response_rate, part)).sum(),
            2,
        ),
        active_out_of_sample,
    }
}

fn verdict(gains: &Gains, incidents: usize) -> (bool, String) {
    let (needed, gain) =
        (CLEAR_GAIN.max(CLEAR_GAIN_EACH * incidents as f64), gains.over_constant.min(gains.over_constant_by_place));
    let on = format!("on held-out time, with {}", count(incidents, "incident"));
    match gains.over_active {
        _ if gain.is_nan() || gain < needed => (
            false,
            format!(
                "the new curves do not clearly beat a constant rate: {on}, they gain {gain:.1} in log-likelihood, and {needed:.1} is needed"
            ),
        ),
        ahead if ahead >= 0.0 => (
            true,
            format!(
                "{on}, the new curves beat a constant rate by {gain:.1} in log-likelihood and the active curves by {ahead:.1}"
            ),
        ),
        behind => (
            false,
            format!(
                "the new curves score worse than the active ones: {on}, they are {:.1} behind in log-likelihood",
                -behind
            ),
        ),
    }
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
