//! A live report, in the fields of a log. Any may be left out, since a report that is made again keeps what it had.

use anyhow::{Context, Result};

use super::{
    log::{closed_in, place_in},
    names::*,
};
use crate::{
    base::{geo::Point, time::Time},
    sources::{
        account::Reader,
        files::Source,
        places::Where,
        table::{Column, Row, Table, is_unknown},
    },
};

const LIVE: Column<'static> = &["live"];
const BY: Column<'static> = &["by"];

/// What tells a live report from a row of the log.
pub(crate) struct Marks {
    pub is_live: bool,
    pub id: Option<String>,
    pub has_end: bool,
    pub by: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Told {
    pub id: Option<String>,
    pub start: Option<Time>,
    pub end: Option<Time>,
    pub place: Option<Point>,
    pub road: Option<String>,
    pub hazard: Option<String>,
    pub description: Option<String>,
    pub disruption: Option<bool>,
    pub closed: Option<bool>,
}

/// Reads a table of one row. What it tells matters, and must be sound, only if its marks make it a report.
pub(crate) fn read(source: &Source, reader: &Reader) -> Result<(Marks, Result<Told>)> {
    let table = Table::open(source, &FIELDS, reader)?;
    let row = table.rows()?.next().context("the object is empty")??;
    let sighting = Sighting { table: &table, row };
    Ok((sighting.marks()?, sighting.told()))
}

struct Sighting<'a> {
    table: &'a Table,
    row: Row<'a>,
}

impl Sighting<'_> {
    fn text(&self, column: Column<'_>) -> Option<&str> {
        self.row.text(self.table.find(column))
    }

    fn id(&self) -> Option<String> {
        self.row.id(self.table.find(ID)).map(str::to_owned)
    }

    fn marks(&self) -> Result<Marks> {
        Ok(Marks {
            is_live: self.row.flag(self.table.find(LIVE))? == Some(true),
            id: self.id(),
            has_end: self.text(END).is_some_and(|cell| !is_unknown(cell)),
            by: self.text(BY).map(str::to_owned),
        })
    }

    fn told(&self) -> Result<Told> {
        let find = |column| self.table.find(column);
        let place = Where::if_any(self.table, <[_]>::to_vec)?;
        let notes = Vec::from_iter([TITLE, DESCRIPTION].into_iter().filter_map(|column| self.text(column))).join(" ");
        Ok(Told {
            id: self.id(),
            start: self.time(START, START_TIME)?,
            end: self.time(END, END_TIME)?,
            place: place_in(&self.row, &place, find(GRID_REFERENCE))?,
            road: self.text(ROAD).map(str::to_owned),
            hazard: self.text(HAZARD).map(str::to_owned),
            description: Some(notes).filter(|notes| !notes.is_empty()),
            disruption: self.row.flag(find(DISRUPTION))?,
            closed: closed_in(&self.row, find(CLOSED))?,
        })
    }

    fn time(&self, date: Column<'_>, clock: Column<'_>) -> Result<Option<Time>> {
        let Some(column) = self.table.find(date).filter(|_| self.text(date).is_some_and(|cell| !is_unknown(cell)))
        else {
            return Ok(None);
        };
        let stamp = self.row.stamp_with_clock(column, self.table.find(clock).filter(|&clock| clock != column))?;
        stamp.time.with_context(|| format!("a live report's {} needs its time of day, or can be left out", date[0]))?;
        Ok(Some(stamp.british()))
    }
}
