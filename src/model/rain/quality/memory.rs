//! What each gauge has done over the last two days.

use std::collections::VecDeque;

use super::surroundings::{RadarBox, Surroundings};
use crate::{
    base::numeric::quantile,
    model::rain::observations::{Quality, Reading},
};

/// How many hours, the current one included, a gauge's behaviour is judged over.
pub(crate) const MEMORY_H: usize = 48;

/// The gap between the square roots of gauge and radar that is allowed until checked readings show it:
/// 9 mm under dry radar, 25 mm under 4 mm, 64 mm under 25 mm.
const GENEROUS_ROOT_MARGIN: f64 = 3.0;
const LEAST_ROOT_MARGIN: f64 = 1.5;
/// The share of checked readings that a learnt margin admits.
const ADMITTED_SHARE: f64 = 0.999;
const FEWEST_CHECKED_PAIRS: usize = 300;
/// A gauge and its radar are in the rain if they have this much between them.
const WET_PAIR_MM: f64 = 1.0;

/// What is remembered of a gauge in one hour.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub mm: f64,
    /// Wet while its neighbours and the radar were dry.
    lonely: bool,
    pub radar: Option<RadarBox>,
    pub checked: bool,
}

impl Seen {
    pub(super) fn new(reading: Reading, surroundings: &Surroundings) -> Self {
        Self {
            mm: reading.mm.into(),
            lonely: reading.mm > 0.0 && surroundings.are_dry(),
            radar: surroundings.radar,
            checked: reading.quality == Quality::Checked,
        }
    }

    /// The gap between the square roots of gauge and radar, if they are in the rain.
    fn root_gap(&self) -> Option<f64> {
        let radar_mm = self.radar?.own_mm;
        (self.mm + radar_mm >= WET_PAIR_MM).then(|| (self.mm.sqrt() - radar_mm.sqrt()).abs())
    }
}

/// A gauge's sums over the hours remembered.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub hours: usize,
    pub wet_hours: usize,
    pub mm: f64,
    pub lonely_hours: usize,
    pub lonely_mm: f64,
    pub radar_hours: usize,
    pub radar_mm: f64,
}

impl Record {
    fn add(&mut self, seen: &Seen) {
        self.hours += 1;
        self.wet_hours += usize::from(seen.mm > 0.0);
        self.mm += seen.mm;
        if seen.lonely {
            self.lonely_hours += 1;
            self.lonely_mm += seen.mm;
        }
        if let Some(radar) = seen.radar {
            self.radar_hours += 1;
            self.radar_mm += radar.own_mm;
        }
    }
}

#[derive(Default)]
pub(super) struct Memory {
    /// Oldest first, each by station.
    hours: VecDeque<Vec<Option<Seen>>>,
}

impl Memory {
    pub(super) fn add_hour(&mut self, by_station: Vec<Option<Seen>>) {
        self.hours.push_back(by_station);
        if self.hours.len() > MEMORY_H {
            self.hours.pop_front();
        }
    }

    /// What a gauge gave so many hours before the latest.
    pub(super) fn hours_ago(&self, hours: usize, station: usize) -> Option<&Seen> {
        self.hours.get(self.hours.len().checked_sub(hours + 1)?)?[station].as_ref()
    }

    /// By station.
    pub(super) fn records(&self, stations: usize) -> Vec<Record> {
        let mut records = vec![Record::default(); stations];
        for hour in &self.hours {
            for (record, seen) in records.iter_mut().zip(hour) {
                if let Some(seen) = seen {
                    record.add(seen);
                }
            }
        }
        records
    }

    /// The gap from the radar, in √mm, that checked readings stay within, if there are enough of them in the rain.
    pub(super) fn root_margin(&self) -> f64 {
        let checked = self.hours.iter().flatten().flatten().filter(|seen| seen.checked);
        let mut gaps: Vec<f64> = checked.filter_map(Seen::root_gap).collect();
        if gaps.len() < FEWEST_CHECKED_PAIRS {
            return GENEROUS_ROOT_MARGIN;
        }
        quantile(&mut gaps, ADMITTED_SHARE).max(LEAST_ROOT_MARGIN)
    }
}
