//! Gauge readings from tables: one long table, or one SEPA export for each station.
//!
//! Rows may come in any order and cover years, so they wait in a temporary file, filed by week.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fs::File,
    io::{Read, Seek, SeekFrom, Write},
    ops::RangeInclusive,
    path::Path,
};

use anyhow::{Context, Result, bail, ensure};

use super::{
    files::{Listing, Source},
    places::{EASTING, LATITUDE, STATION},
    table::{Column, Row, TIME, Table, When},
    totals::{Cadence, Sample, whole_hours},
};
use crate::{
    base::{
        text::key,
        time::{DateOrder, Hour},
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

const WEEK_H: i64 = 168;
const SAMPLES_IN_MEMORY: usize = 50_000;
const SAMPLE_BYTES: usize = 17;

/// Everything in a set of gauge files, ready to be read back a week at a time.
pub(crate) struct GaugeFiles {
    spool: File,
    /// For each week, where its runs of samples start in the spool and how many bytes they have.
    runs: BTreeMap<i64, Vec<(u64, usize)>>,
    waiting: Vec<Sample>,
    /// A series is one station in one file. Samples carry the number of their series until they are read back.
    series: Vec<(usize, Cadence)>,
    steps_s: Vec<i64>,
    unknown: BTreeSet<String>,
    wanted: RangeInclusive<Hour>,
}

impl GaugeFiles {
    /// Keeps the readings of `stations` in the `wanted` hours.
    pub(crate) fn read(
        path: &Path,
        stations: &[Station],
        wanted: RangeInclusive<Hour>,
        date_order: Option<DateOrder>,
    ) -> Result<Self> {
        let Listing { files, faults } = Listing::of(path)?;
        ensure!(faults.is_empty(), "{}", faults.join("; "));
        let spool = tempfile::tempfile().context("cannot make a temporary file")?;
        let mut all = Self {
            spool,
            runs: BTreeMap::new(),
            waiting: Vec::new(),
            series: Vec::new(),
            steps_s: Vec::new(),
            unknown: BTreeSet::new(),
            wanted,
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
        all.flush()?;
        let unknown =
            || format!("{} not among the stations: {}", count(all.unknown.len(), "gauge"), some_of(&all.unknown, 5));
        match (all.series.is_empty(), all.unknown.is_empty()) {
            (true, false) => bail!("{}: no reading can be placed, with {}", path.display(), unknown()),
            (true, true) => tracing::warn!("{} has no readings", path.display()),
            (false, false) => tracing::warn!("{}: left out {}", path.display(), unknown()),
            (false, true) => {}
        }
        Ok(all)
    }

    fn add(
        &mut self,
        source: &Source,
        table: &Table,
        stations: &[Station],
        numbers: &HashMap<&str, usize>,
    ) -> Result<()> {
        let (when, rain, station, quality) =
            (When::of(table)?, table.require(RAIN)?, table.find(STATION), table.find(QUALITY));
        if let Some(unit) = table
            .noted(&["ts_unitsymbol", "unit", "units"])
            .filter(|unit| !["mm", "millimetres", "millimeter"].contains(&key(unit).as_str()))
        {
            bail!("{source}: the values are in {unit:?}, and rain in mm is needed");
        }
        let of_file = table.noted(STATION).map_or_else(|| station_in_name(source.file_name(), stations), str::to_owned);
        let (first_series, mut series_of, mut file_cadence) = (self.series.len(), HashMap::new(), Cadence::default());
        for row in table.rows()? {
            let row = row?;
            let id = station.map_or(Ok(of_file.as_str()), |column| row.needed(column, row.id(column)))?;
            let (end_s, mm) = (row.utc(when)?.timestamp(), row.number(rain)?);
            let Some(&number) = numbers.get(id) else {
                if self.unknown.len() < crate::base::limits::STATIONS {
                    self.unknown.insert(id.to_owned());
                }
                continue;
            };
            let series = *series_of.entry(number).or_insert_with(|| {
                self.series.push((number, Cadence::default()));
                self.series.len() - 1
            });
            self.series[series].1.note(end_s);
            file_cadence.note(end_s);
            let sample = Sample {
                station: series as u32,
                end_s,
                mm: mm.map_or(f32::NAN, |mm| mm as f32),
                quality: read_quality(&row, quality)?,
            };
            if self.wanted.contains(&sample.hour()) {
                self.waiting.push(sample);
            }
            if self.waiting.len() >= SAMPLES_IN_MEMORY {
                self.flush()?;
            }
        }
        let series = &self.series[first_series..];
        let daily = file_cadence.gap_s > 0
            && file_cadence.gap_s % 86_400 == 0
            && series.iter().any(|(_, cadence)| cadence.stamps >= 3);
        ensure!(!daily, "{source}: the readings are whole days apart, and hourly or 15-minute totals are needed");
        for (number, cadence) in series {
            let off_the_clock = cadence.step_s() < 60
                || cadence.stamps >= 3 && cadence.step_s() < cadence.gap_s.min(3600) && cadence.gap_s % 3600 == 0;
            ensure!(
                !off_the_clock,
                "{source}: the times of station {:?} do not divide the clock hour",
                stations[*number].id
            );
            self.steps_s.push(if cadence.stamps == 1 { file_cadence.step_s() } else { cadence.step_s() });
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let week = |sample: &Sample| sample.hour().0.div_euclid(WEEK_H);
        self.waiting.sort_by_key(week);
        for run in self.waiting.chunk_by(|a, b| week(a) == week(b)) {
            let mut bytes = Vec::with_capacity(run.len() * SAMPLE_BYTES);
            for sample in run {
                bytes.extend(
                    sample
                        .station
                        .to_le_bytes()
                        .into_iter()
                        .chain(sample.end_s.to_le_bytes())
                        .chain(sample.mm.to_le_bytes()),
                );
                bytes.push(sample.quality as u8);
            }
            self.runs.entry(week(&run[0])).or_default().push((self.spool.stream_position()?, bytes.len()));
            self.spool.write_all(&bytes).context("cannot write a temporary file")?;
        }
        self.waiting.clear();
        Ok(())
    }

    pub(crate) fn weeks(&self) -> usize {
        self.runs.len()
    }

    /// The next week that has readings.
    pub(crate) fn next_week(&mut self) -> Result<Option<HourlyReadings>> {
        let Some((_, runs)) = self.runs.pop_first() else {
            return Ok(None);
        };
        // One station's files are joined if they have the same step, so that an hour may straddle two of them.
        let mut by_step: BTreeMap<i64, Vec<Sample>> = BTreeMap::new();
        for (start, length) in runs {
            let mut bytes = vec![0; length];
            self.spool.seek(SeekFrom::Start(start))?;
            self.spool.read_exact(&mut bytes)?;
            for record in bytes.as_chunks::<SAMPLE_BYTES>().0 {
                let series = u32::from_le_bytes(record[..4].try_into()?) as usize;
                by_step.entry(self.steps_s[series]).or_default().push(Sample {
                    station: self.series[series].0 as u32,
                    end_s: i64::from_le_bytes(record[4..12].try_into()?),
                    mm: f32::from_le_bytes(record[12..16].try_into()?),
                    quality: Quality::ALL[usize::from(record[16])],
                });
            }
        }
        let mut week = HourlyReadings::new();
        for (hour, readings) in by_step.into_iter().flat_map(|(step_s, samples)| whole_hours(samples, |_| step_s)) {
            week.entry(hour).or_default().extend(readings);
        }
        Ok(Some(week))
    }
}

/// The station that a file such as `115239_51608010.csv` or `monyquil_hourly.csv` is named after.
fn station_in_name(file_name: &str, stations: &[Station]) -> String {
    let stem = file_name.trim_end_matches(".gz").rsplit_once('.').map_or(file_name, |(stem, _)| stem);
    let cuts = std::iter::once(stem.len()).chain(stem.rmatch_indices(['_', '-', ' ']).map(|(at, _)| at));
    let named = |start: &str| {
        stations
            .iter()
            .find(|station| station.id == start)
            .or_else(|| stations.iter().find(|station| key(&station.name) == key(start)))
    };
    cuts.into_iter().find_map(|cut| named(&stem[..cut])).map_or(stem, |station| &station.id).to_owned()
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
