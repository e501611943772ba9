//! Quality control of gauges and radar. A reading goes only on strong evidence, because dropping a real shower hides a hazard.
//!
//! Any reading is left out if its owner marks it as suspect, or if it is impossible. The other checks are only for
//! readings that the owner has not checked, which is every live one: `outlier` judges one hour, `stuck` two days, and
//! `repeats` looks for copies. `pictures` and `echo` judge the radar, and `dispute` sets the two against each other.
//!
//! A reading that is left out stays in the store, and the assessment lists it with its reason.

mod dispute;
pub(crate) mod doubt;
mod echo;
mod memory;
mod outlier;
mod pictures;
mod repeats;
mod stuck;
mod surroundings;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

pub(crate) use self::dispute::{Dispute, Wetter};
pub(super) use self::{
    dispute::{MOST_BELIEVED_MM, TIMES_APART},
    memory::MEMORY_H,
};
use self::{
    doubt::Doubt,
    echo::Echoes,
    memory::{Memory, Seen},
    pictures::{Pictures, Stuck},
    repeats::Repeat,
    surroundings::{BOX_REACH_M, Surroundings},
};
use super::observations::{Quality, Reading, Station};
use crate::{
    base::{geo::Point, numeric::round_to},
    model::{network::places::name_of, radar::raster::Raster},
};

/// Well above the UK's record hour of 92 mm.
const MOST_MM: f64 = 200.0;
/// How many hours back a lone gauge is followed, to see whether its rain has built up.
const BUILD_UP_H: usize = 4;
/// Decimals of a rejected reading.
const DECIMALS: i32 = 3;

/// Why a reading was left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Check {
    Suspect,
    Impossible,
    Radar,
    Neighbours,
    StuckWet,
    StuckDry,
    Repeated,
}

impl Check {
    pub(crate) const ALL: [Self; 7] = [
        Self::Suspect,
        Self::Impossible,
        Self::Radar,
        Self::Neighbours,
        Self::StuckWet,
        Self::StuckDry,
        Self::Repeated,
    ];

    /// Whether it shows the gauge itself to be at fault, and not only the one reading.
    pub(super) fn condemns_the_gauge(self) -> bool {
        matches!(self, Self::StuckWet | Self::StuckDry | Self::Repeated)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rejection {
    pub station: String,
    /// The nearest place that has a name.
    #[serde(default)]
    pub near: String,
    pub check: Check,
    pub reason: String,
    pub rain_mm: f64,
}

/// A check that a reading fails, and why in words.
struct Fault {
    check: Check,
    reason: String,
}

/// What is to be made of one hour.
pub(super) struct Inspection<'a> {
    /// The readings to leave out, by station number.
    pub rejected: Vec<(usize, Rejection)>,
    pub disputes: Vec<Dispute>,
    /// Without its fixed echoes, or `None` if it is stuck.
    pub radar: Option<Cow<'a, Raster>>,
    /// Each cell of those echoes, and what it read.
    pub echoes: Vec<(Point, f32)>,
    /// Of either source as a whole.
    pub doubts: Vec<Doubt>,
}

/// Judges each hour's observations in turn.
pub(super) struct Inspector {
    /// For each station the others, nearest first, with spares for those that are silent.
    nearby: Vec<Vec<usize>>,
    memory: Memory,
    pictures: Pictures,
    echoes: Echoes,
}

impl Inspector {
    pub(super) fn new(stations: &[Station]) -> Self {
        Self {
            nearby: surroundings::nearby_stations(stations),
            memory: Memory::default(),
            pictures: Pictures::default(),
            echoes: Echoes::default(),
        }
    }

    /// Of the hour after the last one inspected.
    pub(super) fn inspect<'a>(
        &mut self,
        stations: &[Station],
        readings: &[Option<Reading>],
        radar: Option<&'a Raster>,
    ) -> Inspection<'a> {
        let believable = stations
            .iter()
            .zip(readings)
            .filter_map(|(station, reading)| Some((station.place, f64::from(reading.filter(is_believable)?.mm))));
        let gauges: Vec<(Point, f64)> = if radar.is_some() { believable.collect() } else { Vec::new() };
        let is_covered = |place: Point| radar.is_some_and(|radar| !radar.cell_at(place).is_nan());
        let covered_mm: Vec<f64> = gauges.iter().filter(|(place, _)| is_covered(*place)).map(|&(_, mm)| mm).collect();
        let stuck = self.pictures.judge(radar, &covered_mm);
        // A blank picture is still set against the gauges, since it may be they that are wrong.
        let (radar, echoes) = self.without_echoes(radar.filter(|_| stuck != Some(Stuck::Repeated)), &gauges);

        let surroundings = self.remember(stations, readings, radar.as_deref());
        let repeat = repeats::of_all(&self.memory, stations.len());
        let mut disputes = dispute::disputes(&self.memory, &self.nearby);
        let rejected = self.rejections(stations, readings, &surroundings, repeat, &disputes);
        let is_condemned =
            |station: usize| rejected.iter().any(|(own, why)| *own == station && why.check.condemns_the_gauge());
        disputes.retain(|dispute| !is_condemned(dispute.station));

