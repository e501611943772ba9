//! The dates and times in a row, and which way round its table writes day and month.

use anyhow::{Result, ensure};
use chrono::Duration;

use super::{
    Column, Row, Table,
    dates::{self, Stamp},
    field::position,
};
use crate::{
    base::{
        text::key,
        time::{DateOrder, Time},
    },
    sources::account::Kind,
};

/// As in 1/2/24.
const SHORTEST_DATE: usize = 6;

pub(crate) const TIME: Column<'static> = &[
    "time",
    "timestamp",
    "timestamp_utc",
    "time_utc",
    "datetime",
    "date_time_utc",
    "hour_ending",
    "date",
    "day",
    "hour",
    "ob_end_time",
    "ob_time",
    "valid_time",
    "period_end",
];

const DATE: Column<'static> = &["date", "day"];
const CLOCK: Column<'static> = &["time", "hour", "hour_ending", "time_of_day", "obs_time", "hr", "hhmm"];
/// A header with one of these says that its times start their periods.
const STARTS: [&str; 2] = ["start", "begin"];

/// The columns that hold an observation's time.
#[derive(Clone, Copy)]
pub(crate) struct When {
    time: usize,
    /// Where the date is, for a row whose `time` is only a time of day.
    date: Option<usize>,
    zone: Option<usize>,
}

impl When {
    pub(crate) fn of(table: &Table) -> Result<Self> {
        Self::named(table, TIME)
    }

    pub(crate) fn named(table: &Table, names: Column<'_>) -> Result<Self> {
        let first = table.require(names)?;
        let is_a_date = position(&table.fields, DATE) == Some(first);
        let time = if is_a_date { table.find(CLOCK).unwrap_or(first) } else { first };
        let date = table.find(DATE).filter(|&date| date != time);
        table.settle_times([time].into_iter().chain(date));
        Ok(Self { time, date, zone: table.zone_column.get() })
    }

    /// For totals, whose times must be their ends.
    pub(crate) fn check_is_an_end(self, table: &Table) -> Result<Self> {
        let says_start = |words: &str| STARTS.iter().any(|start| key(words).contains(start));
        let is_of_times = |caption: &String| key(caption).starts_with("time") && key(caption).contains("startof");
        ensure!(
            !table.fields[self.time].declarations().any(says_start)
                && !table.captions().any(|caption| is_of_times(&caption)),
            table
                .fault(format!("column {} has the start of each total, and its end is needed", table.title(self.time)))
        );
        Ok(self)
    }

    pub(crate) fn columns(self) -> impl Iterator<Item = usize> {
        [self.time].into_iter().chain(self.date).chain(self.zone)
    }
}

/// A date that could be read in two orders. It stops a whole import, where other faults may cost only their row.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Ambiguous(String);

/// Why a table does not show the order of its dates.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Unsettled {
    #[error("the table has dates in both orders")]
    BothOrders,
    #[error("no other date in the table shows which")]
    NoSign,
}

/// Which kinds of date have been seen that can be read only one way.
#[derive(Default)]
struct OrdersSeen {
    day_first: bool,
    month_first: bool,
}

impl OrdersSeen {
    fn note(&mut self, cell: &str) {
        let day_first = dates::parse(cell, DateOrder::DayFirst).is_some();
        let month_first = dates::parse(cell, DateOrder::MonthFirst).is_some();
        self.day_first |= day_first && !month_first;
        self.month_first |= month_first && !day_first;
    }

    fn order(&self) -> Result<DateOrder, Unsettled> {
        match (self.day_first, self.month_first) {
            (true, false) => Ok(DateOrder::DayFirst),
            (false, true) => Ok(DateOrder::MonthFirst),
            (true, true) => Err(Unsettled::BothOrders),
            (false, false) => Err(Unsettled::NoSign),
        }
    }
}

impl Table {
    /// The order that the column's other dates show, or failing that the rest of the table's.
    fn order_of(&self, column: usize) -> Result<DateOrder, Unsettled> {
        *self.settled_orders.borrow_mut().entry(column).or_insert_with(|| self.search_for_order(column))
    }

