//! British days, by which logs are kept.

use chrono::{NaiveDate, NaiveTime, TimeZone};
use chrono_tz::Europe::London;

use crate::base::time::{Hour, Time};

pub(crate) fn british_date(time: Time) -> NaiveDate {
    time.with_timezone(&London).date_naive()
}

/// Such as "Sat 10 Jan 03:05 GMT".
pub(crate) fn british_clock(time: Time) -> String {
    time.with_timezone(&London).format("%a %-d %b %H:%M %Z").to_string()
}

/// When British clocks next show this time.
pub(crate) fn next_british(clock: NaiveTime, now: Time) -> Option<Time> {
    // The time may be one that is skipped tomorrow, when the clocks go forward.
    let days = british_date(now).iter_days().take(3);
    let readings = days.map(|day| London.from_local_datetime(&day.and_time(clock)));
    let times = readings.flat_map(|reading| [reading.earliest(), reading.latest()]).flatten();
    times.map(|time| time.to_utc()).find(|&time| time > now)
}

/// The hour that ends at the British midnight that starts `date`.
pub(crate) fn british_midnight(date: NaiveDate) -> Hour {
    let midnight = date.and_time(NaiveTime::MIN);
    let british = London.from_local_datetime(&midnight).earliest();
    Hour::completed_at(british.map_or(midnight.and_utc(), |time| time.to_utc()))
}

/// The first and last hours of a British day, which may have 23 or 25.
pub(crate) fn hours_of(date: NaiveDate) -> (Hour, Hour) {
    let next_day = date.succ_opt().unwrap_or(date);
    (british_midnight(date) + 1, british_midnight(next_day))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::parse_utc;

    #[test]
    fn a_date_is_a_british_day_of_any_length() {
        let hours = |text| hours_of(parse_utc(text).unwrap().date_naive());
        let lengths_h = ["2026-03-29", "2026-07-01", "2026-10-25"].map(hours).map(|(first, last)| last - first + 1);
        assert_eq!(lengths_h, [23, 24, 25]);
        let (first, _) = hours("2026-07-01");
        assert_eq!(first.to_string(), "2026-07-01T00:00:00Z");
    }
}
