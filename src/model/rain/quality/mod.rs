//! Gauge quality control. A reading goes only on strong evidence, because dropping a real shower hides a hazard.

mod memory;
mod outlier;
mod stuck;
mod surroundings;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(super) use self::memory::MEMORY_H;
use self::{
    memory::{Memory, Seen},
    surroundings::Surroundings,
};
use super::observations::{Quality, Reading, Station};
use crate::{
    base::numeric::round_to,
    model::{network::places::name_of, radar::raster::Raster},
};

/// Well above the UK's record hour of 92 mm.
const MOST_MM: f64 = 200.0;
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
}

impl Check {
    pub(crate) const ALL: [Self; 6] =
        [Self::Suspect, Self::Impossible, Self::Radar, Self::Neighbours, Self::StuckWet, Self::StuckDry];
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

/// Judges each hour's readings in turn.
pub(super) struct Inspector {
    /// For each station the others, nearest first, with spares for those that are silent.
    nearby: Vec<Vec<usize>>,
    memory: Memory,
}

impl Inspector {
    pub(super) fn new(stations: &[Station]) -> Self {
        Self { nearby: surroundings::nearby_stations(stations), memory: Memory::default() }
    }

    /// The readings to leave out of the hour after the last one inspected, by station number.
    pub(super) fn inspect(
        &mut self,
        stations: &[Station],
        readings: &[Option<Reading>],
        radar: Option<&Raster>,
    ) -> Vec<(usize, Rejection)> {
        let believable = |station: usize| readings.get(station).copied().flatten().filter(is_believable);
        let surroundings: Vec<Surroundings> = (stations.iter().zip(&self.nearby))
            .map(|(station, nearby)| {
                let reporting = nearby.iter().filter_map(|&other| believable(other));
                Surroundings::new(station.place, reporting, radar)
            })
            .collect();
        let seen = |station: usize| Some(Seen::new(believable(station)?, &surroundings[station]));
        self.memory.add_hour((0..stations.len()).map(seen).collect());
        let records = self.memory.records(stations.len());
        let root_margin = self.memory.root_margin();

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
                Quality::Unchecked => outlier::fault(mm, &surroundings[number], root_margin)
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
