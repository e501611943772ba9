//! The gusts of one place through time.

use std::collections::{BTreeMap, BTreeSet};

use chrono::Duration;

use crate::base::{numeric::peak, time::Time};

/// Taken for a series that is too short to show its own step.
const USUAL_STEP: Duration = Duration::hours(1);

pub(super) struct Gusts {
    /// In m/s.
    pub series: BTreeMap<Time, f64>,
    /// The median time between two readings.
    pub step: Duration,
}

impl Gusts {
    pub(super) fn new(series: BTreeMap<Time, f64>) -> Self {
        let neighbours = series.keys().zip(series.keys().skip(1));
        let mut steps: Vec<Duration> = neighbours.map(|(from, to)| *to - *from).collect();
        steps.sort_unstable();
        let median = steps.get(steps.len().saturating_sub(1) / 2);
        Self { series, step: median.copied().unwrap_or(USUAL_STEP) }
    }

    /// The strongest gust anywhere, at every time that any of the places reports.
    pub(super) fn strongest(places: &[&Self]) -> Self {
        let times: BTreeSet<Time> = places.iter().flat_map(|place| place.series.keys().copied()).collect();
        let strongest_ms = |time| peak(places.iter().filter_map(|place| place.standing_ms(time)));
        Self {
            series: times.into_iter().map(|time| (time, strongest_ms(time))).collect(),
            step: places.iter().map(|place| place.step).max().unwrap_or_default(),
        }
    }

    /// A reading stands until the next is due, as places may report at different times.
    fn standing_ms(&self, time: Time) -> Option<f64> {
        let (&read_at, &gust_ms) = self.series.range(..=time).next_back()?;
        (time - read_at < self.step).then_some(gust_ms)
    }

    pub(super) fn has_reading_near(&self, time: Time) -> bool {
        self.series.range(time - self.step..=time + self.step).next().is_some()
    }
}
