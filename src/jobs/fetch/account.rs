//! SEPA, with every request paid for out of the same daily credits as the daemon's.

use std::time::Duration;

use anyhow::{Result, ensure};
use chrono::{Timelike, Utc};

use crate::{
    base::{
        time::Time,
        units::{HOURS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE},
    },
    config,
    sources::{
        http::FeedError,
        sepa::{CREDITS, Credits, Sepa},
    },
    store::Store,
};

/// The pause after a refusal that names none.
const USUAL_PAUSE: Duration = Duration::from_hours(1);
/// The least and the most that a refusal may ask for.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_hours(24);

pub(super) struct Account<'a> {
    pub sepa: Sepa,
    config: &'a config::Sepa,
    store: &'a Store,
    /// Whether to wait for credits, or fail.
    wait: bool,
}

impl<'a> Account<'a> {
    pub(super) fn new(config: &'a config::Sepa, store: &'a Store, wait: bool) -> Result<Self> {
        Ok(Self { sepa: Sepa::new(config)?, config, store, wait })
    }

    /// Asks once `cost` can be spared. Enough is left for a daemon to read the gauges in each hour until midnight.
    pub(super) async fn spend<T>(
        &mut self,
        cost: u32,
        stations: usize,
        mut ask: impl AsyncFnMut(&mut Sepa, Time) -> Result<T, FeedError>,
    ) -> Result<T> {
        let budget = self.config.daily_credits;
        let hourly_cost = self.sepa.cost(stations, self.config.reread_hours);
        ensure!(cost + hourly_cost <= budget, "it costs {cost} credits, and sepa.daily_credits is only {budget}");
        loop {
            let now = Utc::now();
            self.sepa.credits = self.store.state(CREDITS).await?.unwrap_or_default();
            let hours_to_midnight = HOURS_PER_DAY as u32 - now.hour();
            if cost + hourly_cost * hours_to_midnight > self.sepa.credits_left(now) {
                let why = format!("no more of today's {budget} credits can be spared (sepa.daily_credits)");
                self.pause(&why, rest_of_the_hour(now)).await?;
                continue;
            }
            let spent_before = self.sepa.credits.spent;
            let outcome = ask(&mut self.sepa, now).await;
            self.record(now, self.sepa.credits.spent - spent_before).await?;
            match outcome {
                Err(refusal @ FeedError::Limited { retry_after }) => {
                    let pause = retry_after.unwrap_or(USUAL_PAUSE).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
                    self.pause(&refusal.to_string(), pause).await?;
                }
                outcome => return Ok(outcome?),
            }
        }
    }

    /// Fails unless the user is willing to wait.
    async fn pause(&self, why: &str, pause: Duration) -> Result<()> {
        ensure!(self.wait, "{why}; try tomorrow, or add --wait");
        tracing::warn!("{why}; trying again in {} min", pause.as_secs().div_ceil(SECONDS_PER_MINUTE as u64));
        tokio::time::sleep(pause).await;
        Ok(())
    }

    /// Adds to the stored count, which a daemon may have raised in the meantime.
    async fn record(&self, now: Time, spent: u32) -> Result<()> {
        let today = now.date_naive();
        let mut writer = self.store.write().await?;
        let mut credits: Credits = writer.state(CREDITS).await?.unwrap_or_default();
        if credits.day < today {
            credits = Credits { day: today, spent: 0 };
        }
        credits.spent += spent;
        writer.set_state(CREDITS, &credits).await?;
        writer.commit().await
    }
}

fn rest_of_the_hour(now: Time) -> Duration {
    Duration::from_secs((SECONDS_PER_HOUR - now.timestamp() % SECONDS_PER_HOUR) as u64)
}
