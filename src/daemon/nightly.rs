//! The nightly refit.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use chrono::{NaiveDate, NaiveTime};
use chrono_tz::Europe::London;

use super::state::DaemonState;
use crate::{base::time::Time, jobs::calibration, model::fragility::refit::RefitRecord};

/// The British date of the last night that had its refit.
const LAST_NIGHT: &str = "refit_night";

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
        let attempt = async {
            let config = daemon.config();
            // The first assessment comes first.
            if config.refit.enabled
                && daemon.snapshot().is_some()
                && is_due(night_at(daemon.clock.now(), config.refit.time), daemon.store.state(LAST_NIGHT).await?)
            {
                refit_tonight(&daemon).await?;
            }
            anyhow::Ok(())
        };
        let wait = attempt.await.map_or_else(
            |error| {
                tracing::error!("the nightly refit failed, and will be tried again: {error:#}");
                daemon.metrics.refit_failures.inc();
                Duration::from_secs(600)
            },
            |()| Duration::from_secs(3),
        );
        tokio::time::sleep(wait).await;
    }
}

/// It has one thread of its own, which leaves the cycle its threads, and it holds the database only to store its result.
pub(super) async fn refit_tonight(daemon: &DaemonState) -> Result<RefitRecord> {
    let (config, now) = (daemon.config(), daemon.clock.now());
    let pending = calibration::refit(&daemon.store, &config, config.refit.seed, 1).await?;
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

    /// The minutes from `start` at which a daemon that is up for three days refits, having refitted the night before.
    fn refits(start: &str, time: &str) -> Vec<i64> {
        let (start, time) = (parse_utc(start).unwrap(), time.parse().unwrap());
        let mut last = Some(night_at(start, time));
        let due = |minute: &i64| {
            let night = night_at(start + chrono::Duration::minutes(*minute), time);
            is_due(night, last) && last.replace(night).is_some()
        };
        (0..3 * 1440).filter(due).collect()
    }

    #[test]
    fn there_is_one_refit_on_the_nights_when_the_clocks_change() {
        assert_eq!(refits("2026-03-28", "01:30"), [90, 1440 + 60, 2880 + 30], "01:30 is skipped, so it runs at 02:00");
        assert_eq!(refits("2026-10-24", "01:30"), [30, 1440 + 30, 2880 + 90], "01:30 comes twice");
        assert!(is_due(NaiveDate::MAX, NaiveDate::from_ymd_opt(2026, 1, 1)), "missed nights are made up");
    }
}
