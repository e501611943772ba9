//! The hours that the log covers. Only in them does the lack of an incident mean anything.

use serde::{Deserialize, Serialize};

use crate::base::time::Hour;

/// Runs of hours, both ends included, in order and apart from each other.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Periods(Vec<(Hour, Hour)>);

impl Periods {
    pub(crate) fn add(&mut self, first: Hour, last: Hour) {
        let (touching, mut apart): (Vec<_>, Vec<_>) =
            self.0.iter().partition(|(from, to)| *from <= last + 1 && first <= *to + 1);
        apart.push(
            touching.into_iter().fold((first, last), |(first, last), (from, to)| (first.min(from), last.max(to))),
        );
        apart.sort_unstable();
        self.0 = apart;
    }

    pub(crate) fn remove(&mut self, first: Hour, last: Hour) {
        let sides = self.0.iter().flat_map(|&(from, to)| [(from, to.min(first - 1)), (from.max(last + 1), to)]);
        self.0 = sides.filter(|(from, to)| from <= to).collect();
    }

    pub(crate) fn contains(&self, hour: Hour) -> bool {
        self.0.get(self.0.partition_point(|(_, last)| *last < hour)).is_some_and(|(first, _)| *first <= hour)
    }

    pub(crate) fn span(&self) -> Option<(Hour, Hour)> {
        Some((self.0.first()?.0, self.0.last()?.1))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periods_that_touch_become_one() {
        let mut periods = Periods::default();
        [(10, 12), (1, 3), (20, 20), (4, 9)].into_iter().for_each(|(first, last)| periods.add(Hour(first), Hour(last)));
        assert_eq!(periods, (1..=12).chain([20]).map(Hour).collect());
        assert_eq!(
            [0, 1, 12, 13, 20, 21].map(|hour| periods.contains(Hour(hour))),
            [false, true, true, false, true, false]
        );
    }
}
