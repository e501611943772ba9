//! A feed, as alerts and metrics know it. The daemon lists the feeds, and each is declared beside its poller.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Feed {
    /// In alerts, metrics and `check`.
    pub name: &'static str,
    /// What an operator must do without while it is stale, as a whole sentence.
    pub when_stale: &'static str,
}

impl fmt::Display for Feed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

/// How a feed that is switched on is doing.
#[derive(Clone, Debug)]
pub(crate) struct FeedState {
    pub feed: Feed,
    /// Why it counts as stale, as a clause.
    pub trouble: Option<String>,
    /// It is the forecast, and still answers, but with an old run. That may raise a level, and cannot lower one.
    pub is_old_forecast: bool,
}
