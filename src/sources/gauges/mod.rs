//! Gauge readings from tables: one long table, or one SEPA export for each station.

mod spool;

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    ops::RangeInclusive,
    path::Path,
};

use anyhow::{Result, bail, ensure};

use self::spool::Spool;
use super::{
    files::{Listing, Source},
    places::{EASTING, LATITUDE, STATION},
    table::{Column, Repeated, Row, TIME, Table, When},
    totals::{Cadence, Sample, whole_hours},
};
use crate::{
    base::{
        limits,
        text::key,
        time::{DateOrder, Hour},
        units::{SECONDS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE},
        words::{count, some_of},
    },
    model::rain::observations::{HourlyReadings, Quality, Station},
};

pub(crate) const RAIN: Column<'static> = &[
    "rain_mm",
    "rainfall_mm",
    "rain",
    "rainfall",
    "precipitation_mm",
    "precipitation",
    "precip_mm",
    "precip",
    "gauge_mm",
    "value",
    "mm",
];
const QUALITY: Column<'static> = &["quality", "quality_code", "qc", "flag"];

/// A message lists this many unknown gauges at most.
const GAUGES_NAMED: usize = 5;
/// The gaps between fewer stamps than this say nothing of how often a gauge reports.
const STAMPS_TO_SHOW_A_GAP: usize = 3;

/// One station in one file.
struct Series {
    station: usize,
    cadence: Cadence,
}

impl Series {
    /// As when a gauge reports hourly, but at ten past.
    fn is_off_the_clock(&self) -> bool {
        let Cadence { gap_s, stamps, .. } = self.cadence;
        let step_s = self.cadence.step_s();
        let is_whole_hours_apart = stamps >= STAMPS_TO_SHOW_A_GAP && gap_s % SECONDS_PER_HOUR == 0;
        step_s < SECONDS_PER_MINUTE || is_whole_hours_apart && step_s < gap_s.min(SECONDS_PER_HOUR)
    }
}

/// Everything in a set of gauge files, ready to be read back a week at a time.
pub(crate) struct GaugeFiles {
    /// Its samples carry the number of their series in place of their station's.
    spool: Spool,
    series: Vec<Series>,
    /// The length of one total in each series, once its file has been read.
    steps_s: Vec<i64>,
    unknown: BTreeSet<String>,
    wanted: RangeInclusive<Hour>,
    /// The last of those hours in which any gauge has a value.
    pub last_hour_read: Option<Hour>,
}

impl GaugeFiles {
    /// Keeps the readings of `stations` in the `wanted` hours.
    pub(crate) fn read(
        path: &Path,
        stations: &[Station],
        wanted: RangeInclusive<Hour>,
        date_order: Option<DateOrder>,
    ) -> Result<Self> {
        let files = Listing::of(path)?.without_faults()?;
        let mut all = Self {
            spool: Spool::new()?,
            series: Vec::new(),
            steps_s: Vec::new(),
            unknown: BTreeSet::new(),
            wanted,
            last_hour_read: None,
        };
        let numbers: HashMap<&str, usize> =
            stations.iter().enumerate().map(|(number, station)| (station.id.as_str(), number)).collect();
        for source in &files {
            let table = Table::open(source, &[TIME, STATION, RAIN])?.with_date_order(date_order);
            let lists_stations = table.find(TIME).is_none() && table.find(EASTING).or(table.find(LATITUDE)).is_some();
            if !(lists_stations && files.len() > 1) {
                all.add(source, &table, stations, &numbers)?;
            }
        }
        all.spool.flush()?;
        all.report_what_is_missing(path)?;
        Ok(all)
    }

    fn report_what_is_missing(&self, path: &Path) -> Result<()> {
        let path = path.display();
        if self.unknown.is_empty() {
            if self.series.is_empty() {
                tracing::warn!("{path} has no readings");
            }
            return Ok(());
        }
        let gauges = count(self.unknown.len(), "gauge");
        let unknown = format!("{gauges} not among the stations: {}", some_of(&self.unknown, GAUGES_NAMED));
        ensure!(!self.series.is_empty(), "{path}: no reading can be placed, with {unknown}");
        tracing::warn!("{path}: left out {unknown}");
        Ok(())
    }

