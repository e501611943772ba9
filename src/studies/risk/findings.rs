//! The study as it is published: rounded, named and ranked.

use serde::Serialize;

use super::{
    annual::{Climate, Inputs, Risk, Yearly},
    delay::Delays,
    peaks::{Moment, peaks},
    settings::{Measure, Settings},
};
use crate::{
    base::{
        numeric::{round_to, significant},
        time::Hour,
    },
    model::{assessment::consequences::Limits, network::Network},
};

const WORST_STORMS: usize = 10;
/// The significant digits of an expected figure.
const DIGITS: i32 = 6;
const SHARE_DECIMALS: i32 = 4;
/// To the metre.
pub(super) const KM_DECIMALS: i32 = 3;
/// Stands in for a length that rounds to zero.
const SHORTEST_KM: f64 = 0.001;

/// A year in one climate. What is unknown is null.
#[derive(Serialize)]
pub(crate) struct Year {
    pub uplift_percent: f64,
    pub disruptions: Option<Limits>,
    pub vehicle_hours: Option<Limits>,
    pub extrapolated_share: Option<f64>,
}

#[derive(Serialize)]
pub(crate) struct Years {
    #[serde(flatten)]
    pub today: Year,
    pub uplifts: Vec<Year>,
}

#[derive(Serialize)]
pub(crate) struct RankedLink {
    /// Its place in the network.
    #[serde(skip)]
    pub number: usize,
    /// Null if what it is ranked by is unknown.
    pub rank: Option<usize>,
    pub id: String,
    pub road: String,
    pub name: String,
    pub length_km: f64,
    pub aadf: Option<f64>,
    pub coverage: f64,
    /// Null if there is no way round.
    pub detour_extra_km: Option<f64>,
    pub cuts_off: Vec<String>,
    /// Hours closed a year, times the share of WIPW that goes with the link.
    pub wipw_hours: Option<f64>,
    #[serde(flatten)]
    pub years: Years,
}

/// The disruptions that are going on at the peak of a storm, in one climate.
#[derive(Serialize)]
pub(crate) struct AtOnce {
    pub uplift_percent: f64,
    pub expected: f64,
    /// The 95% range of the number itself.
    pub low: u64,
    pub high: u64,
}

#[derive(Serialize)]
pub(crate) struct Storm {
    pub hour: Hour,
    pub worst_link: String,
    /// Today's climate is first.
    pub at_once: Vec<AtOnce>,
}

#[derive(Serialize)]
pub(crate) struct Findings {
    pub simulated: bool,
    pub from: Option<Hour>,
    pub to: Option<Hour>,
    pub hours: usize,
    pub curves_version: i64,
    pub calibrated: bool,
    pub mean_duration_h: f64,
    pub closure_share: f64,
    pub delays: Delays,
    pub winter_only: bool,
    pub ranked_by: Measure,
    pub unknown_km: f64,
    pub cautions: Vec<String>,
    pub network: Years,
    pub storms: Vec<Storm>,
    /// The one whose protection would help most is first.
    pub links: Vec<RankedLink>,
}

fn rounded(Limits { value, low, high }: Limits) -> Limits {
    Limits { value: significant(value, DIGITS), low: significant(low, DIGITS), high: significant(high, DIGITS) }
}

impl Year {
    fn new(uplift_percent: f64, yearly: Option<Yearly>) -> Self {
        Self {
            uplift_percent,
            disruptions: yearly.map(|yearly| rounded(yearly.disruptions)),
            vehicle_hours: yearly.and_then(|yearly| yearly.vehicle_hours).map(rounded),
            extrapolated_share: yearly.map(|yearly| round_to(yearly.extrapolated_share, SHARE_DECIMALS)),
        }
    }
}

impl Years {
    /// `pick` takes the year of one link, or of the network, from each climate.
    pub(super) fn new(settings: &Settings, risk: &Risk, pick: impl Fn(&Climate) -> Option<Yearly>) -> Self {
        let wetter = settings.uplifts_percent.iter().zip(&risk.climates[1..]);
        let uplifts = wetter.map(|(&percent, climate)| Year::new(percent, pick(climate))).collect();
        Self { today: Year::new(0.0, pick(risk.today())), uplifts }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Year> {
        [&self.today].into_iter().chain(&self.uplifts)
    }
}

impl RankedLink {
    /// What protecting it wholly would save in a year.
    pub(super) fn saving(&self, measure: Measure) -> Option<f64> {
        let today = &self.years.today;
        match measure {
            Measure::VehicleHours => Some(today.vehicle_hours?.value),
            Measure::VehicleHoursPerKm => Some(today.vehicle_hours?.value / self.length_km.max(SHORTEST_KM)),
            Measure::Disruptions => Some(today.disruptions?.value),
            Measure::Resilience => self.wipw_hours,
        }
    }
}

pub(super) fn ranked_links(settings: &Settings, inputs: &Inputs<'_>, risk: &Risk) -> Vec<RankedLink> {
    let mut links = unranked_links(settings, inputs, risk);
    let saving = |link: &RankedLink| link.saving(settings.rank_by).unwrap_or(f64::MIN);
    links.sort_by(|a, b| saving(b).total_cmp(&saving(a)));
    for (rank, link) in (1..).zip(&mut links) {
        link.rank = link.saving(settings.rank_by).map(|_| rank);
    }
    links
}

fn unranked_links(settings: &Settings, Inputs { roads, curves, .. }: &Inputs<'_>, risk: &Risk) -> Vec<RankedLink> {
    let (access, worths) = roads.access();
    let closed_h_per_disruption = curves.mean_duration_h.value * curves.closure_share.value;
    let mut links = Vec::with_capacity(roads.network.links.len());
    for (number, link) in roads.network.links.iter().enumerate() {
        let loss = &access.losses[number];
        let closed_h = risk.today().links[number].map(|yearly| yearly.disruptions.value * closed_h_per_disruption);
        links.push(RankedLink {
            number,
            rank: None,
            id: link.id.clone(),
            road: link.road.clone(),
            name: link.name.clone(),
            length_km: round_to(link.length_km, KM_DECIMALS),
            aadf: link.aadf,
            coverage: round_to(risk.coverage[number], SHARE_DECIMALS),
            detour_extra_km: loss.detour.as_ref().map(|detour| detour.extra_km),
            cuts_off: loss.cuts_off.clone(),
            wipw_hours: closed_h.map(|closed_h| significant(closed_h * worths[number], DIGITS)),
            years: Years::new(settings, risk, |climate| climate.links[number]),
        });
    }
    links
}

impl AtOnce {
    fn new(uplift_percent: f64, moment: Moment) -> Self {
        let [low, high] = moment.range();
        Self { uplift_percent, expected: significant(moment.lasting.count, DIGITS), low, high }
    }
}

pub(super) fn worst_storms(settings: &Settings, network: &Network, risk: &Risk) -> Vec<Storm> {
    let today = &risk.today().moments;
    let storm = |at: usize| {
        let climates = [0.0].iter().chain(&settings.uplifts_percent).zip(&risk.climates);
        Storm {
            hour: risk.hours[at],
            worst_link: network.links[today[at].worst_link].id.clone(),
            at_once: climates.map(|(&percent, climate)| AtOnce::new(percent, climate.moments[at])).collect(),
        }
    };
    peaks(&risk.hours, today, WORST_STORMS).into_iter().map(storm).collect()
}
