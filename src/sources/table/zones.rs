//! The zone that a table says its times are in: in a header, above it or in a column.

use anyhow::Result;
use chrono::Duration;
use chrono_tz::{Europe::London, Tz};

use super::{
    Column, Row, Table,
    captions::{self, Reading},
    dates::{self, Stamp},
};
use crate::{
    base::{
        text::{key, quoted},
        time::DateOrder,
    },
    sources::account::Kind,
};

const ZONE: Column<'static> = &["time_zone", "tz", "utc_offset"];
const OFFSET_S: Column<'static> = &["utc_offset_seconds"];
const BRITISH: [&str; 9] =
    ["bst", "local", "localtime", "uk", "uktime", "british", "gmtbst", "bstgmt", "britishsummertime"];
/// These are refused, since each may mean a fixed offset or a clock that changes.
const FOREIGN: [&str; 14] =
    ["CET", "CEST", "EET", "EEST", "IST", "EST", "EDT", "CST", "CDT", "MST", "MDT", "PST", "PDT", "AEST"];
const ADVICE: &str = "give UTC, an offset such as +01:00 or a name such as Europe/London";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Zone {
    Fixed(Duration),
    Clock(Tz),
}

impl Zone {
    /// Over a whole column, "BST" is taken as people mean it: the time on a British clock.
    pub(super) fn named(text: &str) -> Option<Self> {
        if BRITISH.contains(&key(text).as_str()) {
            return Some(Self::Clock(London));
        }
        let fixed = dates::zone_offset(&text.to_lowercase()).filter(|_| !text.trim().is_empty());
        fixed.map(Self::Fixed).or_else(|| text.parse().ok().filter(|_| text.contains('/')).map(Self::Clock))
    }

    /// The zone among some words, or the word that looks like one and is not known.
    pub(super) fn among(words: &str) -> Option<Result<Self, String>> {
        let words = words.trim();
        let each =
            || words.split([' ', ',', '(', ')']).map(|word| word.trim_end_matches('.')).filter(|word| word.len() > 1);
        let found = Self::named(words).or_else(|| each().find_map(Self::named));
        found.map(Ok).or_else(|| each().find(|word| FOREIGN.contains(word)).map(|word| Err(word.to_owned())))
    }

    fn words(self) -> String {
        match self {
            Self::Fixed(offset) if offset.is_zero() => "UTC".to_owned(),
            Self::Fixed(offset) => format!("UTC{:+} minutes", offset.num_minutes()),
            Self::Clock(zone) => format!("clock time in {zone}"),
        }
    }
}

fn order_in(words: &str) -> Option<DateOrder> {
    let pattern = key(words);
    let day_first = pattern.starts_with("ddmm").then_some(DateOrder::DayFirst);
    day_first.or(pattern.starts_with("mmdd").then_some(DateOrder::MonthFirst))
}

/// Whether a cell under a header gives a zone or a pattern.
pub(super) fn describes_times(cell: &str) -> bool {
    Zone::named(cell).is_some() || ["yyyy", "hhmm"].iter().any(|pattern| key(cell).contains(pattern))
}

impl Table {
    /// Follows what is declared of the times in these columns. What one of them says holds for those that say nothing.
    pub(crate) fn settle_times(&self, columns: impl IntoIterator<Item = usize> + Clone) {
        let fields = || columns.clone().into_iter().map(|column| &self.fields[column]);
        let declared = || fields().flat_map(|field| field.declarations());
        self.date_order.set(self.date_order.get().or_else(|| declared().find_map(order_in)));
        self.zone_column.set(self.find(ZONE));
        let shared = declared().find_map(Zone::among).or_else(|| self.zone_above());
        for field in fields() {
            let Some(zone) = field.declarations().find_map(Zone::among).or_else(|| shared.clone()) else { continue };
            if let Ok(zone) = zone {
                self.page.remark(Kind::Declared, format!("column {} is in {}", quoted(&field.title), zone.words()));
            }
            field.zone.get_or_init(|| zone);
        }
    }

    fn zone_above(&self) -> Option<Result<Zone, String>> {
        let offsets_s = self.noted_under(OFFSET_S);
        if offsets_s.windows(2).any(|pair| pair[0] != pair[1]) {
            return Some(Err("another for each place".to_owned()));
        }
        if let Some(offset_s) = self.noted(OFFSET_S).and_then(|text| text.parse::<i16>().ok()) {
            return Some(Ok(Zone::Fixed(Duration::seconds(offset_s.into()))));
        }
        if let Some(given) = self.noted(ZONE) {
            return Zone::among(given).or_else(|| Some(Err(given.to_owned())));
        }
        let (caption, Reading { zone, is_plain }) =
            self.captions().find_map(|caption| captions::zone_in(&caption).map(|reading| (caption, reading)))?;
        if let (Ok(zone), false) = (&zone, is_plain) {
            self.page.remark(Kind::Assumed, format!("the note {} means {}", quoted(&caption), zone.words()));
        }
        Some(zone)
    }
}

impl Row<'_> {
    /// With the offset that its row or its column declares, unless it has its own.
    pub(super) fn zoned(&self, stamp: Stamp, column: usize) -> Result<Stamp> {
        if stamp.utc_offset.is_some() {
            return Ok(stamp);
        }
        let of_row = self.table.zone_column.get().and_then(|zones| Some((zones, self.text(zones)?)));
        let zone = match (of_row, self.table.fields[column].zone.get()) {
            (Some((zones, given)), _) => {
                let fixed = dates::zone_offset(&given.to_lowercase()).map(Zone::Fixed);
                fixed
                    .or(Zone::named(given))
                    .ok_or_else(|| self.bad(zones, &format!("is not a known zone; {ADVICE}")))?
            }
            (None, Some(Ok(zone))) => *zone,
            (None, Some(Err(name))) => {
                return Err(self.table.fault(format!("the time zone {} is not known; {ADVICE}", quoted(name))));
            }
            (None, None) => return Ok(stamp),
        };
        let utc_offset = match zone {
            Zone::Fixed(offset) => offset,
            Zone::Clock(zone) => stamp.offset_in(zone),
        };
        Ok(Stamp { utc_offset: Some(utc_offset), ..stamp })
    }

    /// Enters it in the account if a time has no zone, and so is taken to be in `assumed`.
    pub(crate) fn assume_zone(&self, stamp: Stamp, assumed: &str) {
        if stamp.utc_offset.is_none() && !self.table.has_assumed_a_zone.replace(true) {
            self.table.page.remark(Kind::Assumed, format!("a time with no zone is {assumed}"));
        }
    }
}
