//! Dates and times as people and spreadsheets spell them.

use std::ops::{Range, RangeInclusive};

use chrono::{Duration, NaiveDate, NaiveDateTime, NaiveTime, TimeZone};
use chrono_tz::Tz;

use crate::base::{
    time::{DateOrder, Time, from_seconds},
    units::{MINUTES_PER_HOUR, SECONDS_PER_DAY},
};

/// A date with whatever else was written beside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp {
    pub date: NaiveDate,
    /// Since midnight; 24:00 is a whole day.
    pub time: Option<Duration>,
    pub utc_offset: Option<Duration>,
}

impl Stamp {
    fn naive(&self) -> NaiveDateTime {
        self.date.and_time(NaiveTime::MIN) + self.time.unwrap_or_default()
    }

    /// The instant, taking a time without a zone as UTC.
    pub(crate) fn utc(&self) -> Time {
        (self.naive() - self.utc_offset.unwrap_or_default()).and_utc()
    }

    /// The instant, taking a time without a zone as British clock time.
    pub(crate) fn british(&self) -> Time {
        let utc_offset = self.utc_offset.unwrap_or_else(|| self.offset_in(chrono_tz::Europe::London));
        (self.naive() - utc_offset).and_utc()
    }

    /// A time that happens twice is taken the first time, and one that the clocks skip as if they had not yet changed.
    pub(super) fn offset_in(&self, zone: Tz) -> Duration {
        let offset_at = |local: NaiveDateTime| Some(local - zone.from_local_datetime(&local).earliest()?.naive_utc());
        offset_at(self.naive()).or_else(|| offset_at(self.naive() - Duration::days(1))).unwrap_or_default()
    }
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Words in a date that carry no meaning.
const FILLERS: [&str; 8] = ["", "t", "st", "nd", "rd", "th", "at", "of"];
const SHORTEST_ABBREVIATION: usize = 3;
const NO_BREAK_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];
const LONGEST_STAMP: usize = 80;

const YEARS: RangeInclusive<i32> = 1800..=2200;
/// A year of two digits is in the 1900s from this one up, and in the 2000s below it.
const FIRST_SHORT_YEAR: i32 = 70;
/// A spreadsheet's counts of days for the years 1927 to 2119, and for the first day of 1970.
const SPREADSHEET_DAYS: Range<f64> = 10_000.0..80_000.0;
const SPREADSHEET_1970: f64 = 25_569.0;
/// Seconds since 1970 for the years 2001 to 2030.
const UNIX_SECONDS: Range<f64> = 1e9..1.9e9;
const MS_PER_SECOND: f64 = 1000.0;
const HALF_DAY_H: i64 = 12;
/// No zone is further than this from UTC.
const LARGEST_OFFSET: Duration = Duration::hours(14);

/// `order` matters only for a date such as 01/02/2024.
pub(crate) fn parse(text: &str, order: DateOrder) -> Option<Stamp> {
    let text = text.trim().trim_start_matches('\'').to_lowercase();
    if text.contains(NO_BREAK_SPACES) {
        return parse(&text.replace(NO_BREAK_SPACES, " "), order);
    }
    if !text.is_ascii() || text.len() > LONGEST_STAMP {
        return None;
    }
    if let Some(stamp) = counted(&text) {
        return Some(stamp);
    }
    // The time of day starts with the digits before the first colon.
    let (date, clock) = match text.find(':') {
        Some(colon) => text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()),
        None => (text.as_str(), ""),
    };
    let date = calendar_date(date, order)?;
    if clock.is_empty() {
        return Some(Stamp { date, time: None, utc_offset: None });
    }
    let (time, utc_offset) = clock_time(clock)?;
    Some(Stamp { date, time: Some(time), utc_offset })
}

/// A stamp that is one number: compact ISO, seconds or milliseconds since 1970, or a spreadsheet's count of days.
fn counted(text: &str) -> Option<Stamp> {
    let digits = text.trim_end_matches('z').replacen('t', "", 1);
    if !digits.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let number: f64 = digits.replace(',', ".").parse().ok()?;
    let stamp = |time: NaiveDateTime, has_time: bool, is_utc: bool| Stamp {
        date: time.date(),
        time: has_time.then(|| time.time() - NaiveTime::MIN),
        utc_offset: is_utc.then(Duration::zero),
    };
    if SPREADSHEET_DAYS.contains(&number) {
        let seconds = ((number - SPREADSHEET_1970) * SECONDS_PER_DAY as f64).round() as i64;
        return Some(stamp(from_seconds(seconds).naive_utc(), number.fract() != 0.0, false));
    }
    match digits.len() {
        // To the day, the minute or the second.
        8 | 12 | 14 => {
            let time = NaiveDateTime::parse_from_str(&format!("{digits:0<14}"), "%Y%m%d%H%M%S").ok()?;
            Some(stamp(time, digits.len() > 8, text.ends_with('z')))
        }
        10 if UNIX_SECONDS.contains(&number) => Some(stamp(from_seconds(number as i64).naive_utc(), true, true)),
        13 if UNIX_SECONDS.contains(&(number / MS_PER_SECOND)) => {
            Some(stamp(from_seconds((number / MS_PER_SECOND) as i64).naive_utc(), true, true))
        }
        _ => None,
    }
}

