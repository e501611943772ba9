//! Gauge quality control. A reading goes only on strong evidence, because dropping a real shower hides a hazard.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::observations::{Quality, Reading, Station};
use crate::{
    base::numeric::{peak, quantile},
    model::{
        network::{index::PointIndex, places::name_of},
        radar::raster::Raster,
    },
};

/// How many hours, the current one included, a gauge's behaviour is judged over.
pub(crate) const MEMORY_H: usize = 48;
/// Well above the UK's record hour of 92 mm.
const MOST_MM: f64 = 200.0;
/// Half the side of the box in which the radar's range is taken.
const BOX_REACH_M: f64 = 2500.0;

const NEIGHBOUR_REACH_M: f64 = 50_000.0;
const NEIGHBOURS: usize = 6;
const FEWEST_NEIGHBOURS: usize = 3;
/// With no radar, a reading may exceed three times its wettest neighbour by this much: a lone cloudburst.
const LONE_SHOWER_MM: f64 = 30.0;

/// The gap between the square roots of gauge and radar that is allowed until checked readings show it:
/// 9 mm under dry radar, 25 mm under 4 mm, 64 mm under 25 mm.
const GENEROUS_ROOT_ERROR: f64 = 3.0;
const LEAST_ROOT_ERROR: f64 = 1.5;
const FEWEST_CHECKED_PAIRS: usize = 300;

/// A gauge is stuck wet after this many hours, and this much rain, that nothing near it shared.
const LONELY_HOURS: usize = 16;
const LONELY_MM: f64 = 8.0;
/// A gauge is stuck dry if it has nothing when even its driest neighbours have this much, over many hours.
const SOAKED_MM: f64 = 10.0;
const SOAKED_HOURS: usize = 8;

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

/// What is remembered of a gauge in one hour.
#[derive(Clone, Copy)]
struct Seen {
    mm: f64,
    /// Wet while its neighbours and the radar were dry.
    lonely: bool,
    radar_mm: Option<f64>,
    checked: bool,
}

/// Judges each hour's readings in turn.
pub(crate) struct Inspector {
    /// For each station the others, nearest first, with spares for those that are silent.
    nearby: Vec<Vec<usize>>,
    memory: VecDeque<Vec<Option<Seen>>>,
}

/// A gauge's sums over the hours remembered.
#[derive(Clone, Copy, Default)]
struct Record {
    hours: usize,
    wet_hours: usize,
    mm: f64,
    lonely_hours: usize,
    lonely_mm: f64,
    radar_hours: usize,
    radar_mm: f64,
}

impl Inspector {
    pub(crate) fn new(stations: &[Station]) -> Self {
        let index = PointIndex::new(stations.iter().map(|station| station.place));
        let around = |(own, station): (usize, &Station)| {
            let others = index.by_distance(station.place).filter(|&(other, _)| other != own);
            others
                .take_while(|&(_, metres)| metres <= NEIGHBOUR_REACH_M)
                .take(3 * NEIGHBOURS)
                .map(|(other, _)| other)
                .collect()
        };
        Self { nearby: stations.iter().enumerate().map(around).collect(), memory: VecDeque::new() }
    }

    /// The readings to leave out of the hour after the last one inspected, by station number.
    pub(crate) fn inspect(
        &mut self,
        stations: &[Station],
        readings: &[Option<Reading>],
        radar: Option<&Raster>,
    ) -> Vec<(usize, Rejection)> {
        let believable = |station: usize| {
            let reading =
                readings.get(station).copied().flatten().filter(|reading| reading.quality != Quality::Suspect);
            reading.map(|reading| f64::from(reading.mm)).filter(|mm| (0.0..=MOST_MM).contains(mm))
        };
        let neighbours: Vec<Vec<f64>> = self
            .nearby
            .iter()
            .map(|others| others.iter().filter_map(|&other| believable(other)).take(NEIGHBOURS).collect())
            .collect();
        let boxes: Vec<Option<(f64, f64)>> = (stations.iter())
            .map(|station| {
                let cells =
                    radar.filter(|radar| !radar.cell_at(station.place).is_nan())?.near(station.place, BOX_REACH_M);
                Some(cells.fold((f64::MAX, 0.0_f64), |(low, high), (_, mm)| (low.min(mm.into()), high.max(mm.into()))))
            })
            .collect();
        let seen = (0..stations.len()).map(|station| {
            let (mm, around) = (believable(station)?, &neighbours[station]);
            let dry_around = around.len() >= FEWEST_NEIGHBOURS
                && around.iter().filter(|&&mm| mm > 0.0).count() * NEIGHBOURS <= around.len();
            Some(Seen {
                mm,
                lonely: mm > 0.0 && dry_around && boxes[station].is_none_or(|(_, high)| high < 0.05),
                radar_mm: radar
                    .map(|radar| f64::from(radar.cell_at(stations[station].place)))
                    .filter(|mm| !mm.is_nan()),
                checked: readings[station].is_some_and(|reading| reading.quality == Quality::Checked),
            })
        });
        self.memory.push_back(seen.collect());
        if self.memory.len() > MEMORY_H {
            self.memory.pop_front();
        }

        let (records, root_error) = (self.records(), self.root_error());
        (readings.iter().zip(stations).enumerate())
            .filter_map(|(number, (reading, station))| {
                let Reading { mm, quality } = (*reading)?;
                let mm = crate::base::numeric::round_to(mm.into(), 3);
                let (check, reason) = match quality {
                    Quality::Suspect => (Check::Suspect, "marked suspect by its owner".to_owned()),
                    _ if believable(number).is_none() => {
                        (Check::Impossible, format!("{mm} mm in an hour is not possible"))
                    }
                    Quality::Checked => return None,
                    Quality::Unchecked => outlier(mm, boxes[number], &neighbours[number], root_error)
                        .or_else(|| self.stuck(number, &records))?,
                };
                Some((
                    number,
                    Rejection { station: station.id.clone(), near: name_of(station.place), check, reason, rain_mm: mm },
                ))
            })
            .collect()
    }

