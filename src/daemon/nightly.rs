//! The nightly refit.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use chrono::{NaiveDate, NaiveTime};
use chrono_tz::Europe::London;

use super::state::DaemonState;
use crate::{base::time::Time, jobs::calibration, model::fragility::refit::RefitRecord};

/// The British date of the last night that had its refit.
const LAST_NIGHT: &str = "refit_night";
/// How often to ask whether a refit is due.
const LOOK_EVERY: Duration = Duration::from_secs(3);
const RETRY_AFTER: Duration = Duration::from_secs(600);
/// One thread of its own, which leaves the cycle its threads.
const REFIT_THREADS: usize = 1;

/// The latest night whose time has come. Going by dates means that a clock time that happens twice, or not
/// at all, still gives one refit, and that any number of missed nights are made up by one.
fn night_at(now: Time, time: NaiveTime) -> NaiveDate {
    let local = now.with_timezone(&London).naive_local();
    if local.time() >= time { local.date() } else { local.date() - chrono::Days::new(1) }
}

fn is_due(night: NaiveDate, last: Option<NaiveDate>) -> bool {
    // Only a clock that was wrong can have left a date more than a day ahead.
    last.is_none_or(|last| night > last || (last - night).num_days() > 1)
}

pub(super) async fn keep_refitting(daemon: Arc<DaemonState>) {
    loop {
        let wait = match refit_if_due(&daemon).await {
            Ok(()) => LOOK_EVERY,
            Err(error) => {
                tracing::error!("the nightly refit failed, and will be tried again: {error:#}");
                daemon.metrics.refit_failures.inc();
                RETRY_AFTER
            }
        };
        tokio::time::sleep(wait).await;
    }
}

async fn refit_if_due(daemon: &DaemonState) -> Result<()> {
    let config = daemon.config();
    // The first assessment comes first.
    if !config.refit.enabled || daemon.snapshot().is_none() {
        return Ok(());
    }
    let night = night_at(daemon.clock.now(), config.refit.time);
    if is_due(night, daemon.store.state(LAST_NIGHT).await?) {
        refit_tonight(daemon).await?;
    }
    Ok(())
}

/// It holds the database only to store its result.
pub(super) async fn refit_tonight(daemon: &DaemonState) -> Result<RefitRecord> {
    let config = daemon.config();
    let now = daemon.clock.now();
    let pending = calibration::refit(&daemon.store, &config, config.refit.seed, REFIT_THREADS).await?;
    let mut writer = daemon.store.write().await?;
    let record = pending.store(&mut writer, now).await?;
    writer.set_state(LAST_NIGHT, &night_at(now, config.refit.time)).await?;
    writer.commit().await?;
    tracing::info!(version = record.version, activated = record.activated, "refit: {}", record.reason);
    Ok(record)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::parse_utc;

    /// In minutes.
    const DAY: i64 = 1440;

    /// The minutes from `start` at which a daemon that is up for three days refits, having refitted the night before.
    fn refits(start: &str, time: &str) -> Vec<i64> {
        let start = parse_utc(start).unwrap();
        let time = time.parse().unwrap();
        let mut last = night_at(start, time);
        let mut minutes = Vec::new();
        for minute in 0..3 * DAY {
            let night = night_at(start + chrono::Duration::minutes(minute), time);
            if is_due(night, Some(last)) {
                last = night;
                minutes.push(minute);
            }
        }
        minutes
    }

    #[test]
    fn there_is_one_refit_on_the_nights_when_the_clocks_change() {
        assert_eq!(
            refits("2026-03-28", "01:30"),
            [90, DAY + 60, 2 * DAY + 30],
            "01:30 is skipped, so it runs at 02:00"
        );
        assert_eq!(refits("2026-10-24", "01:30"), [30, DAY + 30, 2 * DAY + 90], "01:30 comes twice");
        assert!(is_due(NaiveDate::MAX, NaiveDate::from_ymd_opt(2026, 1, 1)), "missed nights are made up");
    }
}
