//! SEPA's rain gauges, read within the day's allowance of credits.

use anyhow::{Context, Result};
use async_trait::async_trait;
use chrono::Timelike;

use super::{
    health::Health,
    poller::{Entry, Evidence, Poller, Round, Started},
};
use crate::{
    base::{
        time::{Hour, Time},
        words::count,
    },
    config::Config,
    daemon::state::DaemonState,
    model::{feed::Feed, rain::observations::HourlyReadings},
    sources::sepa::{CREDITS, Sepa},
};

const FEED: Feed = Feed { name: "sepa", when_stale: "Rain comes from the radar alone, where there is any." };
pub(super) const ENTRY: Entry = Entry { feed: FEED, start, try_out: |config| Box::pin(try_out(config)) };

/// In the store's state: when the list of gauges was read, how many it had, and the last hour that a request for
/// readings has covered.
const LISTED_AT: &str = "sepa_listed_at";
const LISTED_GAUGES: &str = "sepa_listed_gauges";
const READ_THROUGH: &str = "sepa_read_through";
/// How long the list of gauges is good for, and how long once gauges that are not on it have reported.
const LIST_LASTS_H: i64 = 24;
const DOUBTED_LIST_LASTS_H: i64 = 3;
/// An hour has data if it has more than one in this many of the gauges of the day's best hour.
const DATA_AT_ONE_GAUGE_IN: usize = 4;
/// Gauges that fade away slowly are missed when under one in this many is left, of those listed or lately heard.
const FADED_AT_ONE_GAUGE_IN: usize = 2;
/// The allowance is renewed at midnight UTC.
const LAST_HOUR_OF_DAY: u32 = 23;

struct Gauges {
    sepa: Sepa,
    health: Health,
    list_is_doubted: bool,
    listed: Option<usize>,
}

fn start(config: &Config) -> Result<Started> {
    if !config.sepa.enabled {
        return Ok(Started::Off);
    }
    let gauges =
        Gauges { sepa: Sepa::new(&config.sepa)?, health: Health::new(FEED), list_is_doubted: false, listed: None };
    Ok(Started::WithCycle(Box::new(gauges)))
}

async fn try_out(config: &Config) -> Result<Option<String>> {
    if !config.sepa.enabled {
        return Ok(None);
    }
    let mut sepa = Sepa::new(&config.sepa)?;
    let now = chrono::Utc::now();
    let stations = sepa.stations(now).await?;
    let hour = Hour::completed_at(now);
    let values = sepa.values(now, &stations, hour - 2, hour).await?;
    let reporting = most_reporting(&values.hours).context("no gauge has reported in the last three hours")?;
    Ok(Some(format!("{} listed, {reporting} reporting", count(stations.len(), "gauge"))))
}

fn most_reporting(hours: &HourlyReadings) -> Option<usize> {
    hours.values().map(Vec::len).max()
}

/// An hour counts as read once half as many gauges have it as have the best hour.
fn last_hour_read(hours: &HourlyReadings) -> Option<Hour> {
    let most = most_reporting(hours)?;
    hours.iter().rfind(|(_, gauges)| gauges.len() * 2 >= most).map(|(&hour, _)| hour)
}

impl Gauges {
    /// Whether one more request still leaves enough for one in each hour that is left of the day.
    fn can_spare_a_look(&mut self, now: Time, stations: usize, reread_hours: i64) -> bool {
        let usual_cost = self.sepa.cost(stations, reread_hours);
        let reserved = usual_cost * (LAST_HOUR_OF_DAY - now.hour());
        self.sepa.credits_left(now).saturating_sub(reserved) >= usual_cost
    }

    /// The oldest hours are given up first, and `last` never is.
    fn first_affordable(&mut self, now: Time, stations: usize, wanted: Hour, last: Hour) -> Hour {
        let credits = self.sepa.credits_left(now);
        let mut first = wanted;
        while first < last && self.sepa.cost(stations, last - first + 1) > credits {
            first = first + 1;
        }
        first
    }
}

