//! When cycles run. Everything follows from the time of day, so a clock that jumps cannot leave a timer adrift.

use chrono::Duration;

use crate::{
    base::time::{Hour, Time},
    config::Schedule,
};

/// How often the daemon looks at the clock, its settings and the store.
pub(super) const TICK: std::time::Duration = std::time::Duration::from_secs(2);
const LAST_MINUTE: i64 = 59;

/// A turn of the schedule. A cycle runs whenever this changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Turn {
    /// The hour that is due.
    pub hour: Hour,
    /// Zero for its first cycle, then one more for each look for late data.
    look: i64,
}

pub(super) fn turn_at(now: Time, schedule: &Schedule) -> Turn {
    let since_due = now - Duration::minutes(schedule.minute.into());
    let hour = Hour::completed_at(since_due);
    // Looks stop at the end of the clock hour: the next cycle reads the same data again soon after.
    let minutes = (since_due - hour.end()).num_minutes().min(LAST_MINUTE - i64::from(schedule.minute));
    Turn { hour, look: minutes / i64::from(schedule.revise_every_minutes) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cycles_fall_at_twenty_past_and_twice_more_for_late_data() {
        let at = |minute: i64| turn_at(Hour(500_000).end() + Duration::minutes(minute), &Schedule::default());
        let changes: Vec<_> = (1..120)
            .filter(|&minute| at(minute) != at(minute - 1))
            .map(|minute| (minute, at(minute).hour.0 - 500_000))
            .collect();
        assert_eq!(changes, [(20, 0), (35, 0), (50, 0), (80, 1), (95, 1), (110, 1)]);
    }
}
