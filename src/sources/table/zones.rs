//! The zone that a table says its times are in: in a header, above it or in a column.

use anyhow::Result;
use chrono::Duration;
use chrono_tz::{Europe::London, Tz};

use super::{
    Column, Row, Table,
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
const NEGATIONS: [&str; 3] = ["no", "not", "never"];
/// A negation reaches this far, as in "not adjusted for BST".
const WORDS_DENIED: usize = 3;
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
    fn among(words: &str) -> Option<Result<Self, String>> {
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
        self.captions().find_map(|caption| zone_in_prose(&words_of_the_rows(&caption)))
    }
}

/// A time of day in a caption may only say when the file was made. In "Made at 09:00 BST. Times are GMT", it is the
/// second sentence that is of the rows.
fn words_of_the_rows(caption: &str) -> Vec<&str> {
    let mut words = Vec::from_iter(caption.split_whitespace());
    let Some(clock_at) = words.iter().position(|word| dates::clock_time(word).is_some()) else { return words };
    match words.iter().position(|word| key(word).starts_with("times")) {
        Some(times_at) if times_at > clock_at => words.split_off(times_at),
        Some(_) => words,
        None => Vec::new(),
    }
}

/// As in "GMT in winter and BST in summer", and not in "GMT; add an hour for BST in summer".
fn tells_of_a_changing_clock(words: &[&str]) -> bool {
    let keys = Vec::from_iter(words.iter().map(|word| key(word)));
    let has = |part: &str| keys.iter().any(|word| word.contains(part));
    let denies_bst = |at: usize| {
        NEGATIONS.contains(&keys[at].as_str()) && keys[at + 1..].iter().take(WORDS_DENIED).any(|word| word == "bst")
    };
    let keeps_to_gmt = (0..keys.len()).any(|at| keys[at] == "add" || denies_bst(at));
    has("gmt") && has("bst") && has("summer") && !keeps_to_gmt
}

/// "Local" and "UK" also go with councils and roads, so they count only as in "local time" or "are local".
fn zone_in_prose(words: &[&str]) -> Option<Result<Zone, String>> {
    if tells_of_a_changing_clock(words) {
        return Some(Ok(Zone::Clock(London)));
    }
    let is_weak = |word: &str| ["local", "uk", "british"].contains(&key(word).as_str()) || word.starts_with(['+', '-']);
    let is_of_time = |at: usize| {
        let is_followed =
            words.get(at + 1).is_some_and(|next| ["time", "times", "clock"].contains(&key(next).as_str()));
        let is_preceded = at > 0 && ["are", "is"].contains(&words[at - 1]);
        let is_denied = at > 0 && NEGATIONS.contains(&key(words[at - 1]).as_str());
        !is_denied && (!is_weak(words[at]) || is_followed || is_preceded)
    };
    Zone::among(&Vec::from_iter((0..words.len()).filter(|&at| is_of_time(at)).map(|at| words[at])).join(" "))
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
