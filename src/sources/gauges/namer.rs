//! Finding the series that each row of a table belongs to.

use std::collections::HashMap;

use anyhow::Result;
use foldhash::fast::RandomState;

use super::{GaugeFiles, Series, columns};
use crate::{
    base::limits,
    model::rain::observations::Station,
    sources::{
        account::Kind,
        files::Source,
        places::STATION,
        table::{Column, Row, Table},
        totals::Cadence,
    },
};

/// SEPA's blocks also have a `station_id`, which is not the number that its gauges go by.
const BLOCK_STATION: Column<'static> = &["station", "station_no", "station_number"];

pub(super) struct Namer<'a> {
    pub stations: &'a [Station],
    /// Whose readings they are, where no column says.
    of_block: String,
    /// By the name in the table. `None` for a gauge that is not among the stations.
    series: HashMap<String, Option<usize>, RandomState>,
}

impl<'a> Namer<'a> {
    pub(super) fn new(source: &Source, table: &Table, stations: &'a [Station]) -> Self {
        let file_name = source.file_name();
        let stem = file_name.trim_end_matches(".gz").rsplit_once('.').map_or(file_name, |(stem, _)| stem);
        let named = |name| columns::station_in_name(name, stations).map(|station| station.id.as_str());
        let by_name = || table.sheet_name().and_then(named).or_else(|| named(stem));
        let unnamed = table.sheet_name().filter(|_| table.is_one_of_several()).unwrap_or(stem);
        let of_block = table.noted(STATION).or_else(by_name).unwrap_or(unnamed).to_owned();
        Self { stations, of_block, series: HashMap::default() }
    }

    /// A note that names a station starts its block.
    pub(super) fn follow_note(&mut self, row: &Row<'_>) {
        if let Some(station) = row.note(BLOCK_STATION) {
            station.clone_into(&mut self.of_block);
        }
        self.series.clear();
    }

    pub(super) fn series_of(
        &mut self,
        row: &Row<'_>,
        column: Option<usize>,
        files: &mut GaugeFiles,
    ) -> Result<Option<usize>> {
        let name = column.map_or(Ok(self.of_block.as_str()), |column| row.needed(column, row.id(column)))?;
        if let Some(&series) = self.series.get(name) {
            return Ok(series);
        }
        let number_of = |id: &str| files.station_numbers.get(id).copied();
        let station = number_of(name).or_else(|| number_of(columns::station_in_measure(name)?));
        match station {
            Some(station) => files.series.push(Series { station, cadence: Cadence::default(), declared_s: None }),
            None if files.unknown.len() >= limits::STATIONS => return Ok(None),
            None => {
                row.tally(Kind::LeftOut, "a gauge that is not among the stations");
                files.unknown.insert(name.to_owned());
            }
        }
        if column.is_none() && station.is_some() {
            row.tally(Kind::Assumed, "with no column of stations, the gauge is the one in the notes or the name");
        }
        let series = station.map(|_| files.series.len() - 1);
        self.series.insert(name.to_owned(), series);
        Ok(series)
    }
}
