//! One pass over the stored rain, adding up every link in today's climate and in each wetter one.

use std::{collections::BTreeMap, ops::Range};

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::{
    delay::{self, Delays},
    peaks::Moment,
    rates::{Load, Rates},
    sampling_error::Blocks,
    seasons::{Seasons, is_winter},
    sums::{LinkSums, NetworkSums, Roads, Step},
};
use crate::{
    base::{
        numeric::{Z_95, mean},
        time::Hour,
        units::HOURS_PER_WEEK,
    },
    model::{
        assessment::consequences::Limits,
        fragility::{
            Curves,
            exposure::Exposure,
            history::{History, Past},
        },
        hazards::Lognormal,
        rain::field::LastDay,
        roads::PreparedRoads,
    },
};

/// Storms are taken to be independent from one block of this many hours to the next.
const BLOCK_H: usize = HOURS_PER_WEEK as usize;
/// A short record is still cut into this many blocks.
const LEAST_BLOCKS: usize = 8;

pub(super) struct Inputs<'a> {
    pub history: &'a dyn History,
    pub roads: &'a PreparedRoads,
    pub curves: &'a Curves,
    pub delays: Delays,
    /// Shares by which the rain is raised. Each gives a climate after today's.
    pub uplifts: &'a [f64],
    /// Whether they apply only from December to February.
    pub winter_only: bool,
}

/// What a year is expected to bring.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Yearly {
    pub disruptions: Limits,
    /// `None` without a traffic count.
    pub vehicle_hours: Option<Limits>,
    pub extrapolated_share: f64,
}

pub(super) struct Climate {
    pub network: Yearly,
    /// `None` for a link on which no rain is known.
    pub links: Vec<Option<Yearly>>,
    /// For each of [`Risk::hours`].
    pub moments: Vec<Moment>,
}

pub(super) struct Risk {
    pub hours: Vec<Hour>,
    pub every_month: bool,
    /// For each link, the share of its kilometre-hours in which the rain is known.
    pub coverage: Vec<f64>,
    /// Road on which it is never known.
    pub unknown_km: f64,
    /// Today's is first.
    pub climates: Vec<Climate>,
}

impl Risk {
    pub(super) fn today(&self) -> &Climate {
        &self.climates[0]
    }
}

/// `done` is told of each batch of hours as it is finished.
pub(super) fn assess(inputs: &Inputs<'_>, done: impl Fn(usize)) -> Result<Risk> {
    let segments = &inputs.roads.segments;
    let roads = Roads {
        segments,
        exposure: Exposure::new(inputs.curves, segments, &inputs.roads.localities).segments,
        costs: (0..inputs.roads.network.links.len()).map(|link| inputs.cost(inputs.curves, link)).collect(),
    };
    let seasons = Seasons::of(inputs.history.hours());
    let Scanned { hours, by_climate } = scan(inputs, &roads, &seasons, done)?;

    let all_weight: f64 = hours.iter().map(|&hour| seasons.weight(hour)).sum();
    let known_shares: Vec<Vec<f64>> = by_climate[0].links.iter().map(|link| link.known_shares(all_weight)).collect();
    let never_known = known_shares.iter().flatten().zip(&segments.length_km).filter(|(share, _)| **share == 0.0);
    let unknown_km = never_known.fold(0.0, |sum, (_, km)| sum + km);
    let coverage = known_shares.iter().map(|shares| mean(shares)).collect();

    let climates: Vec<Climate> = by_climate.into_iter().filter_map(|sums| inputs.climate(sums)).collect();
    ensure!(!climates.is_empty(), "in none of the {} stored hours is the rain known on this network", hours.len());
    Ok(Risk { hours, every_month: seasons.are_all_seen(), coverage, unknown_km, climates })
}

struct Scanned {
    hours: Vec<Hour>,
    /// Today's is first.
    by_climate: Vec<NetworkSums>,
}

