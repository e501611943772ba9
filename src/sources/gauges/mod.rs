//! Gauge readings from tables: one long table, or a file, a sheet or a block for each station.

mod columns;
mod namer;
mod spool;

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    ops::RangeInclusive,
    path::Path,
};

use anyhow::{Result, bail, ensure};

pub(crate) use self::columns::RAIN;
use self::{columns::Columns, namer::Namer, spool::Spool};
use super::{
    account::{Kind, Reader},
    files::{Listing, Source},
    places::{EASTING, LATITUDE, STATION},
    table::{Repeated, TIME, Table},
    totals::{Cadence, Sample, whole_hours},
    units::RAINFALL,
};
use crate::{
    base::{
        time::Hour,
        units::{SECONDS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE},
        words::{count, some_of},
    },
    model::rain::observations::{HourlyReadings, Quality, Station},
};

/// A message lists this many unknown gauges at most.
const GAUGES_NAMED: usize = 5;
/// The gaps between fewer stamps than this say nothing of how often a gauge reports.
const STAMPS_TO_SHOW_A_GAP: usize = 3;
/// Among gauges that report hourly, one with fewer stamps than this may only have missed every other hour.
const STAMPS_TO_SHOW_LONG_TOTALS: usize = 6;
const ADVICE: &str = "hourly or 15-minute totals are needed";

/// A fault that costs only its sheet, in a workbook that has others.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct TotalsTooLong(String);

/// One station in one table, or in one block of it.
struct Series {
    station: usize,
    cadence: Cadence,
    /// The length of one total, if the table gives it.
    declared_s: Option<i64>,
}

impl Series {
    fn note(&mut self, end_s: i64, declared_s: Option<i64>) {
        self.cadence.note(end_s);
        self.declared_s = declared_s;
    }