    fn records(&self) -> Vec<Record> {
        let mut records = vec![Record::default(); self.nearby.len()];
        for hour in &self.memory {
            for (record, seen) in records.iter_mut().zip(hour).filter_map(|(record, seen)| Some((record, (*seen)?))) {
                record.hours += 1;
                record.wet_hours += usize::from(seen.mm > 0.0);
                record.mm += seen.mm;
                record.lonely_hours += usize::from(seen.lonely);
                record.lonely_mm += if seen.lonely { seen.mm } else { 0.0 };
                record.radar_hours += usize::from(seen.radar_mm.is_some());
                record.radar_mm += seen.radar_mm.unwrap_or(0.0);
            }
        }
        records
    }

    /// The gap from the radar that checked readings stay within, if there are enough of them in the rain.
    fn root_error(&self) -> f64 {
        let checked = self.memory.iter().flatten().flatten().filter(|seen| seen.checked);
        let wet =
            checked.filter_map(|seen| Some((seen.mm, seen.radar_mm?))).filter(|(gauge, radar)| gauge + radar >= 1.0);
        let mut gaps: Vec<f64> = wet.map(|(gauge, radar)| (gauge.sqrt() - radar.sqrt()).abs()).collect();
        if gaps.len() < FEWEST_CHECKED_PAIRS {
            GENEROUS_ROOT_ERROR
        } else {
            quantile(&mut gaps, 0.999).max(LEAST_ROOT_ERROR)
        }
    }

    fn stuck(&self, station: usize, records: &[Record]) -> Option<(Check, String)> {
        let own = records[station];
        if own.lonely_hours >= LONELY_HOURS && own.lonely_mm >= LONELY_MM {
            let Record { lonely_mm, lonely_hours, .. } = own;
            return Some((
                Check::StuckWet,
                format!("{lonely_mm:.1} mm over {lonely_hours} of the last {MEMORY_H} hours while all around was dry"),
            ));
        }
        let also_dry = |&other: &usize| records[other].hours > 0 && records[other].mm == 0.0;
        if own.mm == 0.0
            && own.radar_mm >= 2.0 * SOAKED_MM
            && !self.nearby[station].iter().take(NEIGHBOURS).any(also_dry)
        {
            return Some((
                Check::StuckDry,
                format!("dry for {} hours under {:.0} mm of radar rain", own.hours, own.radar_mm),
            ));
        }
        let radar_agrees = own.radar_hours * 2 > own.hours && own.radar_mm < SOAKED_MM / 2.0;
        if own.mm > 0.0 || own.hours < MEMORY_H * 3 / 4 || radar_agrees {
            return None;
        }
        let others: Vec<Record> = self.nearby[station]
            .iter()
            .map(|&other| records[other])
            .filter(|other| other.hours >= own.hours * 3 / 4)
            .take(NEIGHBOURS)
            .collect();
        let soaked = others.iter().filter(|other| other.mm >= SOAKED_MM && other.wet_hours >= SOAKED_HOURS).count();
        (soaked >= FEWEST_NEIGHBOURS && soaked + 1 >= others.len()).then(|| {
            (
                Check::StuckDry,
                format!("dry for {} hours while {soaked} neighbours each had over {SOAKED_MM} mm", own.hours),
            )
        })
    }
}

