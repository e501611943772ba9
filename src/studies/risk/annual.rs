//! One pass over the stored rain, adding up every link in today's climate and in each wetter one.

use std::{collections::BTreeMap, ops::Range};

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::{
    HOURS_A_YEAR,
    blocks::Blocks,
    delay,
    delay::Delays,
    rates::{Load, Rates},
    seasons::{Seasons, is_winter},
    storms::Moment,
};
use crate::{
    base::{numeric::Z_95, time::Hour},
    model::{
        assessment::consequences::Limits,
        fragility::{
            Curves,
            history::{History, HourField, Past},
        },
        hazards::{Expected, rain::exposure_km},
        roads::PreparedRoads,
    },
};

/// Storms are taken to be independent from one block of this many hours to the next.
const BLOCK_H: usize = 168;
/// A short record is still cut into this many blocks.
const LEAST_BLOCKS: usize = 8;

pub(crate) struct Inputs<'a> {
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
pub(crate) struct Yearly {
    pub disruptions: Limits,
    /// `None` without a traffic count.
    pub vehicle_hours: Option<Limits>,
    pub extrapolated_share: f64,
}

pub(crate) struct Climate {
    pub network: Yearly,
    /// `None` for a link on which no rain is known.
    pub links: Vec<Option<Yearly>>,
    /// For each of [`Risk::hours`].
    pub moments: Vec<Moment>,
}

pub(crate) struct Risk {
    pub hours: Vec<Hour>,
    pub every_month: bool,
    /// For each link, the share of its kilometre-hours in which the rain is known.
    pub coverage: Vec<f64>,
    /// Road on which it is never known.
    pub unknown_km: f64,
    /// Today's is first.
    pub climates: Vec<Climate>,
}

/// What every link's sums share.
struct Setting<'a> {
    inputs: &'a Inputs<'a>,
    rates: Vec<Rates>,
    exposure_km: Vec<f64>,
    /// For each network of the history, its segment under each present one.
    counterparts: BTreeMap<i64, Vec<Option<usize>>>,
}

/// An hour, with what is the same for every link.
struct Step<'a> {
    stored: &'a HourField,
    counterparts: &'a [Option<usize>],
    weight: f64,
    uplifted: bool,
    /// The share of the disruptions of the stored hour before it that still last.
    kept: f64,
    ends_block: bool,
}

/// One link in one climate.
#[derive(Clone)]
struct Sums {
    /// For each segment, the weighted load on a kilometre and the weight of the hours with known rain.
    segments: Vec<(Load, f64)>,
    lasting: Load,
    blocks: Blocks,
}

/// One link, or the whole network, in one hour.
#[derive(Clone, Copy)]
struct Hourly {
    starting: f64,
    known_km: f64,
    lasting: Load,
}

impl Sums {
    fn add(&mut self, setting: &Setting<'_>, climate: usize, segments: Range<usize>, step: &Step<'_>) -> Hourly {
        let (rates, field) = (&setting.rates[if step.uplifted { climate } else { 0 }], &step.stored.field);
        let (mut starting, mut known_km) = (Load::default(), 0.0);
        for ((sum, weight), segment) in self.segments.iter_mut().zip(segments) {
            let Some(place) = step.counterparts[segment] else { continue };
            let codes = std::array::from_fn(|window| field.window(window)[place]);
            if codes.iter().all(|code| code.rain().is_some()) {
                let (load, km) = (rates.at(&codes), setting.exposure_km[segment]);
                *sum += load.times(step.weight);
                *weight += step.weight;
                starting += load.times(km);
                known_km += km;
            }
        }
        // Dropping what has all but ended keeps dry spells clear of the slow subnormal numbers.
        self.lasting = if self.lasting.count > 1e-30 { self.lasting.times(step.kept) } else { Load::default() };
        self.lasting += starting;
        step.record(&mut self.blocks, starting.count, known_km);
        Hourly { starting: starting.count, known_km, lasting: self.lasting }
    }

