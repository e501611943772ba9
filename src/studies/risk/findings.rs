//! The study as it is published: rounded, named and ranked.

use serde::Serialize;

use super::{
    HOURS_A_YEAR,
    annual::{Inputs, Risk, Yearly},
    delay::Delays,
    storms::peaks,
};
use crate::{
    base::{
        numeric::{round_to, significant},
        time::Hour,
        words::count,
    },
    cli::study::risk::{Args, Measure},
    model::assessment::consequences::Limits,
};

const STORMS: usize = 10;
const DIGITS: i32 = 6;
/// Smaller shares than these of missing or extrapolated rain are in the figures, but get no caution.
const NOTABLE_SHARE: f64 = 0.05;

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

impl Year {
    fn new(uplift_percent: f64, yearly: Option<Yearly>) -> Self {
        let tidy = |Limits { value, low, high }| {
            let [value, low, high] = [value, low, high].map(|figure| significant(figure, DIGITS));
            Limits { value, low, high }
        };
        Self {
            uplift_percent,
            disruptions: yearly.map(|yearly| tidy(yearly.disruptions)),
            vehicle_hours: yearly.and_then(|yearly| yearly.vehicle_hours).map(tidy),
            extrapolated_share: yearly.map(|yearly| round_to(yearly.extrapolated_share, 4)),
        }
    }
}

