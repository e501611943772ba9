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
/// A zone that follows one of these is not that of the rows, as in "not adjusted for BST".
const DENIALS: [&str; 3] = ["no", "not", "never"];
/// A denial reaches as far as one of these, a mark or a bracket.
const NEW_CLAUSES: [&str; 4] = ["but", "and", "so", "times"];
const CLAUSE_ENDS: [char; 9] = ['.', ',', ';', ':', ')', '|', '-', '\u{2013}', '\u{2014}'];
/// But it takes in a bracket that only shortens what was denied. These are a word of the long name, and the short one.
const SHORT_NAMES: [(&str, &str); 3] = [("summer", "bst"), ("daylight", "bst"), ("greenwich", "gmt")];
/// As in "add one hour".
const WORDS_IN_AN_ADDITION: usize = 3;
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
        self.captions().find_map(|caption| zone_in_prose(&without_denials(&words_of_the_rows(&caption))))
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

fn without_denials<'a>(words: &[&'a str]) -> Vec<&'a str> {
    let keys = Vec::from_iter(words.iter().map(|word| key(word)));
    let is_bst_to_be_worked_out = tells_to_add_an_hour(&keys);
    let mut affirmed = Vec::new();
    let mut denied_from: Option<usize> = None;
    for (at, (&word, plain)) in words.iter().zip(&keys).enumerate() {
        // As in "Gauge No 7".
        let is_a_number = plain == "no" && words.get(at + 1).is_some_and(|next| next.contains(char::is_numeric));
        let is_an_aside = |from: usize| word.starts_with('(') && !shortens(plain, &keys[from..at]);
        if DENIALS.contains(&plain.as_str()) && !is_a_number {
            denied_from = Some(at);
        } else if NEW_CLAUSES.contains(&plain.as_str()) || denied_from.is_some_and(is_an_aside) {
            denied_from = None;
        }
        let is_denied = denied_from.is_some() || is_bst_to_be_worked_out && plain == "bst";
        if !is_denied {
            affirmed.push(word);
        }
        if word.ends_with(CLAUSE_ENDS) {
            denied_from = None;
        }
    }
    affirmed
}

fn shortens(name: &str, keys: &[String]) -> bool {
    SHORT_NAMES.iter().any(|&(long, short)| name == short && keys.iter().any(|word| word == long))
}

/// Times to which an hour must be added are not yet in summer time.
fn tells_to_add_an_hour(keys: &[String]) -> bool {
    let is_an_hour = |word: &String| word.contains("hour") || word.ends_with("hr") || word == "1h";
    (0..keys.len()).any(|at| keys[at] == "add" && keys[at..].iter().take(WORDS_IN_AN_ADDITION).any(is_an_hour))
}

/// As in "GMT in winter and BST in summer".
fn tells_of_a_changing_clock(words: &[&str]) -> bool {
    ["gmt", "bst", "summer"].iter().all(|part| words.iter().any(|word| key(word).contains(part)))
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
        !is_weak(words[at]) || is_followed || is_preceded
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

#[cfg(test)]
#[test]
fn a_zone_that_a_caption_denies_is_not_that_of_its_rows() {
    let (utc, clock) = (Some(Zone::Fixed(Duration::zero())), Some(Zone::Clock(London)));
    for (caption, zone) in [
        ("Times are GMT and not British Summer Time (BST)", utc),
        ("Times are not in BST but GMT", utc),
        ("Times are not adjusted for BST in summer and stay GMT", utc),
        ("Times are not adjusted for BST", None),
        ("No allowance has been made for BST", None),
        ("Times are GMT in winter and BST in summer. Add new rows at the bottom", clock),
        ("Times are BST, not GMT", clock),
        ("Rain (not checked) in local time", clock),
        ("Not checked - BST", clock),
        ("Gauge No TBR7 in BST", clock),
        ("Not checked \u{2013} BST", clock),
        ("Provisional data not yet validated (local time)", clock),
        ("River Add at Dunadd (BST)", clock),
        ("No daylight saving (UTC)", utc),
        ("Times are not adjusted for daylight saving (BST)", None),
        ("All times GMT. For British Summer Time (BST) add one hour", utc),
        ("In summer (BST) add 1 hour. Times are GMT", utc),
    ] {
        let found = zone_in_prose(&without_denials(&words_of_the_rows(caption)));
        assert_eq!(found, zone.map(Ok), "{caption}");
    }
}
