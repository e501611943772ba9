//! What one hour hands on to the next.

use std::collections::BTreeMap;

use crate::model::hazards::{Expected, HazardState};

/// A count below this has died away, and one above the other is a fault that must not overflow the stored form.
const LEAST_COUNT: f64 = 1e-12;
const GREATEST_COUNT: f64 = 1e6;

/// It is stored with each hour, and is empty at the very start.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Carried {
    pub ongoing: OngoingDisruptions,
    /// Under the name of each hazard that keeps any.
    pub hazard_states: BTreeMap<String, HazardState>,
}

/// For each link, the disruptions by rain expected to be going on at the end of an hour.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct OngoingDisruptions(pub Vec<Expected>);

impl OngoingDisruptions {
    /// What still lasts, and what has started. Durations are exponential.
    pub(crate) fn an_hour_later(&self, mean_duration_h: f64, starting: impl Iterator<Item = Expected>) -> Self {
        let share_lasting = (-1.0 / mean_duration_h).exp();
        let on_link = |(link, starting)| {
            let before: Expected = self.0.get(link).copied().unwrap_or_default();
            let now = before.times(share_lasting).plus(starting);
            Expected { count: as_stored(now.count), sd: as_stored(now.sd) }
        };
        Self(starting.enumerate().map(on_link).collect())
    }
}

/// In single precision, since a restart must carry on exactly as an unbroken run does.
/// A NaN, which makes its own hour unknown, is not carried on.
fn as_stored(count: f64) -> f64 {
    if count >= LEAST_COUNT { f64::from(count.min(GREATEST_COUNT) as f32) } else { 0.0 }
}
