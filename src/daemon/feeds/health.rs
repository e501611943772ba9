//! How a feed's last poll went, and when it may be asked again.

use chrono::Duration;

use crate::{base::time::Time, daemon::state::DaemonState, model::feed::Feed, sources::http::FeedError};

/// A failed poll is tried again this many times ahead of the schedule, and each wait is twice the one before.
const RETRIES: u32 = 4;
const FIRST_RETRY: Duration = Duration::minutes(1);
/// A feed that refuses for the rate and names no time is left alone for this long, which doubles so many times.
const FIRST_QUIET: Duration = Duration::minutes(10);
const QUIET_DOUBLINGS: u32 = 2;
const LONGEST_QUIET: Duration = Duration::hours(6);

pub(super) struct Health {
    feed: Feed,
    error: Option<FeedError>,
    /// In a row.
    failures: u32,
    quiet_until: Option<Time>,
    retry_at: Option<Time>,
}

impl Health {
    pub(super) fn new(feed: Feed) -> Self {
        Self { feed, error: None, failures: 0, quiet_until: None, retry_at: None }
    }

    /// Why the last poll failed, as a clause.
    pub(super) fn error(&self) -> Option<String> {
        self.error.as_ref().map(FeedError::to_string)
    }

    pub(super) fn last_failed_with(&self, error: &FeedError) -> bool {
        self.error.as_ref() == Some(error)
    }

    /// When to try again ahead of the schedule.
    pub(super) fn retry_at(&self) -> Option<Time> {
        self.retry_at
    }

    pub(super) fn forgo_retry(&mut self) {
        self.retry_at = None;
    }

    pub(super) fn may_ask(&self, now: Time) -> bool {
        // The upper bound keeps a clock that was set back from silencing a feed.
        self.quiet_until.is_none_or(|until| now >= until || until - now > LONGEST_QUIET)
    }

    /// Logs and counts a poll.
    pub(super) fn note(&mut self, daemon: &DaemonState, outcome: Result<(), FeedError>) {
        daemon.metrics.polled(self.feed, outcome.is_ok());
        let Err(error) = outcome else {
            *self = Self::new(self.feed);
            return;
        };
        tracing::warn!("the {} feed: {error}", self.feed);
        let now = daemon.clock.now();
        if let FeedError::Limited { retry_after } = error {
            self.quiet_until = Some(now + self.quiet(retry_after));
            self.retry_at = None;
        } else {
            self.retry_at = (self.failures < RETRIES).then(|| now + FIRST_RETRY * 2_i32.pow(self.failures));
        }
        self.failures += 1;
        self.error = Some(error);
    }

    fn quiet(&self, asked_for: Option<std::time::Duration>) -> Duration {
        match asked_for {
            Some(wait) => Duration::from_std(wait).map_or(LONGEST_QUIET, |wait| wait.min(LONGEST_QUIET)),
            None => FIRST_QUIET * 2_i32.pow(self.failures.min(QUIET_DOUBLINGS)),
        }
    }
}
