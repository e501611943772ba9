//! The zone that a sentence above a table gives for its rows.
//!
//! The first zone that is named and not denied is taken, unless the sentence tells of a clock that changes with the
//! season. Such words can be misread, so a reading that was chosen among several is marked, and told to the user.

use chrono::Duration;
use chrono_tz::Europe::London;

use super::{dates, zones::Zone};
use crate::base::text::key;

type Words = &'static [&'static str];

const UTC: Zone = Zone::Fixed(Duration::zero());
const BRITISH_CLOCK: Zone = Zone::Clock(London);

/// These also go with councils and roads, so they are zones only as in "local time" or "are local".
const WEAK_NAMES: Words = &["local", "uk", "british"];
const AFTER_A_WEAK_NAME: Words = &["time", "times", "clock"];
const BEFORE_A_WEAK_NAME: Words = &["are", "is"];

const DENIALS: Words = &["no", "not", "never"];
/// A denial reaches a zone across these words alone, as in "no allowance has been made for BST".
#[rustfmt::skip]
const WITHIN_A_DENIAL: Words = &[
    "in", "for", "to", "of", "is", "was", "has", "been", "made", "applied", "use", "using", "take", "account", "adjust",
    "adjusted", "adjustment", "allow", "allowance", "change", "changed", "converted", "corrected", "correction",
    "follow", "observe", "greenwich", "mean", "local", "time",
];
/// It reaches the British clock across its own long names too. "No daylight saving (UTC)" does not deny UTC.
const NAMES_OF_SUMMER_TIME: Words = &["british", "summer", "daylight", "saving", "savings"];
const CLAUSE_ENDS: [char; 6] = ['.', ',', ';', ':', ')', '|'];

/// Between two zones, these say that only the first holds.
const CONTRASTS: Words = &["no", "not", "never", "rather", "regardless", "including", "even", "year", "behind"];
/// One of each of these two tells how to work out another zone from that of the rows.
const SUMS: Words = &["add", "added", "subtract", "plus"];
const AMOUNTS: Words = &["hour", "hr", "1hr", "1h", "minutes"];

pub(super) struct Reading {
    /// Or the name that is not known.
    pub zone: Result<Zone, String>,
    /// No other zone is named, and nothing is denied.
    pub is_plain: bool,
}

/// A zone that a caption names, and the number of the word that does so.
struct Mention {
    at: usize,
    zone: Result<Zone, String>,
}

pub(super) fn zone_in(caption: &str) -> Option<Reading> {
    let words = words_of_the_rows(caption);
    let keys = Vec::from_iter(words.iter().map(|word| key(word)));
    let caption = Caption { words, keys };
    let named = (0..caption.words.len()).filter_map(|at| Some(Mention { at, zone: caption.zone_at(at)? }));
    let (denied, mut affirmed): (Vec<_>, Vec<_>) = named.partition(|mention| caption.denies(mention));
    // As in "CET (UTC+1)".
    if affirmed.iter().any(|mention| mention.zone.is_ok()) {
        affirmed.retain(|mention| mention.zone.is_ok());
    }

    // In "For BST add an hour. Times are GMT", it is the second sentence that is of the rows.
    let times_at = caption.keys.iter().position(|word| word == "times").unwrap_or(0);
    let first = affirmed.iter().find(|mention| mention.at > times_at).or(affirmed.first());
    let zone = match first {
        Some(_) if caption.tells_of_a_changing_clock(&affirmed) => Ok(BRITISH_CLOCK),
        Some(mention) => mention.zone.clone(),
        None => first_of(&denied, BRITISH_CLOCK).map(|_| Ok(UTC))?,
    };
    let is_plain = !caption.has(DENIALS) && affirmed.iter().all(|mention| mention.zone == zone);
    Some(Reading { zone, is_plain })
}

fn first_of(mentions: &[Mention], zone: Zone) -> Option<usize> {
    mentions.iter().find(|mention| mention.zone == Ok(zone)).map(|mention| mention.at)
}

/// A time of day in a caption may only say when the file was made, as in "Made at 09:00 BST. Times are GMT".
fn words_of_the_rows(caption: &str) -> Vec<&str> {
    let mut words = Vec::from_iter(caption.split_whitespace());
    let Some(clock_at) = words.iter().position(|word| dates::clock_time(word).is_some()) else { return words };
    match words.iter().position(|word| key(word).starts_with("times")) {
        Some(times_at) if times_at > clock_at => words.split_off(times_at),
        Some(_) => words,
        None => Vec::new(),
    }
}

struct Caption<'a> {
    words: Vec<&'a str>,
    /// The letters and digits of each word, in lower case.
    keys: Vec<String>,
}

