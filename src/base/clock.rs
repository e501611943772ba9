//! The time of day: the system's, or the demo's.

use std::sync::{
    Arc,
    atomic::{AtomicI64, Ordering},
};

use super::time::{Time, from_seconds};

#[derive(Clone, Debug)]
pub(crate) enum Clock {
    System,
    /// Seconds since 1970, which move only when they are set.
    Simulated(Arc<AtomicI64>),
}

impl Clock {
    pub(crate) fn simulated(start: Time) -> Self {
        Self::Simulated(Arc::new(start.timestamp().into()))
    }

    /// To the whole second.
    pub(crate) fn now(&self) -> Time {
        let seconds = match self {
            Self::System => chrono::Utc::now().timestamp(),
            Self::Simulated(seconds) => seconds.load(Ordering::SeqCst),
        };
        from_seconds(seconds)
    }

    /// Moves a simulated clock. The system's is left alone.
    pub(crate) fn set(&self, time: Time) {
        if let Self::Simulated(seconds) = self {
            seconds.store(time.timestamp(), Ordering::SeqCst);
        }
    }
}