#[async_trait]
impl Poller for Gauges {
    fn health(&self) -> &Health {
        &self.health
    }

    /// A failure leaves the stored list.
    async fn list_places(&mut self, daemon: &DaemonState) -> Result<()> {
        let (store, now) = (&daemon.store, daemon.clock.now());
        self.sepa.credits = store.state(CREDITS).await?.unwrap_or_default();
        self.listed = store.state(LISTED_GAUGES).await?;
        let lasts_h = if self.list_is_doubted { DOUBTED_LIST_LASTS_H } else { LIST_LASTS_H };
        let listed_at: Option<Time> = store.state(LISTED_AT).await?;
        let is_fresh = listed_at.is_some_and(|listed| (now - listed).num_hours().abs() < lasts_h);
        if is_fresh || !self.health.may_ask(now) {
            return Ok(());
        }
        let listed = self.sepa.stations(now).await;
        let mut writer = store.write().await?;
        match listed {
            Ok(stations) => {
                writer.put_stations(&stations).await?;
                writer.set_state(LISTED_AT, &now).await?;
                writer.set_state(LISTED_GAUGES, self.listed.insert(stations.len())).await?;
            }
            Err(error) => self.health.note(daemon, Err(error)),
        }
        writer.set_state(CREDITS, &self.sepa.credits).await?;
        writer.commit().await
    }

    async fn read(&mut self, round: &Round<'_>) -> Result<()> {
        let &Round { daemon, earliest, hour, ref stations, .. } = round;
        let (now, config) = (daemon.clock.now(), daemon.config());
        if stations.is_empty() || !self.health.may_ask(now) {
            return Ok(());
        }
        let reread_hours = config.sepa.reread_hours;
        let read_through: Option<Hour> = daemon.store.state(READ_THROUGH).await?;
        let can_spare_a_look = self.can_spare_a_look(now, stations.len(), reread_hours);
        if read_through == Some(hour) && !can_spare_a_look {
            return Ok(());
        }
        // Readings come late and nulls get filled, so the hours before the last one read are read again.
        let wanted = read_through.map_or(earliest, |last| (last + 1).min(hour) - (reread_hours - 1));
        let wanted = wanted.max(hour - config.schedule.catch_up_hours);
        let first = self.first_affordable(now, stations.len(), wanted, hour);
        let values = self.sepa.values(now, stations, first, hour).await;

        let mut writer = daemon.store.write().await?;
        if let Ok(values) = &values {
            self.list_is_doubted = values.has_strangers;
            writer.merge_readings(&values.hours).await?;
            writer.drop_readings(&values.blanks).await?;
            // Hours that could not be afforded must be asked for again.
            if let Some(last) = last_hour_read(&values.hours).filter(|_| first == wanted) {
                writer.set_state(READ_THROUGH, &last).await?;
            }
        }
        writer.set_state(CREDITS, &self.sepa.credits).await?;
        writer.commit().await?;
        daemon.metrics.sepa_credits.set(self.sepa.credits.spent.into());
        self.health.note(daemon, values.map(drop));
        Ok(())
    }

    fn trouble(&self, evidence: &Evidence<'_>) -> Option<String> {
        let most = evidence.earlier.iter().map(|hour| hour.inputs.gauges_used).max().unwrap_or(0);
        evidence.staleness(&self.health, |inputs| inputs.gauges_used * DATA_AT_ONE_GAUGE_IN > most).or_else(|| {
            let reporting = evidence.last_two().map(|inputs| inputs.gauges_used).max()?;
            let usual = evidence.last_weeks.iter().map(|hour| hour.inputs.gauges_used).chain(self.listed).max()?;
            let has_faded = reporting * FADED_AT_ONE_GAUGE_IN < usual;
            has_faded.then(|| format!("only {reporting} of its {usual} gauges are giving readings"))
        })
    }
}
