//! A limit on how often something may be done.

use std::{
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

const PERIOD: Duration = Duration::from_secs(1);

/// So many of something in each second.
pub(crate) struct Allowance {
    pub each_second: u32,
    /// When the present second began, and how many have been asked for in it.
    spent: Mutex<(Instant, u32)>,
}

impl Allowance {
    pub(crate) fn new(each_second: u32) -> Self {
        Self { each_second, spent: Mutex::new((Instant::now(), 0)) }
    }

    /// Asks for one more, and says whether it is allowed.
    pub(crate) fn take(&self) -> bool {
        let (since, asked) = &mut *self.spent.lock().unwrap_or_else(PoisonError::into_inner);
        if *asked == 0 || since.elapsed() >= PERIOD {
            *since = Instant::now();
            *asked = 0;
        }
        *asked = asked.saturating_add(1);
        *asked <= self.each_second
    }
}