impl Caption<'_> {
    fn is_one_of(&self, at: usize, words: Words) -> bool {
        self.keys.get(at).is_some_and(|word| words.contains(&word.as_str()))
    }

    fn has(&self, words: Words) -> bool {
        (0..self.keys.len()).any(|at| self.is_one_of(at, words))
    }

    fn starts_summer_time(&self, at: usize) -> bool {
        self.is_one_of(at, &["summer"]) && self.is_one_of(at + 1, &["time"])
    }

    fn zone_at(&self, at: usize) -> Option<Result<Zone, String>> {
        let word = self.words[at].trim_end_matches(CLAUSE_ENDS);
        let is_weak = self.is_one_of(at, WEAK_NAMES) || word.starts_with(['+', '-']);
        let is_followed = self.is_one_of(at + 1, AFTER_A_WEAK_NAME) || self.starts_summer_time(at + 1);
        let is_preceded = at > 0 && self.is_one_of(at - 1, BEFORE_A_WEAK_NAME);
        if is_weak && !is_followed && !is_preceded {
            return None;
        }
        // As in "UTC +01:00", but not "GMT +1 hour for BST".
        let offset = self.words.get(at + 1).filter(|next| next.starts_with(['+', '-']) && !self.has(&["bst"]));
        offset.and_then(|offset| Zone::among(&format!("{word}{offset}"))).or_else(|| Zone::among(word))
    }

    fn denies(&self, mention: &Mention) -> bool {
        let is_of_the_clock = mention.zone == Ok(BRITISH_CLOCK);
        let is_reached_across =
            |at| self.is_one_of(at, WITHIN_A_DENIAL) || is_of_the_clock && self.is_one_of(at, NAMES_OF_SUMMER_TIME);
        let mut earlier = (0..mention.at).rev().take_while(|&at| !self.words[at].ends_with(CLAUSE_ENDS));
        earlier.find(|&at| !is_reached_across(at)).is_some_and(|at| self.is_one_of(at, DENIALS))
    }

    /// As in "GMT in winter and BST in summer".
    fn tells_of_a_changing_clock(&self, mentions: &[Mention]) -> bool {
        let Some((utc_at, clock_at)) = first_of(mentions, UTC).zip(first_of(mentions, BRITISH_CLOCK)) else {
            return false;
        };
        let is_between = |words| (utc_at.min(clock_at)..utc_at.max(clock_at)).any(|at| self.is_one_of(at, words));
        let is_a_season = |at| self.is_one_of(at, &["summer", "winter"]) && !self.starts_summer_time(at);
        let tells_when = (0..self.keys.len()).any(is_a_season) || self.has(&["march"]) && self.has(&["october"]);
        let is_a_sum = self.has(SUMS) && self.has(AMOUNTS);
        (tells_when || is_between(&["or"])) && !is_between(CONTRASTS) && !is_a_sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_caption_gives_the_zone_of_its_rows_and_not_one_that_it_denies_or_converts_to() {
        let (utc, clock) = (Some(UTC), Some(BRITISH_CLOCK));
        for (caption, zone) in [
            ("Times are GMT and not British Summer Time (BST)", utc),
            ("Times are not in BST but GMT", utc),
            ("Times are not adjusted for BST in summer and stay GMT", utc),
            ("Times are not adjusted for BST", utc),
            ("No allowance has been made for BST", utc),
            ("Times are not adjusted for daylight saving (BST)", utc),
            ("No daylight saving (UTC)", utc),
            ("All times GMT. For British Summer Time (BST) add one hour", utc),
            ("In summer (BST) add 1 hour. Times are GMT", utc),
            ("All times are GMT which is one hour behind British Summer Time (BST)", utc),
            ("Times are GMT all year including during British Summer Time (BST)", utc),
            ("Times are GMT. One hour should be added for BST in summer", utc),
            ("Times are GMT. Add 60 minutes for BST in summer", utc),
            ("Times are GMT (add 1 hour for local time)", utc),
            ("All times are GMT and do not change for British Summer Time", utc),
            ("Times do not change for BST", utc),
            ("Times are GMT with no adjustment applied for British Summer Time (BST)", utc),
            ("Times are GMT and take no account of British Summer Time", utc),
            ("All times are GMT regardless of British Summer Time", utc),
            ("Times are GMT rather than BST in summer", utc),
            ("Times are UTC not BST or local time", utc),
            ("Rainfall for October 2024. Times are GMT rather than BST", utc),
            ("UK summer rainfall 2024 (times in GMT)", utc),
            ("Times are UTC +01:00.", Some(Zone::Fixed(Duration::hours(1)))),
            ("Times are GMT +1 hour for BST", utc),
            ("Times are GMT - see the key", utc),
            ("Times are CET (UTC+1)", Some(Zone::Fixed(Duration::hours(1)))),
            ("Times are GMT (BST in summer) on the 24 hour clock", clock),
            ("Log for the year 2024. Times are GMT (BST in summer)", clock),
            ("Times are GMT from October to March and BST from March to October", clock),
            ("Times are GMT in winter and BST in summer. Add new rows at the bottom", clock),
            ("Times are GMT (BST in summer)", clock),
            ("Times are GMT or BST as on the day", clock),
            ("Times are BST, not GMT", clock),
            ("Times are BST (add 1 hour to GMT)", clock),
            ("Times are BST in summer and GMT in winter. Do not add an hour", clock),
            ("Times are BST - no need to add an hour", clock),
            ("Times are in British Summer Time", clock),
            ("Rain (not checked) in local time", clock),
            ("Not checked - BST", clock),
            ("Gauge No TBR7 in BST", clock),
            ("Data not validated all in BST", clock),
            ("Not checked \u{2013} BST", clock),
            ("Provisional data not yet validated (local time)", clock),
            ("River Add at Dunadd (BST)", clock),
            ("Kept by the local council for UK roads", None),
            ("Made at 09:00 BST", None),
        ] {
            assert_eq!(zone_in(caption).map(|reading| reading.zone), zone.map(Ok), "{caption}");
        }
    }

    #[test]
    fn a_reading_is_plain_only_if_there_was_no_choice() {
        for (caption, is_plain) in [
            ("All times are GMT (UTC)", true),
            ("Times are British Summer Time (BST)", true),
            ("Times are GMT in winter and BST in summer", false),
            ("Times are not adjusted for BST", false),
        ] {
            assert_eq!(zone_in(caption).unwrap().is_plain, is_plain, "{caption}");
        }
    }
}