    /// Each segment's mean over the hours that it has is made up to a year. `None` if none has any.
    fn in_a_year(&self, exposure_km: &[f64]) -> Option<Load> {
        let known = self.segments.iter().zip(exposure_km).filter(|((_, weight), _)| *weight > 0.0);
        sum(known.map(|((load, weight), km)| load.times(km * HOURS_A_YEAR / weight)))
    }
}

impl Step<'_> {
    fn record(&self, blocks: &mut Blocks, count: f64, exposure: f64) {
        blocks.add(self.weight * count, self.weight * exposure);
        if self.ends_block {
            blocks.close();
        }
    }
}

fn sum(loads: impl Iterator<Item = Load>) -> Option<Load> {
    loads.reduce(|mut sum, load| {
        sum += load;
        sum
    })
}

/// One error of the curves runs through every place and hour. Those of the rain average out over many storms.
fn limits(load: Load, mut blocks: Blocks, other_log_variance: f64) -> Limits {
    blocks.close();
    let log_variance = load.share(load.curve_error).powi(2) + blocks.relative_variance().ln_1p() + other_log_variance;
    let expected = Expected { count: load.count, sd: load.count * log_variance.exp_m1().sqrt() };
    Limits { value: load.count, low: expected.at_z(-Z_95), high: expected.at_z(Z_95).max(load.count) }
}

/// The whole network in one climate.
struct Totals {
    links: Vec<Sums>,
    disruptions: Blocks,
    vehicle_hours: Blocks,
    moments: Vec<Moment>,
}

impl Inputs<'_> {
    /// The vehicle-hours that one disruption costs on each link.
    fn costs(&self, curves: &Curves) -> Vec<Option<f64>> {
        (0..self.roads.network.links.len()).map(|link| self.cost(curves, link)).collect()
    }

    fn cost(&self, curves: &Curves, link: usize) -> Option<f64> {
        let detour = self.roads.access().0.losses[link].detour.as_ref();
        Some(self.delays.of_one(curves, self.roads.network.links[link].aadf?, detour.map(|detour| detour.extra_km)))
    }
}

impl Totals {
    fn new(roads: &PreparedRoads) -> Self {
        let link = |range: &Range<usize>| Sums {
            segments: vec![Default::default(); range.len()],
            lasting: Load::default(),
            blocks: Blocks::default(),
        };
        let links = roads.segments.of_link.iter().map(link).collect();
        Self { links, disruptions: Blocks::default(), vehicle_hours: Blocks::default(), moments: Vec::new() }
    }

    fn add(&mut self, setting: &Setting<'_>, climate: usize, steps: &[Step<'_>], costs: &[Option<f64>]) {
        let by_link: Vec<Vec<Hourly>> = (self.links.par_iter_mut().zip(&setting.inputs.roads.segments.of_link))
            .map(|(sums, range)| steps.iter().map(|step| sums.add(setting, climate, range.clone(), step)).collect())
            .collect();
        for (at, step) in steps.iter().enumerate() {
            let (mut moment, mut counts, mut lost) = (Moment::default(), [0.0; 2], [0.0; 2]);
            for (link, (hours, cost)) in by_link.iter().zip(costs).enumerate() {
                let (Hourly { starting, known_km, lasting }, cost) = (hours[at], cost.unwrap_or(0.0));
                counts = [counts[0] + starting, counts[1] + known_km];
                lost = [lost[0] + starting * cost, lost[1] + known_km * cost];
                moment.lasting += lasting;
                if lasting.count > by_link[moment.worst_link][at].lasting.count {
                    moment.worst_link = link;
                }
            }
            step.record(&mut self.disruptions, counts[0], counts[1]);
            step.record(&mut self.vehicle_hours, lost[0], lost[1]);
            self.moments.push(moment);
        }
    }

    /// `None` if no rain is known anywhere.
    fn finish(self, Setting { inputs, exposure_km, .. }: &Setting<'_>) -> Option<Climate> {
        let ranges = inputs.roads.segments.of_link.iter();
        let loads: Vec<Option<Load>> =
            self.links.iter().zip(ranges).map(|(sums, range)| sums.in_a_year(&exposure_km[range.clone()])).collect();
        let yearly = |links: Range<usize>, disruptions: Blocks, vehicle_hours: Blocks| {
            let load = sum(loads[links.clone()].iter().flatten().copied())?;
            let lost = |curves: &Curves| {
                sum(links.clone().filter_map(|link| Some(loads[link]?.times(inputs.cost(curves, link)?))))
            };
            let doubt = delay::log_variance(inputs.curves, |curves| lost(curves).unwrap_or_default().count);
            Some(Yearly {
                disruptions: limits(load, disruptions, 0.0),
                vehicle_hours: lost(inputs.curves).map(|lost| limits(lost, vehicle_hours, doubt)),
                extrapolated_share: load.share(load.extrapolated),
            })
        };
        Some(Climate {
            network: yearly(0..loads.len(), self.disruptions, self.vehicle_hours)?,
            links: self
                .links
                .iter()
                .enumerate()
                .map(|(link, sums)| yearly(link..link + 1, sums.blocks, sums.blocks))
                .collect(),
            moments: self.moments,
        })
    }
}