fn outlier(mm: f64, radar_box: Option<(f64, f64)>, neighbours: &[f64], root_error: f64) -> Option<(Check, String)> {
    let wettest = peak(neighbours.iter().copied());
    let Some((low, high)) = radar_box else {
        return (neighbours.len() >= FEWEST_NEIGHBOURS && mm > LONE_SHOWER_MM + 3.0 * wettest)
            .then(|| (Check::Neighbours, format!("{mm} mm when the wettest neighbour had {wettest:.1} mm")));
    };
    // A blocked beam or clutter fools the radar for several gauges at once, so a neighbour can vouch for a reading.
    let too_wet = mm.sqrt() - high.sqrt() > root_error && neighbours.len() >= FEWEST_NEIGHBOURS && wettest < mm / 10.0;
    let too_dry = low.sqrt() - mm.sqrt() > root_error
        && neighbours.iter().filter(|&&other| other <= 2.0 * mm + 0.2).count() * 2 <= neighbours.len();
    (too_wet || too_dry)
        .then(|| (Check::Radar, format!("{mm} mm when the radar had {low:.1} to {high:.1} mm within 2.5 km")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        base::geo::{Bounds, Point},
        model::radar::raster::Grid,
    };

    fn stations(count: u32) -> Vec<Station> {
        let place = |i: u32| Point::new(f64::from(i % 5) * 9000.0, f64::from(i / 5) * 9000.0);
        (0..count)
            .map(|i| Station { id: i.to_string(), name: String::new(), place: place(i), altitude_m: None })
            .collect()
    }

    /// What becomes of gauge 7 in the last of `hours` in which it reads `own`, and the others `rest`.
    fn verdict(hours: usize, own: Reading, rest: Reading, radar_mm: Option<f32>) -> Option<Check> {
        let stations = stations(25);
        let grid = Grid::covering(&Bounds::around([Point::default()], 50_000.0), 1000.0);
        let radar = radar_mm.map(|mm| Raster::from_fn(grid, |_, _| mm));
        let readings: Vec<_> = (0..25).map(|i| Some(if i == 7 { own } else { rest })).collect();
        let mut inspector = Inspector::new(&stations);
        let last = (0..hours).map(|_| inspector.inspect(&stations, &readings, radar.as_ref())).last().unwrap();
        assert!(last.iter().all(|(station, _)| *station == 7), "{last:?}");
        last.first().map(|(_, rejection)| rejection.check)
    }

    fn live(mm: f32) -> Reading {
        Reading { mm, quality: Quality::Unchecked }
    }

    #[test]
    fn each_kind_of_fault_is_caught() {
        assert_eq!(verdict(1, Reading { mm: 1.0, quality: Quality::Suspect }, live(1.0), None), Some(Check::Suspect));
        assert_eq!(verdict(1, live(-1588.0), live(0.0), None), Some(Check::Impossible));
        assert_eq!(verdict(1, live(20.0), live(0.0), Some(0.0)), Some(Check::Radar));
        assert_eq!(verdict(1, live(0.0), live(15.0), Some(15.0)), Some(Check::Radar));
        assert_eq!(verdict(1, live(60.0), live(0.2), None), Some(Check::Neighbours));
        assert_eq!(verdict(20, live(0.8), live(0.0), None), Some(Check::StuckWet));
        assert_eq!(verdict(40, live(0.0), live(0.6), None), Some(Check::StuckDry));
    }

    #[test]
    fn real_rain_is_kept() {
        assert_eq!(verdict(1, live(25.0), live(0.0), None), None, "a lone shower");
        assert_eq!(verdict(1, live(45.0), live(0.0), Some(20.0)), None, "a cloudburst that the radar saw");
        assert_eq!(verdict(1, live(30.0), live(20.0), Some(0.0)), None, "a storm that the radar missed");
        assert_eq!(verdict(1, Reading { mm: 60.0, quality: Quality::Checked }, live(0.0), Some(0.0)), None);
        assert_eq!(verdict(40, live(0.8), live(0.0), Some(0.5)), None, "hill drizzle that the radar saw");
    }

    #[test]
    fn a_gauge_with_no_neighbours_is_believed_when_wet_and_not_when_long_dry() {
        let grid = Grid::covering(&Bounds::around([Point::default()], 5000.0), 1000.0);
        let rejections = |mm: f32, radar_mm: f32| {
            let (stations, radar) = (stations(1), Raster::from_fn(grid, |_, _| radar_mm));
            let mut inspector = Inspector::new(&stations);
            (0..6).map(|_| inspector.inspect(&stations, &[Some(live(mm))], Some(&radar)).len()).collect::<Vec<_>>()
        };
        assert_eq!([rejections(12.0, 0.0), rejections(0.0, 6.0)], [[0; 6], [0, 0, 0, 1, 1, 1]]);
    }

    #[test]
    fn checked_readings_tighten_the_error() {
        let checked = Reading { mm: 0.6, quality: Quality::Checked };
        assert_eq!(verdict(1, live(9.0), checked, Some(0.6)), None);
        assert_eq!(verdict(20, live(9.0), checked, Some(0.6)), Some(Check::Radar));
    }
}