    fn add(
        &mut self,
        source: &Source,
        table: &Table,
        stations: &[Station],
        numbers: &HashMap<&str, usize>,
    ) -> Result<()> {
        let when = When::of(table)?;
        let rain = table.require(RAIN)?;
        let station = table.find(STATION);
        let quality = table.find(QUALITY);
        if let Some(unit) = table.noted(&["ts_unitsymbol", "unit", "units"])
            && !["mm", "millimetres", "millimeter"].contains(&key(unit).as_str())
        {
            bail!("{source}: the values are in {unit:?}, and rain in mm is needed");
        }
        let of_file = table.noted(STATION).map_or_else(|| station_in_name(source.file_name(), stations), str::to_owned);
        let mut series_of = vec![None; stations.len()];
        let mut file_cadence = Cadence::default();
        // Rows come in long runs of one time, and of one quality.
        let mut times = Repeated::of(when.columns());
        let mut qualities = Repeated::of(quality);
        table.each_row(|row| {
            let id = station.map_or(Ok(of_file.as_str()), |column| row.needed(column, row.id(column)))?;
            let time = times.read(row, || row.utc(when).map(|time| (time.timestamp(), Hour::of_total_ending(time))));
            let (end_s, hour) = time?;
            let mm = row.number(rain)?;
            let Some(&number) = numbers.get(id) else {
                if self.unknown.len() < limits::STATIONS {
                    self.unknown.insert(id.to_owned());
                }
                return Ok(());
            };
            let series = *series_of[number].get_or_insert(self.series.len());
            if series == self.series.len() {
                self.series.push(Series { station: number, cadence: Cadence::default() });
            }
            self.series[series].cadence.note(end_s);
            file_cadence.note(end_s);
            let sample = Sample {
                station: series as u32,
                end_s,
                mm: mm.map_or(f32::NAN, |mm| mm as f32),
                quality: qualities.read(row, || read_quality(row, quality))?,
            };
            if self.wanted.contains(&hour) {
                self.last_hour_read = self.last_hour_read.max(mm.map(|_| hour));
                self.spool.push(sample)?;
            }
            Ok(())
        })?;
        self.settle_steps(source, file_cadence, stations)
    }

    /// Settles the step of each series in the file that has just been read.
    fn settle_steps(&mut self, source: &Source, file_cadence: Cadence, stations: &[Station]) -> Result<()> {
        let in_file = &self.series[self.steps_s.len()..];
        let daily = file_cadence.gap_s > 0
            && file_cadence.gap_s % SECONDS_PER_DAY == 0
            && in_file.iter().any(|series| series.cadence.stamps >= STAMPS_TO_SHOW_A_GAP);
        ensure!(!daily, "{source}: the readings are whole days apart, and hourly or 15-minute totals are needed");
        for series in in_file {
            let id = &stations[series.station].id;
            ensure!(!series.is_off_the_clock(), "{source}: the times of station {id:?} do not divide the clock hour");
            let cadence = if series.cadence.stamps == 1 { file_cadence } else { series.cadence };
            self.steps_s.push(cadence.step_s());
        }
        Ok(())
    }

    pub(crate) fn weeks(&self) -> usize {
        self.spool.weeks()
    }

    /// The next week that has readings.
    pub(crate) fn next_week(&mut self) -> Result<Option<HourlyReadings>> {
        if self.weeks() == 0 {
            return Ok(None);
        }
        // One station's files are joined if they have the same step, so that an hour may straddle two of them.
        let mut by_step: BTreeMap<i64, Vec<Sample>> = BTreeMap::new();
        self.spool.take_week(|sample| {
            let series = sample.station as usize;
            let station = self.series[series].station as u32;
            by_step.entry(self.steps_s[series]).or_default().push(Sample { station, ..sample });
        })?;
        let mut week = HourlyReadings::new();
        for (step_s, samples) in by_step {
            for (hour, readings) in whole_hours(samples, |_| step_s) {
                week.entry(hour).or_default().extend(readings);
            }
        }
        Ok(Some(week))
    }
}

/// The station that a file such as `115239_51608010.csv` or `monyquil_hourly.csv` is named after.
fn station_in_name(file_name: &str, stations: &[Station]) -> String {
    let stem = file_name.trim_end_matches(".gz").rsplit_once('.').map_or(file_name, |(stem, _)| stem);
    let cuts = stem.rmatch_indices(['_', '-', ' ']).map(|(at, _)| &stem[..at]);
    for start in std::iter::once(stem).chain(cuts) {
        let by_id = stations.iter().find(|station| station.id == start);
        let by_name = || stations.iter().find(|station| key(&station.name) == key(start));
        if let Some(station) = by_id.or_else(by_name) {
            return station.id.clone();
        }
    }
    stem.to_owned()
}

fn read_quality(row: &Row<'_>, column: Option<usize>) -> Result<Quality> {
    Ok(match row.text(column).map(key).as_deref() {
        Some("good" | "g" | "checked" | "ok") => Quality::Checked,
        Some("suspect" | "s" | "bad") => Quality::Suspect,
        Some("unchecked" | "prov" | "provisional" | "estimated" | "unknown" | "u" | "e" | "v") | None => {
            Quality::Unchecked
        }
        Some(_) => row.number(column)?.map_or(Quality::Unchecked, |code| Quality::from_code(code as i64)),
    })
}