    fn search_for_order(&self, column: usize) -> Result<DateOrder, Unsettled> {
        let mut in_column = OrdersSeen::default();
        let mut elsewhere = OrdersSeen::default();
        for row in self.all_rows().into_iter().flatten().flatten() {
            for (number, cell) in row.cells.iter().enumerate().filter(|(_, cell)| cell.len() >= SHORTEST_DATE) {
                let seen = if number == column { &mut in_column } else { &mut elsewhere };
                seen.note(cell);
            }
        }
        match in_column.order() {
            Err(Unsettled::NoSign) => elsewhere.order(),
            outcome => outcome,
        }
    }
}

impl Row<'_> {
    pub(crate) fn stamp(&self, column: impl Into<Option<usize>>) -> Result<Option<Stamp>> {
        let Some((column, cell)) = self.value(column.into())? else {
            return Ok(None);
        };
        let year_first = cell.get(..4).is_some_and(|start| start.bytes().all(|byte| byte.is_ascii_digit()));
        let stamp = match self.table.date_order.get().or(year_first.then_some(DateOrder::DayFirst)) {
            Some(order) => dates::parse(cell, order),
            None => self.stamp_in_either_order(column, cell)?,
        };
        stamp.map(Some).ok_or_else(|| self.bad(column, "is not a date such as 2026-01-31 or 2026-01-31T09:00:00Z"))
    }

    fn stamp_in_either_order(&self, column: usize, cell: &str) -> Result<Option<Stamp>, Ambiguous> {
        let day_first = dates::parse(cell, DateOrder::DayFirst);
        let month_first = dates::parse(cell, DateOrder::MonthFirst);
        if day_first.is_none() || month_first.is_none() || day_first == month_first {
            return Ok(day_first.or(month_first));
        }
        match self.table.order_of(column) {
            Ok(order) => Ok(dates::parse(cell, order)),
            Err(why) => {
                let advice = "add --date-order day-first or --date-order month-first";
                let cause = format!("could be day first or month first, and {why}; {advice}");
                Err(Ambiguous(self.bad(column, &cause).to_string()))
            }
        }
    }

    /// A date with its time of day, which may stand in a column of its own.
    pub(crate) fn stamp_with_clock(&self, date: usize, clock: Option<usize>) -> Result<Stamp> {
        let stamp = self.needed(date, self.stamp(date)?)?;
        match self.value(clock)?.filter(|_| stamp.time.is_none_or(|time| time.is_zero())) {
            Some((clock, _)) => self.stamp_with_clock_only(date, clock),
            None => self.zoned(stamp, date),
        }
    }

    /// The date from one column, and the time of day from another.
    pub(crate) fn stamp_with_clock_only(&self, date: usize, clock: usize) -> Result<Stamp> {
        let stamp = self.needed(date, self.stamp(date)?)?;
        let cell = self.text(clock).unwrap_or_default();
        // Some exports put a time of day on a dummy date.
        let on_a_date =
            || dates::parse(cell, DateOrder::DayFirst).and_then(|stamp| Some((stamp.time?, stamp.utc_offset)));
        let (time, utc_offset) =
            self.clock_time(clock).or_else(on_a_date).ok_or_else(|| self.bad(clock, "is not a time of day"))?;
        self.zoned(Stamp { time: Some(time), utc_offset: utc_offset.or(stamp.utc_offset), ..stamp }, clock)
    }

    fn clock_time(&self, column: usize) -> Option<(Duration, Option<Duration>)> {
        let cell = self.text(column)?;
        dates::clock_time(cell).or_else(|| dates::bare_clock_time(cell))
    }

    pub(crate) fn has_date(&self, column: usize) -> bool {
        [DateOrder::DayFirst, DateOrder::MonthFirst]
            .iter()
            .any(|&order| dates::parse(self.raw(column), order).is_some())
    }

    /// Whether the cell has a time of day and no date.
    pub(crate) fn is_clock_only(&self, column: usize) -> bool {
        self.clock_time(column).is_some()
    }

    /// The time in a table of observations: `time`, or `date` and `time` apart. With no zone it is UTC.
    pub(crate) fn utc(&self, when: When) -> Result<Time> {
        let stamp = match when.date {
            Some(date) if self.is_clock_only(when.time) => self.stamp_with_clock(date, Some(when.time))?,
            _ => self.stamp_with_clock(when.time, None)?,
        };
        self.assume_zone(stamp, "UTC");
        if stamp.time.is_none() {
            self.table.page.remark(Kind::Assumed, "a date with no time of day is the midnight that starts it");
        }
        Ok(stamp.utc())
    }
}