        let of_radar = stuck.map(|stuck| match stuck {
            Stuck::Repeated => Doubt::RadarRepeats,
            Stuck::Blank => Doubt::RadarIsBlank,
        });
        let of_gauges = repeat.map(|repeat| match repeat {
            Repeat::HourBefore => Doubt::GaugesStandStill,
            Repeat::DayBefore => Doubt::GaugesRepeatADay,
        });
        // Copied readings show nothing to be wrong with the radar.
        let of_radar = of_radar.filter(|_| !(stuck == Some(Stuck::Blank) && repeat == Some(Repeat::DayBefore)));
        let radar = radar.filter(|_| of_radar.is_none());
        // A radar that is left out cannot stand in for dry gauges.
        disputes.retain(|dispute| radar.is_some() || dispute.wetter == Wetter::Gauge);
        Inspection { rejected, disputes, radar, echoes, doubts: of_radar.into_iter().chain(of_gauges).collect() }
    }

    /// An echo is real if a gauge under it is wet.
    fn without_echoes<'a>(
        &mut self,
        radar: Option<&'a Raster>,
        gauges: &[(Point, f64)],
    ) -> (Option<Cow<'a, Raster>>, Vec<(Point, f32)>) {
        let fixed = self.echoes.fixed(radar);
        let Some(mut radar) = radar.map(Cow::Borrowed) else { return (None, Vec::new()) };
        let mut echoes = Vec::new();
        for (row, col) in fixed {
            let cell = radar.grid.centre(row, col);
            if !gauges.iter().any(|&(place, mm)| mm > 0.0 && place.distance_m(cell) <= BOX_REACH_M) {
                echoes.push((cell, radar.to_mut().replace(row, col, 0.0)));
            }
        }
        (Some(radar), echoes)
    }

    /// Adds the hour to the memory, and gives what was round each station.
    fn remember(
        &mut self,
        stations: &[Station],
        readings: &[Option<Reading>],
        radar: Option<&Raster>,
    ) -> Vec<Surroundings> {
        let believable = |station: usize| readings.get(station).copied().flatten().filter(is_believable);
        let surroundings: Vec<Surroundings> = (stations.iter().zip(&self.nearby))
            .map(|(station, nearby)| {
                let reporting = nearby.iter().filter_map(|&other| believable(other));
                Surroundings::new(station.place, reporting, radar)
            })
            .collect();
        let seen = |station: usize| Some(Seen::new(believable(station)?, &surroundings[station]));
        self.memory.add_hour((0..stations.len()).map(seen).collect());
        surroundings
    }

    fn rejections(
        &self,
        stations: &[Station],
        readings: &[Option<Reading>],
        surroundings: &[Surroundings],
        repeat: Option<Repeat>,
        disputes: &[Dispute],
    ) -> Vec<(usize, Rejection)> {
        let records = self.memory.records(stations.len());
        let root_margin = self.memory.root_margin();
        let as_outlier = |number: usize, mm: f64| {
            let insists = disputes.iter().any(|dispute| dispute.station == number && dispute.wetter == Wetter::Gauge);
            if insists && mm <= MOST_BELIEVED_MM {
                return None;
            }
            let earlier = (1..=BUILD_UP_H).rev().filter_map(|hours| self.memory.hours_ago(hours, number));
            let before_mm = outlier::built_up_mm(earlier.map(|seen| seen.mm));
            outlier::fault(mm, before_mm, &surroundings[number], root_margin)
        };

        let mut rejected = Vec::new();
        for (number, (reading, station)) in readings.iter().zip(stations).enumerate() {
            let Some(reading) = reading else { continue };
            let mm = round_to(reading.mm.into(), DECIMALS);
            let fault = match reading.quality {
                Quality::Suspect => Some(Fault { check: Check::Suspect, reason: "marked suspect by its owner".into() }),
                _ if !is_believable(reading) => {
                    Some(Fault { check: Check::Impossible, reason: format!("{mm} mm in an hour is not possible") })
                }
                Quality::Checked => None,
                Quality::Unchecked => repeats::fault(&self.memory, number, repeat)
                    .or_else(|| as_outlier(number, mm))
                    .or_else(|| stuck::fault(&records[number], &self.nearby[number], &records)),
            };
            if let Some(Fault { check, reason }) = fault {
                let near = name_of(station.place);
                rejected.push((number, Rejection { station: station.id.clone(), near, check, reason, rain_mm: mm }));
            }
        }
        rejected
    }
}

/// Whether a reading is fit to be remembered, and to judge its neighbours by.
fn is_believable(reading: &Reading) -> bool {
    reading.quality != Quality::Suspect && (0.0..=MOST_MM).contains(&f64::from(reading.mm))
}
