//! How fast to publish. Some brokers take only so many messages a second, and drop the rest without a word.

use std::time::Duration;

use tokio::time::Instant;

use super::connection::BATCH;

/// A broker that has dropped some is sent this share of what it took, each second.
const SAFE_SHARE: f64 = 0.7;
/// One that has merely stalled says nothing by how few it took, so it is first taken to allow at least this many.
const FIRST_GUESS: usize = 10;
const LEAST_A_SECOND: f64 = 0.5;
/// It may only have stalled, and so full speed is tried again after this long.
const REMEMBERED_FOR: Duration = Duration::from_hours(6);

#[derive(Default)]
pub(super) struct Pace {
    /// Messages a second, and when the broker last dropped any.
    limit: Option<(f64, Instant)>,
}

impl Pace {
    fn a_second(&self) -> Option<f64> {
        self.limit.filter(|(_, since)| since.elapsed() < REMEMBERED_FOR).map(|(a_second, _)| a_second)
    }

    /// The wait before each message, if there must be one.
    pub(super) fn gap(&self) -> Option<Duration> {
        self.a_second().map(|a_second| Duration::from_secs_f64(1.0 / a_second))
    }

    /// At a slow pace it is a second's worth, so that a new event never waits long behind it.
    pub(super) fn batch(&self) -> usize {
        self.a_second().map_or(BATCH, |a_second| (a_second.ceil() as usize).min(BATCH))
    }

    /// The broker has fallen silent after taking so many messages in a burst. Gives the new pace, a second.
    pub(super) fn slow_down(&mut self, taken: usize) -> f64 {
        let too_fast = self.a_second().unwrap_or(taken.clamp(FIRST_GUESS, BATCH) as f64);
        let a_second = (SAFE_SHARE * too_fast).max(LEAST_A_SECOND);
        self.limit = Some((a_second, Instant::now()));
        a_second
    }
}