fn calendar_date(text: &str, order: DateOrder) -> Option<NaiveDate> {
    let numbers: Vec<&str> = text.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty()).collect();
    let mut month = None;
    for word in text.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !FILLERS.contains(word)) {
        let among = |names: &[&str]| {
            names.iter().position(|name| word.len() >= SHORTEST_ABBREVIATION && name.starts_with(word))
        };
        if among(&WEEKDAYS).is_none() {
            month = Some((among(&MONTHS)? + 1).to_string());
        }
    }
    let (year, month, day) = match (month.as_deref(), &numbers[..]) {
        (Some(month), &[year, day]) | (None, &[year, month, day]) if year.len() == 4 => (year, month, day),
        (Some(month), &[day, year]) => (year, month, day),
        (None, &[day, month, year]) if order == DateOrder::DayFirst => (year, month, day),
        (None, &[month, day, year]) => (year, month, day),
        _ => return None,
    };
    let year = match (year.len(), year.parse::<i32>().ok()?) {
        (2, short) => short + if short < FIRST_SHORT_YEAR { 2000 } else { 1900 },
        (4, year) if YEARS.contains(&year) => year,
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year, month.parse().ok()?, day.parse().ok()?)
}

/// The time since midnight, and the zone's offset if one is written.
pub(crate) fn clock_time(text: &str) -> Option<(Duration, Option<Duration>)> {
    let text = text.to_lowercase().replace("a.m.", "am").replace("p.m.", "pm");
    let (digits, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let without_fraction = digits.split(['.', ',']).next()?;
    let parts: Vec<u8> = without_fraction.split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (hour, minute, second) = match parts[..] {
        [hour, minute @ 0..60] => (hour, minute, 0),
        // The 60th is a leap second.
        [hour, minute @ 0..60, second @ 0..=60] => (hour, minute, second),
        _ => return None,
    };
    let mut hour = i64::from(hour);
    let mut zone = rest.trim();
    if let Some(after) = zone.strip_prefix("am").or(zone.strip_prefix("pm")) {
        if hour > HALF_DAY_H {
            return None;
        }
        hour %= HALF_DAY_H;
        if zone.starts_with("pm") {
            hour += HALF_DAY_H;
        }
        zone = after.trim();
    }
    let time = Duration::hours(hour) + Duration::minutes(minute.into()) + Duration::seconds(second.into());
    let offset = if zone.is_empty() { None } else { Some(zone_offset(zone)?) };
    (time <= Duration::days(1)).then_some((time, offset))
}

/// A time of day that has no colon: the hour alone, or the hour and the minute as in 0930.
pub(super) fn bare_clock_time(text: &str) -> Option<(Duration, Option<Duration>)> {
    let digits = text.strip_suffix(".0").unwrap_or(text);
    let is_number = digits.bytes().all(|digit| digit.is_ascii_digit());
    match digits.len() {
        1 | 2 if is_number => clock_time(&format!("{digits}:00")),
        length @ (3 | 4) if is_number => clock_time(&format!("{}:{}", &digits[..length - 2], &digits[length - 2..])),
        _ => None,
    }
}

/// `zone` is in lower case.
pub(super) fn zone_offset(zone: &str) -> Option<Duration> {
    match zone.trim_start_matches("utc").trim_start_matches("gmt").trim() {
        "" | "z" => Some(Duration::zero()),
        "bst" => Some(Duration::hours(1)),
        signed => {
            let digits = signed.strip_prefix(['+', '-'])?.replace(':', "");
            let number = i64::from(digits.parse::<u16>().ok()?);
            // Hours alone, or hours and then two digits of minutes.
            let (hours, minutes) = if digits.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
            let size = Duration::minutes(hours * MINUTES_PER_HOUR + minutes);
            let offset = if signed.starts_with('-') { -size } else { size };
            (size <= LARGEST_OFFSET).then_some(offset)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::rfc3339;

    #[test]
    fn the_usual_spellings_give_one_instant() {
        for text in [
            "2022-09-17T15:00:00Z",
            "2022-09-17 15:00",
            "2022/09/17 15:00:00.000",
            "2022-09-17T16:00:00+01:00",
            "17/09/2022 15:00",
            "17.9.22 15:00",
            "17-Sep-2022 3:00 PM",
            "Sat, 17 Sep 2022 15:00:00 GMT",
            "September 17th, 2022 16:00 BST",
            "202209171500",
            "20220917T150000Z",
            "44821.625",
            "1663426800",
            "1663426800000",
            "2022-09-17 10:00:00 -0500",
            "17/09/2022 3:00\u{202f}pm",
        ] {
            assert_eq!(
                parse(text, DateOrder::DayFirst).map(|stamp| rfc3339(stamp.utc())).as_deref(),
                Some("2022-09-17T15:00:00Z"),
                "{text}"
            );
        }
        for text in [
            "",
            "soon",
            "2022-13-01",
            "31/04/2022",
            "2022-09-17 25:00",
            "2022-09-17 10:61",
            "17/09",
            "1.5",
            "2022-09-17 10:00 EST",
        ] {
            assert_eq!(parse(text, DateOrder::DayFirst), None, "{text}");
        }
    }

    #[test]
    fn british_clock_time_follows_the_changes() {
        let at = |text| rfc3339(parse(text, DateOrder::DayFirst).unwrap().british());
        assert_eq!(at("01/07/2026 12:00"), "2026-07-01T11:00:00Z");
        assert_eq!(at("2026-01-01 24:00"), "2026-01-02T00:00:00Z");
        assert_eq!(at("2026-03-29 01:30"), "2026-03-29T01:30:00Z");
        assert_eq!(at("2026-10-25 01:30"), "2026-10-25T00:30:00Z");
    }
}
