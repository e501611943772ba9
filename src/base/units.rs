//! How many of one unit make another.

pub(crate) const M_PER_KM: f64 = 1000.0;
pub(crate) const PERCENT: f64 = 100.0;

pub(crate) const SECONDS_PER_MINUTE: i64 = 60;
pub(crate) const MINUTES_PER_HOUR: i64 = 60;
pub(crate) const SECONDS_PER_HOUR: i64 = MINUTES_PER_HOUR * SECONDS_PER_MINUTE;
pub(crate) const HOURS_PER_DAY: i64 = 24;
pub(crate) const HOURS_PER_WEEK: i64 = 7 * HOURS_PER_DAY;
pub(crate) const SECONDS_PER_DAY: i64 = HOURS_PER_DAY * SECONDS_PER_HOUR;
pub(crate) const DAYS_A_YEAR: f64 = 365.25;
pub(crate) const HOURS_A_YEAR: f64 = DAYS_A_YEAR * HOURS_PER_DAY as f64;
pub(crate) const M2_PER_HA: f64 = 10_000.0;