fn scan(inputs: &Inputs<'_>, roads: &Roads<'_>, seasons: &Seasons, done: impl Fn(usize)) -> Result<Scanned> {
    let Inputs { history, curves, .. } = *inputs;
    let uplifts = [0.0].iter().chain(inputs.uplifts);
    let rates: Vec<Rates> = uplifts.map(|uplift| Rates::new(curves, 1.0 + uplift)).collect();
    let today = &rates[0];
    let counterparts = inputs.counterparts();
    let block_h = (history.hours().len() / LEAST_BLOCKS).clamp(1, BLOCK_H);

    let mut by_climate: Vec<NetworkSums> = rates.iter().map(|_| NetworkSums::new(roads)).collect();
    let mut hours: Vec<Hour> = Vec::new();
    let mut last_day = LastDay::default();
    history.scan(&mut |batch| {
        let mut steps = Vec::new();
        for stored in batch {
            let since_h = hours.last().map_or(1, |&last| stored.hour - last);
            hours.push(stored.hour);
            steps.push(Step {
                field: &stored.field,
                day_before: last_day.before(stored.hour, stored.network_version, &stored.field),
                counterparts: &counterparts[&stored.network_version],
                weight: seasons.weight(stored.hour),
                uplifted: !inputs.winter_only || is_winter(stored.hour),
                kept: (-since_h as f64 / curves.mean_duration_h.value).exp(),
                ends_block: hours.len().is_multiple_of(block_h),
            });
        }
        by_climate.par_iter_mut().zip(&rates).for_each(|(sums, uplifted)| sums.add(roads, today, uplifted, &steps));
        done(batch.len());
    })?;
    Ok(Scanned { hours, by_climate })
}

impl Inputs<'_> {
    /// For each version of the network in the history, its segment under each present one.
    fn counterparts(&self) -> BTreeMap<i64, Vec<Option<usize>>> {
        let segments = &self.roads.segments;
        let under = |past: Past| segments.middles.iter().map(|&middle| past.segment_at(middle)).collect();
        Past::all(self.history, &self.roads.network, segments)
            .into_iter()
            .map(|(version, past)| (version, under(past)))
            .collect()
    }

    /// The vehicle-hours that one disruption costs on a link. `None` without a traffic count.
    fn cost(&self, curves: &Curves, link: usize) -> Option<f64> {
        let (access, _) = self.roads.access();
        let aadf = self.roads.network.links[link].aadf?;
        let extra_km = access.losses[link].detour.as_ref().map(|detour| detour.extra_km);
        Some(self.delays.of_one(curves, aadf, extra_km))
    }

    /// `None` if no rain is known anywhere.
    fn climate(&self, sums: NetworkSums) -> Option<Climate> {
        let loads: Vec<Option<Load>> = sums.links.iter().map(|link| link.in_a_year()).collect();
        let network = self.yearly(&loads, 0..loads.len(), sums.disruptions, sums.vehicle_hours)?;
        // On one link, vehicle-hours are a fixed multiple of disruptions, so the same blocks serve for both.
        let of_link = |(link, own): (usize, &LinkSums)| self.yearly(&loads, link..link + 1, own.blocks, own.blocks);
        let links = sums.links.iter().enumerate().map(of_link).collect();
        Some(Climate { network, links, moments: sums.moments })
    }

    /// The year of some `links` together. `loads` has that of every link.
    fn yearly(
        &self,
        loads: &[Option<Load>],
        links: Range<usize>,
        disruptions: Blocks,
        vehicle_hours: Blocks,
    ) -> Option<Yearly> {
        let load = Load::total(loads[links.clone()].iter().flatten().copied())?;
        let lost_on = |curves: &Curves, link: usize| Some(loads[link]?.times(self.cost(curves, link)?));
        let lost = |curves: &Curves| Load::total(links.clone().filter_map(|link| lost_on(curves, link)));
        let delay_log_variance = delay::log_variance(self.curves, |curves| lost(curves).unwrap_or_default().count);
        Some(Yearly {
            disruptions: limits(load, disruptions, 0.0),
            vehicle_hours: lost(self.curves).map(|lost| limits(lost, vehicle_hours, delay_log_variance)),
            extrapolated_share: load.share(load.extrapolated),
        })
    }
}

/// One error of the curves runs through every place and hour. Those of the rain average out over many storms.
fn limits(load: Load, mut blocks: Blocks, other_log_variance: f64) -> Limits {
    blocks.close();
    let of_curves = load.share(load.curve_error).powi(2);
    let of_short_record = blocks.relative_variance().ln_1p();
    let log_variance = of_curves + of_short_record + other_log_variance;
    let expected = Lognormal { count: load.count, sd: load.count * log_variance.exp_m1().sqrt() };
    Limits { value: load.count, low: expected.at_z(-Z_95), high: expected.at_z(Z_95).max(load.count) }
}
