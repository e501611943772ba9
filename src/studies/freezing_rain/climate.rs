//! How often each day of the year has brought freezing rain to one region.

use chrono::{Datelike, NaiveDate};

use super::cases::Cases;
use crate::model::hazards::ice::occurs;

pub(super) const DAYS_A_YEAR: usize = 365;
/// 29 February, counting from one.
const LEAP_DAY: u32 = 60;

/// A day's lowest and highest temperature.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Extremes {
    pub lowest_c: f64,
    pub highest_c: f64,
}

/// One day in one region.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Record {
    pub rain_mm: f64,
    pub aloft: Extremes,
    pub surface: Extremes,
}

impl Record {
    /// The paper pairs low with low and high with high. The worst case is warm aloft and cold below.
    fn freezes(self) -> Cases<bool> {
        let Self { rain_mm, aloft, surface } = self;
        let wet = rain_mm > 0.0;
        let paper_lower = occurs(wet, aloft.lowest_c, surface.lowest_c);
        let paper_upper = occurs(wet, aloft.highest_c, surface.highest_c);
        let least = occurs(wet, aloft.lowest_c, surface.highest_c);
        let most = occurs(wet, aloft.highest_c, surface.lowest_c);
        [paper_lower, paper_upper, least, most]
    }
}

/// From zero. 29 February counts as a further 28th.
fn day_of_year(date: NaiveDate) -> usize {
    date.ordinal0() as usize - usize::from(date.leap_year() && date.ordinal() >= LEAP_DAY)
}

/// A number of records, and how many of them had freezing rain.
#[derive(Clone, Copy, Default)]
pub(super) struct Count {
    pub records: u32,
    frozen: Cases<u32>,
}

impl Count {
    fn add(&mut self, other: Self) {
        self.records += other.records;
        for (frozen, more) in self.frozen.iter_mut().zip(other.frozen) {
            *frozen += more;
        }
    }

    /// The share of the records with freezing rain. `None` if there are none.
    pub(super) fn chances(&self) -> Option<Cases> {
        (self.records > 0).then(|| self.frozen.map(|frozen| f64::from(frozen) / f64::from(self.records)))
    }
}

/// A region's count for each day of the year.
pub(super) struct Climate(Vec<Count>);

impl Default for Climate {
    fn default() -> Self {
        Self(vec![Count::default(); DAYS_A_YEAR])
    }
}

impl Climate {
    pub(super) fn add(&mut self, date: NaiveDate, record: Record) {
        self.0[day_of_year(date)].add(Count { records: 1, frozen: record.freezes().map(u32::from) });
    }

    /// The count within `window_days` of `day`, going round the new year.
    pub(super) fn around(&self, day: usize, window_days: usize) -> Count {
        let mut pooled = Count::default();
        for near in day + DAYS_A_YEAR - window_days..=day + DAYS_A_YEAR + window_days {
            pooled.add(self.0[near % DAYS_A_YEAR]);
        }
        pooled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BELOW: Extremes = Extremes { lowest_c: -3.0, highest_c: -1.0 };
    const STRADDLING: Extremes = Extremes { lowest_c: -1.0, highest_c: 1.0 };
    const ABOVE: Extremes = Extremes { lowest_c: 0.0, highest_c: 2.0 };

    #[test]
    fn the_true_bounds_hold_the_papers_pair_which_need_not_be_in_order() {
        for aloft in [BELOW, STRADDLING, ABOVE] {
            for surface in [BELOW, STRADDLING, ABOVE] {
                let [lower, upper, least, most] = Record { rain_mm: 1.0, aloft, surface }.freezes();
                assert!(least <= lower.min(upper) && lower.max(upper) <= most);
            }
        }
        let straddling = Record { rain_mm: 1.0, aloft: STRADDLING, surface: STRADDLING };
        assert_eq!(straddling.freezes(), [false, false, false, true]);
    }

    #[test]
    fn a_leap_year_keeps_its_dates() {
        let days = ["2024-02-28", "2024-02-29", "2024-03-01", "2023-03-01", "2024-12-31"];
        assert_eq!(days.map(|date| day_of_year(date.parse().unwrap())), [58, 58, 59, 59, 364]);
    }
}