    fn has_long_totals(&self) -> bool {
        let Cadence { gap_s, stamps, .. } = self.cadence;
        self.declared_s.is_none() && stamps >= STAMPS_TO_SHOW_LONG_TOTALS && gap_s > SECONDS_PER_HOUR
    }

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
    /// The length of one total in each series, once its table has been read. `None` if it is left out.
    steps_s: Vec<Option<i64>>,
    /// By its id.
    station_numbers: HashMap<String, usize>,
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
        reader: &Reader,
    ) -> Result<Self> {
        let files = Listing::of(path)?.without_faults()?;
        let mut all = Self {
            spool: Spool::new()?,
            series: Vec::new(),
            steps_s: Vec::new(),
            station_numbers: stations.iter().map(|station| station.id.clone()).zip(0..).collect(),
            unknown: BTreeSet::new(),
            wanted,
            last_hour_read: None,
        };
        let wanted = [TIME, STATION, RAIN];
        for source in &files {
            let tables = match Table::open_all(source, &wanted, reader, Columns::of) {
                Err(_) if files.len() > 1 && lists_stations(source) => {
                    reader.page(source).remark(Kind::LeftOut, "it lists stations, and has no readings");
                    continue;
                }
                tables => tables?,
            };
            all.add_sheets(source, &tables, stations)?;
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

    /// A workbook may have a sheet of daily totals beside those that they were added from.
    fn add_sheets(&mut self, source: &Source, tables: &[(Table, Columns)], stations: &[Station]) -> Result<()> {
        let mut too_long = Vec::new();
        for (table, columns) in tables {
            match self.add(table, columns, Namer::new(source, table, stations)) {
                Err(why) if why.is::<TotalsTooLong>() => too_long.push((table, why)),
                outcome => outcome?,
            }
            // The series of a sheet that is left out have no step.
            self.steps_s.resize(self.series.len(), None);
        }
        let has_others = too_long.len() < tables.len();
        for (table, why) in too_long {
            ensure!(has_others, why);
            tracing::warn!("{why}; the sheet is left out");
            table.page.remark(Kind::LeftOut, format!("all of {table}, whose totals are too long"));
        }
        Ok(())
    }

    fn add(&mut self, table: &Table, columns: &Columns, mut namer: Namer<'_>) -> Result<()> {
        let mut file_cadence = Cadence::default();
        let mut has_long_totals = false;
        // Rows come in long runs of one time, and of one quality.
        let mut times = Repeated::of(columns.when.columns());
        let mut qualities = Repeated::of(columns.quality);
        table.each_row(|row| {
            if row.is_note() {
                namer.follow_note(row);
                return row.follow_noted_unit(columns.rain, &RAINFALL);
            }
            if !columns.is_rain(row) {
                row.tally(Kind::LeftOut, "a reading of something other than rain");
                return Ok(());
            }
            let ending = || row.utc(columns.when).map(|time| (time.timestamp(), Hour::of_total_ending(time)));
            let (end_s, hour) = times.read(row, ending)?;
            let mm = row.number(columns.rain)?;
            let declared_s =
                columns.period_min(row).map(|minutes| (minutes * SECONDS_PER_MINUTE as f64).round() as i64);
            if declared_s.is_some_and(|period_s| period_s <= 0 || SECONDS_PER_HOUR % period_s != 0) {
                row.tally(Kind::LeftOut, "a total of more than an hour, or of a period that does not divide one");
                has_long_totals = true;
                return Ok(());
            }
            let Some(series) = namer.series_of(row, columns.station, self)? else { return Ok(()) };
            self.series[series].note(end_s, declared_s);
            file_cadence.note(end_s);
            let quality = qualities.read(row, || Ok(columns::quality(row, columns.quality)))?;
            let mm = quality.and(mm);
            if self.wanted.contains(&hour) {
                self.last_hour_read = self.last_hour_read.max(mm.map(|_| hour));
                let (mm, quality) = (mm.map_or(f32::NAN, |mm| mm as f32), quality.unwrap_or(Quality::Unchecked));
                self.spool.push(Sample { station: series as u32, end_s, mm, quality })?;
            }
            Ok(())
        })?;
        if let Some(why) = self.why_too_long(file_cadence, has_long_totals) {
            bail!(TotalsTooLong(format!("{table}: {why}")));
        }
        self.settle_steps(table, file_cadence, namer.stations)
    }

    /// Of the table that has just been read. `has_long_totals` if any row declared one, and so was not counted.
    fn why_too_long(&self, cadence: Cadence, has_long_totals: bool) -> Option<String> {
        if has_long_totals && cadence.stamps == 0 {
            return Some(format!("each total is of more than an hour, and {ADVICE}"));
        }
        let in_table = &self.series[self.steps_s.len()..];
        if in_table.iter().all(|series| series.declared_s.is_some() || series.cadence.stamps < STAMPS_TO_SHOW_A_GAP) {
            return None;
        }
        match cadence.gap_s {
            0 if cadence.starts_at_midnight() => Some(format!("the readings have no time of day, and {ADVICE}")),
            ..=SECONDS_PER_HOUR => None,
            gap_s if gap_s % SECONDS_PER_DAY == 0 => Some(format!("the readings are whole days apart, and {ADVICE}")),
            gap_s => Some(format!(
                "the readings are {} hours apart, and {ADVICE}; if each is of one hour, add a column period_h",
                gap_s / SECONDS_PER_HOUR
            )),
        }
    }

    /// Settles the step of each series in the table that has just been read.
    fn settle_steps(&mut self, table: &Table, file_cadence: Cadence, stations: &[Station]) -> Result<()> {
        for series in &self.series[self.steps_s.len()..] {
            let id = &stations[series.station].id;
            ensure!(!series.is_off_the_clock(), "{table}: the times of station {id:?} do not divide the clock hour");
            if series.has_long_totals() {
                tracing::warn!("{table}: left out station {id:?}, whose readings are all more than an hour apart");
                table.page.tally(Kind::LeftOut, "a gauge whose readings are all more than an hour apart", id);
                self.steps_s.push(None);
                continue;
            }
            let cadence = if series.cadence.stamps == 1 { file_cadence } else { series.cadence };
            let step_s = series.declared_s.unwrap_or(cadence.step_s());
            let minutes = step_s / SECONDS_PER_MINUTE;
            let kind = if series.declared_s.is_some() { Kind::Declared } else { Kind::Assumed };
            table.page.remark(kind, format!("a reading is the total of the {minutes} minutes up to its time"));
            self.steps_s.push(Some(step_s));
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
            if let Some(step_s) = self.steps_s[series] {
                by_step.entry(step_s).or_default().push(Sample { station, ..sample });
            }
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

fn lists_stations(source: &Source) -> bool {
    let table = Table::open(source, &[TIME, STATION, RAIN], &Reader::default());
    table.is_ok_and(|table| !table.has(TIME) && (table.has(EASTING) || table.has(LATITUDE)))
}
