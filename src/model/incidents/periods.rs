//! The hours that the log covers. Only in them does the lack of an incident mean anything.

use serde::{Deserialize, Serialize};

use crate::base::time::Hour;

/// Runs of hours, both ends included, in order and apart from each other.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Periods(Vec<(Hour, Hour)>);

impl Periods {
    pub(crate) fn add(&mut self, first: Hour, last: Hour) {
        let (touching, mut apart): (Vec<(Hour, Hour)>, Vec<_>) =
            self.0.iter().partition(|(from, to)| *from <= last + 1 && first <= *to + 1);
        let joined_first = touching.iter().map(|&(from, _)| from).fold(first, Hour::min);
        let joined_last = touching.iter().map(|&(_, to)| to).fold(last, Hour::max);
        apart.push((joined_first, joined_last));
        apart.sort_unstable();
        self.0 = apart;
    }

    pub(crate) fn remove(&mut self, first: Hour, last: Hour) {
        let sides = self.0.iter().flat_map(|&(from, to)| {
            let before = (from, to.min(first - 1));
            let after = (from.max(last + 1), to);
            [before, after]
        });
        self.0 = sides.filter(|(from, to)| from <= to).collect();
    }

    pub(crate) fn contains(&self, hour: Hour) -> bool {
        let over_by_then = self.0.partition_point(|(_, last)| *last < hour);
        self.0.get(over_by_then).is_some_and(|(first, _)| *first <= hour)
    }

    pub(crate) fn span(&self) -> Option<(Hour, Hour)> {
        let &(first, _) = self.0.first()?;
        let &(_, last) = self.0.last()?;
        Some((first, last))
    }

    pub(crate) fn runs(&self) -> &[(Hour, Hour)] {
        &self.0
    }
}

impl FromIterator<Hour> for Periods {
    /// The hours must be in order.
    fn from_iter<T: IntoIterator<Item = Hour>>(hours: T) -> Self {
        let mut runs: Vec<(Hour, Hour)> = Vec::new();
        for hour in hours {
            match runs.last_mut() {
                Some((_, last)) if *last + 1 == hour => *last = hour,
                _ => runs.push((hour, hour)),
            }
        }
        Self(runs)
    }
}

/// Whether this many hours with data are enough to stand for all from `first` to `last`.
pub(crate) fn is_mostly_covered(hours_with_data: usize, first: Hour, last: Hour) -> bool {
    const LEAST_SHARE: f64 = 0.75;
    hours_with_data as f64 >= LEAST_SHARE * (last - first + 1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periods_that_touch_become_one() {
        let mut periods = Periods::default();
        for (first, last) in [(10, 12), (1, 3), (20, 20), (4, 9)] {
            periods.add(Hour(first), Hour(last));
        }
        assert_eq!(periods, (1..=12).chain([20]).map(Hour).collect());
        assert_eq!(
            [0, 1, 12, 13, 20, 21].map(|hour| periods.contains(Hour(hour))),
            [false, true, true, false, true, false]
        );
    }
}
