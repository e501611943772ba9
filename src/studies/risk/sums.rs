//! The running sums of one climate, for each link and for the whole network.

use std::ops::Range;

use rayon::prelude::*;

use super::{
    peaks::Moment,
    rates::{Load, Rates},
    sampling_error::{Blocks, Counted},
};
use crate::{
    base::units::HOURS_A_YEAR,
    model::{
        fragility::exposure::Exposed,
        incidents::cause::ByCause,
        network::Segments,
        rain::field::{CodedField, DayTotals},
    },
};

/// Fewer lasting disruptions than this are dropped, which keeps dry spells clear of the slow subnormal numbers.
const ALL_BUT_ENDED: f64 = 1e-30;

/// What is the same for the roads in every hour and climate.
pub(super) struct Roads<'a> {
    pub segments: &'a Segments,
    /// For each segment.
    pub exposure: Vec<ByCause<Exposed>>,
    /// For each link, the vehicle-hours that one disruption costs. `None` without a traffic count.
    pub costs: Vec<Option<f64>>,
}

/// An hour, with what is the same for every link.
pub(super) struct Step<'a> {
    pub field: &'a CodedField,
    pub day_before: DayTotals,
    /// For each present segment, its place in `field`.
    pub counterparts: &'a [Option<usize>],
    /// That of its month.
    pub weight: f64,
    pub uplifted: bool,
    /// The share of the disruptions of the stored hour before it that still last.
    pub kept: f64,
    pub ends_block: bool,
}

impl Step<'_> {
    fn record(&self, blocks: &mut Blocks, Counted { count, exposure }: Counted) {
        blocks.add(self.weight * count, self.weight * exposure);
        if self.ends_block {
            blocks.close();
        }
    }
}

/// One segment, over the hours in which its rain is known.
#[derive(Clone, Default)]
struct SegmentSums {
    /// With each hour weighted.
    load: Load,
    weight: f64,
}

pub(super) struct LinkSums {
    /// Which of the network's segments are the link's.
    range: Range<usize>,
    segments: Vec<SegmentSums>,
    lasting: Load,
    pub blocks: Blocks,
}

/// One link in one hour.
#[derive(Clone, Copy)]
struct LinkHour {
    starting: f64,
    known_km: f64,
    lasting: Load,
}

impl LinkSums {
    fn new(range: &Range<usize>) -> Self {
        let segments = vec![SegmentSums::default(); range.len()];
        Self { range: range.clone(), segments, lasting: Load::default(), blocks: Blocks::default() }
    }

    fn add(&mut self, roads: &Roads<'_>, rates: &Rates, step: &Step<'_>) -> LinkHour {
        let mut starting = Load::default();
        let mut known_km = 0.0;
        for (sums, segment) in self.segments.iter_mut().zip(self.range.clone()) {
            let Some(place) = step.counterparts[segment] else { continue };
            let codes = std::array::from_fn(|window| step.field.window(window)[place]);
            if codes.iter().all(|code| code.rain().is_some()) {
                let load = rates.at(&codes, step.field.two_days(place, &step.day_before), roads.exposure[segment]);
                sums.load += load.times(step.weight);
                sums.weight += step.weight;
                starting += load;
                known_km += roads.exposure[segment].flood.km;
            }
        }
        self.lasting = if self.lasting.count > ALL_BUT_ENDED { self.lasting.times(step.kept) } else { Load::default() };
        self.lasting += starting;
        step.record(&mut self.blocks, Counted { count: starting.count, exposure: known_km });
        LinkHour { starting: starting.count, known_km, lasting: self.lasting }
    }

    /// Each segment's mean over the hours that it has is made up to a year. `None` if none has any.
    pub(super) fn in_a_year(&self) -> Option<Load> {
        let known = self.segments.iter().filter(|sums| sums.weight > 0.0);
        Load::total(known.map(|sums| sums.load.times(HOURS_A_YEAR / sums.weight)))
    }

    /// For each segment, the share of `all_weight` in which its rain is known.
    pub(super) fn known_shares(&self, all_weight: f64) -> Vec<f64> {
        self.segments.iter().map(|sums| sums.weight / all_weight).collect()
    }
}

pub(super) struct NetworkSums {
    pub links: Vec<LinkSums>,
    pub disruptions: Blocks,
    pub vehicle_hours: Blocks,
    /// For each hour.
    pub moments: Vec<Moment>,
}

impl NetworkSums {
    pub(super) fn new(roads: &Roads<'_>) -> Self {
        let links = roads.segments.of_link.iter().map(LinkSums::new).collect();
        Self { links, disruptions: Blocks::default(), vehicle_hours: Blocks::default(), moments: Vec::new() }
    }

    /// `uplifted` has this climate's rates, and `today` those of the hours that it leaves alone.
    pub(super) fn add(&mut self, roads: &Roads<'_>, today: &Rates, uplifted: &Rates, steps: &[Step<'_>]) {
        let rates_in = |step: &Step<'_>| if step.uplifted { uplifted } else { today };
        let through_steps =
            |link: &mut LinkSums| steps.iter().map(|step| link.add(roads, rates_in(step), step)).collect();
        let by_link: Vec<Vec<LinkHour>> = self.links.par_iter_mut().map(through_steps).collect();

        for (at, step) in steps.iter().enumerate() {
            let mut moment = Moment::default();
            let mut disruptions = Counted::default();
            let mut vehicle_hours = Counted::default();
            for (link, (hours, cost)) in by_link.iter().zip(&roads.costs).enumerate() {
                let LinkHour { starting, known_km, lasting } = hours[at];
                let cost = cost.unwrap_or(0.0);
                disruptions.add(starting, known_km);
                vehicle_hours.add(starting * cost, known_km * cost);
                moment.lasting += lasting;
                if lasting.count > by_link[moment.worst_link][at].lasting.count {
                    moment.worst_link = link;
                }
            }
            step.record(&mut self.disruptions, disruptions);
            step.record(&mut self.vehicle_hours, vehicle_hours);
            self.moments.push(moment);
        }
    }
}