/// `done` is told of each batch of hours as it is finished.
pub(crate) fn assess(inputs: &Inputs<'_>, done: impl Fn(usize)) -> Result<Risk> {
    let Inputs { history, roads, curves, .. } = *inputs;
    let under = |past: Past| roads.segments.middles.iter().map(|&middle| past.segment_at(middle)).collect();
    let setting = Setting {
        inputs,
        rates: [0.0].iter().chain(inputs.uplifts).map(|uplift| Rates::new(curves, 1.0 + uplift)).collect(),
        exposure_km: exposure_km(&roads.segments, curves),
        counterparts: Past::all(history, &roads.segments)
            .into_iter()
            .map(|(version, past)| (version, under(past)))
            .collect(),
    };
    let (seasons, costs) = (Seasons::of(history.hours()), inputs.costs(curves));
    let block_h = (history.hours().len() / LEAST_BLOCKS).clamp(1, BLOCK_H);
    let mut totals: Vec<Totals> = setting.rates.iter().map(|_| Totals::new(roads)).collect();
    let mut hours: Vec<Hour> = Vec::new();
    history.scan(&mut |batch| {
        let mut steps = Vec::new();
        for stored in batch {
            let since_h = hours.last().map_or(1, |last| stored.hour.0 - last.0);
            hours.push(stored.hour);
            steps.push(Step {
                stored,
                counterparts: &setting.counterparts[&stored.network_version],
                weight: seasons.weight(stored.hour),
                uplifted: !inputs.winter_only || is_winter(stored.hour),
                kept: (-since_h as f64 / curves.mean_duration_h.value).exp(),
                ends_block: hours.len().is_multiple_of(block_h),
            });
        }
        totals.par_iter_mut().enumerate().for_each(|(climate, totals)| totals.add(&setting, climate, &steps, &costs));
        done(batch.len());
    })?;

    let all_weight: f64 = hours.iter().map(|&hour| seasons.weight(hour)).sum();
    let weights = |sums: &Sums| sums.segments.iter().map(|(_, weight)| weight / all_weight).collect::<Vec<f64>>();
    let known: Vec<Vec<f64>> = totals[0].links.iter().map(weights).collect();
    let never = known.iter().flatten().zip(&roads.segments.length_km).filter(|(share, _)| **share == 0.0);
    let unknown_km = never.fold(0.0, |sum, (_, km)| sum + km);
    let climates: Vec<Climate> = totals.into_iter().filter_map(|totals| totals.finish(&setting)).collect();
    ensure!(!climates.is_empty(), "in none of the {} stored hours is the rain known on this network", hours.len());
    let coverage = known.iter().map(|shares| crate::base::numeric::mean(shares)).collect();
    Ok(Risk { hours, every_month: seasons.are_all_seen(), coverage, unknown_km, climates })
}
