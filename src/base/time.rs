//! The hour, which is the unit of all assessment.

use std::{fmt, ops, str::FromStr};

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, Utc};
use serde::{Deserialize, Serialize};

use super::units::SECONDS_PER_HOUR;

/// RFC 3339 has four digits for the year.
const YEARS: ops::RangeInclusive<i32> = 1..=9999;

/// An instant in UTC.
pub(crate) type Time = DateTime<Utc>;

/// Why some text is not a time, or not an hour.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ParseError {
    #[error("{0:?} is not a time such as 2026-01-31T09:00:00Z")]
    NotATime(String),
    /// The time lies between the ends of these two hours.
    #[error("an hour is named by its end: use {before} or {after}")]
    NotOnTheHour { before: Hour, after: Hour },
}

/// One clock hour, named by its end and counted from 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct Hour(pub i64);

impl Hour {
    /// The last hour that is complete at `time`.
    pub(crate) fn completed_at(time: Time) -> Self {
        Self(time.timestamp().div_euclid(SECONDS_PER_HOUR))
    }

    /// The hour that is running at `time`; on the stroke of the hour, the one that starts.
    pub(crate) fn running_at(time: Time) -> Self {
        Self::completed_at(time) + 1
    }

    /// The hour that a total stamped with the end of its interval belongs to.
    pub(crate) fn of_total_ending(time: Time) -> Self {
        Self((time.timestamp() + SECONDS_PER_HOUR - 1).div_euclid(SECONDS_PER_HOUR))
    }

    pub(crate) fn end(self) -> Time {
        from_seconds(self.0.saturating_mul(SECONDS_PER_HOUR))
    }

    pub(crate) fn start(self) -> Time {
        (self - 1).end()
    }

    /// This hour to `last`, both included.
    pub(crate) fn through(self, last: Self) -> impl DoubleEndedIterator<Item = Self> + Clone {
        (self.0..=last.0).map(Self)
    }
}

impl ops::Add<i64> for Hour {
    type Output = Self;
    fn add(self, hours: i64) -> Self {
        Self(self.0 + hours)
    }
}

impl ops::Sub<i64> for Hour {
    type Output = Self;
    fn sub(self, hours: i64) -> Self {
        Self(self.0 - hours)
    }
}

impl ops::Sub for Hour {
    type Output = i64;
    fn sub(self, earlier: Self) -> i64 {
        self.0 - earlier.0
    }
}

impl fmt::Display for Hour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&rfc3339(self.end()))
    }
}

impl FromStr for Hour {
    type Err = ParseError;
    fn from_str(text: &str) -> Result<Self, ParseError> {
        let time = parse_utc(text)?;
        let hour = Self::completed_at(time);
        if hour.end() == time { Ok(hour) } else { Err(ParseError::NotOnTheHour { before: hour, after: hour + 1 }) }
    }
}

impl From<Hour> for String {
    fn from(hour: Hour) -> Self {
        hour.to_string()
    }
}

impl TryFrom<String> for Hour {
    type Error = ParseError;
    fn try_from(text: String) -> Result<Self, ParseError> {
        text.parse()
    }
}

/// Seconds since 1970 as a time, held to the range that a time can have.
pub(crate) fn from_seconds(seconds: i64) -> Time {
    DateTime::from_timestamp(seconds, 0).unwrap_or(if seconds < 0 { Time::MIN_UTC } else { Time::MAX_UTC })
}

pub(crate) fn rfc3339(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::Secs, true)
}

/// Reads RFC 3339. The seconds, the zone (UTC) and the time of day (midnight) may be left out.
pub(crate) fn parse_utc(text: &str) -> Result<Time, ParseError> {
    let text = text.trim();
    if let Ok(time) = DateTime::parse_from_rfc3339(text) {
        return Ok(time.to_utc());
    }
    let bare = text.trim_end_matches('Z').replace(' ', "T");
    let parsed = NaiveDateTime::parse_from_str(&bare, "%Y-%m-%dT%H:%M:%S")
        .or_else(|_| NaiveDateTime::parse_from_str(&bare, "%Y-%m-%dT%H:%M"))
        .or_else(|_| NaiveDate::parse_from_str(&bare, "%Y-%m-%d").map(|day| day.and_time(NaiveTime::MIN)));
    match parsed {
        Ok(time) if YEARS.contains(&time.year()) => Ok(time.and_utc()),
        _ => Err(ParseError::NotATime(text.to_owned())),
    }
}

/// How to read a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_total_belongs_to_the_hour_that_its_stamp_ends_or_falls_in() {
        let ten: Hour = "2026-05-02T10:00:00Z".parse().unwrap();
        let at = |text| parse_utc(text).unwrap();
        assert_eq!(Hour::of_total_ending(at("2026-05-02T09:15")), ten);
        assert_eq!(Hour::of_total_ending(at("2026-05-02T10:00")), ten);
        assert_eq!(Hour::running_at(at("2026-05-02T09:00")), ten);
        assert_eq!(Hour::completed_at(at("2026-05-02T11:59:00+01:00")), ten);
        assert!("2026-05-02T10:30:00Z".parse::<Hour>().unwrap_err().to_string().contains("named by its end"));
    }
}