impl Years {
    fn new(args: &Args, of_climate: impl Fn(usize) -> Option<Yearly>) -> Self {
        let uplifts = (1..).zip(&args.uplift).map(|(climate, &percent)| Year::new(percent, of_climate(climate)));
        Self { today: Year::new(0.0, of_climate(0)), uplifts: uplifts.collect() }
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Year> {
        [&self.today].into_iter().chain(&self.uplifts)
    }
}

impl RankedLink {
    /// What protecting it wholly would save in a year.
    pub(crate) fn saving(&self, measure: Measure) -> Option<f64> {
        let today = &self.years.today;
        match measure {
            Measure::VehicleHours => Some(today.vehicle_hours?.value),
            Measure::VehicleHoursPerKm => Some(today.vehicle_hours?.value / self.length_km.max(0.001)),
            Measure::Disruptions => Some(today.disruptions?.value),
            Measure::Resilience => self.wipw_hours,
        }
    }
}

fn ranked(args: &Args, Inputs { roads, curves, .. }: &Inputs<'_>, risk: &Risk) -> Vec<RankedLink> {
    let (access, worths) = roads.access();
    let closed_h = curves.mean_duration_h.value * curves.closure_share.value;
    let each = roads.network.links.iter().zip(&access.losses).enumerate().map(|(number, (link, loss))| RankedLink {
        number,
        rank: None,
        id: link.id.clone(),
        road: link.road.clone(),
        name: link.name.clone(),
        length_km: round_to(link.length_km, 3),
        aadf: link.aadf,
        coverage: round_to(risk.coverage[number], 4),
        detour_extra_km: loss.detour.as_ref().map(|detour| detour.extra_km),
        cuts_off: loss.cuts_off.clone(),
        wipw_hours: risk.climates[0].links[number]
            .map(|yearly| significant(yearly.disruptions.value * closed_h * worths[number], DIGITS)),
        years: Years::new(args, |climate| risk.climates[climate].links[number]),
    });
    let mut links: Vec<RankedLink> = each.collect();
    let saving = |link: &RankedLink| link.saving(args.rank_by).unwrap_or(f64::MIN);
    links.sort_by(|a, b| saving(b).total_cmp(&saving(a)));
    for (rank, link) in (1..).zip(&mut links) {
        link.rank = link.saving(args.rank_by).map(|_| rank);
    }
    links
}

fn storms(args: &Args, inputs: &Inputs<'_>, risk: &Risk) -> Vec<Storm> {
    let today = &risk.climates[0].moments;
    let storm = |at: usize| {
        let at_once = [0.0].iter().chain(&args.uplift).zip(&risk.climates).map(|(&uplift_percent, climate)| {
            let (moment, [low, high]) = (climate.moments[at], climate.moments[at].range());
            AtOnce { uplift_percent, expected: significant(moment.lasting.count, DIGITS), low, high }
        });
        let worst_link = inputs.roads.network.links[today[at].worst_link].id.clone();
        Storm { hour: risk.hours[at], worst_link, at_once: at_once.collect() }
    };
    peaks(&risk.hours, today, STORMS).into_iter().map(storm).collect()
}

fn cautions(args: &Args, Inputs { roads, curves, .. }: &Inputs<'_>, risk: &Risk) -> Vec<String> {
    let links = &roads.network.links;
    let known_km: f64 = links.iter().zip(&risk.coverage).map(|(link, share)| link.length_km * share).sum();
    let missing = 1.0 - known_km / (roads.network.length_km() - risk.unknown_km);
    let uncounted = links.iter().filter(|link| link.aadf.is_none()).count();
    let extrapolated =
        crate::base::numeric::peak(risk.climates.iter().map(|climate| climate.network.extrapolated_share));
    let fraction = args.uplift.iter().any(|percent| *percent != 0.0 && percent.abs() < 1.0);
    [
        (args.example, "This is an example. The rain is simulated.".to_owned()),
        (
            !curves.is_calibrated(),
            "The curves are not calibrated: they are an assumption, fitted to no incidents. Import a log and refit \
             before spending money on these figures."
                .to_owned(),
        ),
        (
            !risk.every_month,
            format!(
                "The record has {} ({} of a year's), and some month has under a week of them. They are scaled up to a \
                 year as if typical, and the limits cannot allow for weather that they lack.",
                count(risk.hours.len(), "hour"),
                format_args!("{}%", significant(100.0 * risk.hours.len() as f64 / HOURS_A_YEAR, 2)),
            ),
        ),
        (
            risk.unknown_km > 0.0,
            format!(
                "On {} km of road the rain is never known. That road is not in the totals.",
                significant(risk.unknown_km, 3)
            ),
        ),
        (
            missing > NOTABLE_SHARE,
            format!(
                "The rain is unknown in {:.0}% of the stored kilometre-hours. The yearly figures take them to be like \
                 the rest, and the storms leave them out.",
                100.0 * missing
            ),
        ),
        (
            uncounted > 0,
            format!(
                "There is no traffic count for {}, whose vehicle-hours are not in the totals.",
                count(uncounted, "link")
            ),
        ),
        (
            extrapolated > NOTABLE_SHARE,
            format!(
                "Up to {:.0}% of the disruptions come from heavier rain than the curves rest on.",
                100.0 * extrapolated
            ),
        ),
        (
            roads.network.other_links.is_empty(),
            "The network has no other roads, so every detour keeps to the assessed ones. Where local roads offer a \
             shorter way round, the vehicle-hours are overstated."
                .to_owned(),
        ),
        (fraction, "An uplift is under 1%. It is given in per cent: write 8, not 0.08.".to_owned()),
    ]
    .into_iter()
    .filter_map(|(applies, caution)| applies.then_some(caution))
    .collect()
}

impl Findings {
    pub(crate) fn new(args: &Args, inputs: &Inputs<'_>, curves_version: i64, risk: &Risk) -> Self {
        Self {
            simulated: args.example,
            from: risk.hours.first().copied(),
            to: risk.hours.last().copied(),
            hours: risk.hours.len(),
            curves_version,
            calibrated: inputs.curves.is_calibrated(),
            mean_duration_h: inputs.curves.mean_duration_h.value,
            closure_share: inputs.curves.closure_share.value,
            delays: inputs.delays,
            winter_only: args.winter_only,
            ranked_by: args.rank_by,
            unknown_km: round_to(risk.unknown_km, 3),
            cautions: cautions(args, inputs, risk),
            network: Years::new(args, |climate| Some(risk.climates[climate].network)),
            storms: storms(args, inputs, risk),
            links: ranked(args, inputs, risk),
        }
    }
}
