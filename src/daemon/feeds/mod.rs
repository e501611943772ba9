//! Fetching what is missing from each feed into the store. A feed's failure is noted and never stops a cycle.

pub(crate) mod incidents;

use std::time::Duration;

use anyhow::Result;
use chrono::Timelike;
use futures_util::StreamExt;
use tokio::task::block_in_place;

use super::state::DaemonState;
use crate::{
    base::{
        geo::{Bounds, Point},
        time::{Hour, Time},
    },
    config::Config,
    model::{hazards::wind::Bridge, radar::Frame, rain::observations::Station},
    sources::{
        files::Listing,
        http::FeedError,
        radar,
        radar::{
            feed::{RadarFeed, times_in},
            folder::Folder,
        },
        sepa::{CREDITS, Sepa},
        weather::open_meteo::{MOST_POINTS, OpenMeteo},
    },
};

const LISTED_AT: &str = "sepa_listed_at";
/// The last hour that a request for readings has covered.
const READ_THROUGH: &str = "sepa_read_through";
/// The hours behind an assessment that are fetched for its longest window.
const BEHIND_H: i64 = 24;

const RADAR_AT_ONCE: usize = 3;
/// The radar feed is given up for this cycle after this many failures in a row, or this long.
const RADAR_FAILURES: usize = 6;
const RADAR_DEADLINE: Duration = Duration::from_secs(120);

/// How a feed's last poll went, and when it may be asked again.
#[derive(Default)]
pub(crate) struct Health {
    pub error: Option<String>,
    failures: u32,
    quiet_until: Option<Time>,
    /// When to try again ahead of the schedule.
    pub retry_at: Option<Time>,
}

impl Health {
    pub(super) fn may_ask(&self, now: Time) -> bool {
        // The upper bound keeps a clock that was set back from silencing a feed.
        self.quiet_until.is_none_or(|until| now >= until || until - now > chrono::Duration::hours(6))
    }

    /// Logs and counts a poll. Retries come after 1, 2, 4 and 8 minutes, and a refusal for the rate is respected.
    pub(super) fn note(&mut self, feed: &str, daemon: &DaemonState, outcome: Result<(), FeedError>) {
        let now = daemon.clock.now();
        daemon.metrics.polled(feed, outcome.is_ok());
        let Err(error) = outcome else {
            *self = Self::default();
            return;
        };
        tracing::warn!("the {feed} feed: {error}");
        self.retry_at = (self.failures < 4).then(|| now + chrono::Duration::minutes(1 << self.failures));
        if let FeedError::Limited { retry_after } = error {
            let wait = retry_after
                .unwrap_or(Duration::from_secs(600 << self.failures.min(2)))
                .min(Duration::from_secs(6 * 3600));
            (self.quiet_until, self.retry_at) = (Some(now + wait), None);
        }
        self.failures += 1;
        self.error = Some(error.to_string());
    }
}

/// The first hour worth fetching for an assessment of `hour`, given the last that was published.
pub(super) fn earliest(config: &Config, hour: Hour, published: Option<Hour>) -> Hour {
    (published.map_or(hour, |last| last + 1).min(hour - BEHIND_H)).max(hour - config.schedule.catch_up_hours)
}

pub(super) struct Gauges {
    sepa: Sepa,
    pub health: Health,
    relist: bool,
}

impl Gauges {
    pub(super) fn new(config: &Config) -> Result<Self> {
        Ok(Self { sepa: Sepa::new(&config.sepa)?, health: Health::default(), relist: false })
    }

    /// Reads the list of gauges once a day, and sooner if unlisted ones have reported. A failure leaves the stored list.
    pub(super) async fn list(&mut self, daemon: &DaemonState) -> Result<()> {
        let (store, now) = (&daemon.store, daemon.clock.now());
        self.sepa.credits = store.state(CREDITS).await?.unwrap_or_default();
        let listed_at: Option<Time> = store.state(LISTED_AT).await?;
        let fresh = listed_at.is_some_and(|listed| (now - listed).num_hours().abs() < if self.relist { 3 } else { 24 });
        if fresh || !self.health.may_ask(now) {
            return Ok(());
        }
        let listed = self.sepa.stations(now).await;
        let mut writer = store.write().await?;
        match listed {
            Ok(stations) => {
                writer.put_stations(&stations).await?;
                writer.set_state(LISTED_AT, &now).await?;
            }
            Err(error) => self.health.note("sepa", daemon, Err(error)),
        }
        writer.set_state(CREDITS, &self.sepa.credits).await?;
        writer.commit().await
    }

    pub(super) async fn read(
        &mut self,
        daemon: &DaemonState,
        stations: &[Station],
        earliest: Hour,
        hour: Hour,
    ) -> Result<()> {
        let (store, now, config) = (&daemon.store, daemon.clock.now(), daemon.config());
        if stations.is_empty() || !self.health.may_ask(now) {
            return Ok(());
        }
        // Readings come late and nulls get filled, so the hours before the last one read are read again.
        let read_through: Option<Hour> = store.state(READ_THROUGH).await?;
        let usual_cost = self.sepa.cost(stations.len(), config.sepa.reread_hours);
        let spare = self.sepa.credits_left(now).saturating_sub(usual_cost * (23 - now.hour()));
        if read_through == Some(hour) && spare < usual_cost {
            return Ok(());
        }
        let mut first = read_through
            .map_or(earliest, |last| (last + 1).min(hour) - (config.sepa.reread_hours - 1))
            .max(hour - config.schedule.catch_up_hours);
        let wanted_first = first;
        while first < hour && self.sepa.cost(stations.len(), hour - first + 1) > self.sepa.credits_left(now) {
            first = first + 1;
        }
        let values = self.sepa.values(now, stations, first, hour).await;
        let mut writer = store.write().await?;
        if let Ok(values) = &values {
            self.relist = values.has_strangers;
            writer.merge_readings(&values.hours).await?;
            // An hour counts as read once half as many gauges have it as have the best hour, and none was skipped before it.
            let most = values.hours.values().map(Vec::len).max().unwrap_or(0);
            if let Some((last, _)) =
                values.hours.iter().rfind(|(_, gauges)| first == wanted_first && gauges.len() * 2 >= most)
            {
                writer.set_state(READ_THROUGH, last).await?;
            }
        }
        writer.set_state(CREDITS, &self.sepa.credits).await?;
        writer.commit().await?;
        daemon.metrics.sepa_credits.set(self.sepa.credits.spent.into());
        self.health.note("sepa", daemon, values.map(drop));
        Ok(())
    }
}

pub(super) struct Weather {
    model: OpenMeteo,
    pub health: Health,
}

impl Weather {
    pub(super) fn new(config: &Config) -> Result<Self> {
        Ok(Self { model: OpenMeteo::new(&config.weather)?, health: Health::default() })
    }

    /// Once an hour, for the middle of each region and for each bridge.
    pub(super) async fn read(&mut self, daemon: &DaemonState, regions: &[Point], hour: Hour) -> Result<()> {
        if daemon.store.weather(hour).await?.is_some_and(|held| held.issued == hour)
            || !self.health.may_ask(daemon.clock.now())
        {
            return Ok(());
        }
        let bridges: Vec<Point> =
            daemon.config().wind.bridges.iter().filter_map(Bridge::place).take(MOST_POINTS / 4).collect();
        let thinned = regions.iter().copied().step_by(regions.len().div_ceil(MOST_POINTS - bridges.len()).max(1));
        let lacks_now = || FeedError::Reply("the forecast does not have this hour".into());
        let forecast = self.model.forecast(&thinned.chain(bridges).collect::<Vec<_>>()).await;
        let forecast = forecast.and_then(|hours| if hours.contains_key(&hour) { Ok(hours) } else { Err(lacks_now()) });
        if let Ok(hours) = &forecast {
            let mut writer = daemon.store.write().await?;
            for (&ahead, points) in hours.range(hour..=hour + 26) {
                writer.put_weather(ahead, hour, points).await?;
            }
            writer.commit().await?;
        }
        self.health.note("weather", daemon, forecast.map(drop));
        Ok(())
    }
}

enum Supply {
    Feed(RadarFeed),
    Folder(Folder),
}

pub(super) struct Radar {
    supply: Supply,
    pub health: Health,
}

impl Radar {
    pub(super) fn new(config: &Config) -> Result<Self> {
        let supply = match &config.radar.directory {
            Some(folder) => Supply::Folder(Folder::new(folder.clone())),
            None => Supply::Feed(RadarFeed::new(&config.radar)?),
        };
        Ok(Self { supply, health: Health::default() })
    }

    pub(super) async fn read(&mut self, daemon: &DaemonState, area: Bounds, earliest: Hour, hour: Hour) -> Result<()> {
        let outcome = match &self.supply {
            Supply::Folder(_) => return self.watch(daemon, area).await,
            Supply::Feed(_) if !self.health.may_ask(daemon.clock.now()) => return Ok(()),
            Supply::Feed(feed) => download(feed, daemon, area, earliest, hour).await?,
        };
        self.health.note("radar", daemon, outcome);
        Ok(())
    }

    /// Takes in what has been delivered to the folder, if there is one.
    pub(super) async fn watch(&mut self, daemon: &DaemonState, area: Bounds) -> Result<()> {
        let Supply::Folder(folder) = &mut self.supply else { return Ok(()) };
        let arrivals =
            match block_in_place(|| folder.arrivals()).map_err(|error| FeedError::Reply(format!("{error:#}"))) {
                Err(error) if self.health.error == Some(error.to_string()) => return Ok(()),
                listed => {
                    self.health.note("radar", daemon, listed.as_ref().map(drop).map_err(Clone::clone));
                    listed.unwrap_or_default()
                }
            };
        let oldest = daemon.clock.now() - chrono::Duration::hours(daemon.config().schedule.catch_up_hours + BEHIND_H);
        for path in arrivals {
            let Listing { files, faults } = Listing::of(&path)
                .unwrap_or_else(|error| Listing { files: Vec::new(), faults: vec![format!("{error:#}")] });
            faults.iter().for_each(|fault| refused(daemon, fault));
            for source in files {
                for frame in block_in_place(|| radar::frames(&source, Some(&area))) {
                    match frame {
                        Ok(frame) if frame.time >= oldest => {
                            keep(daemon, &frame).await.inspect_err(|_| folder.forget())?
                        }
                        Ok(_) => {}
                        Err(error) => refused(daemon, &format!("{error:#}")),
                    }
                }
            }
        }
        Ok(())
    }
}

fn refused(daemon: &DaemonState, why: &str) {
    tracing::warn!("radar: {why}");
    daemon.metrics.radar_refused.inc();
}

async fn keep(daemon: &DaemonState, frame: &Frame) -> Result<()> {
    let mut writer = daemon.store.write().await?;
    writer.put_frame(frame).await?;
    writer.commit().await
}

/// Fetches the missing frames, newest first. The poll has failed if it brought none and something went wrong.
async fn download(
    feed: &RadarFeed,
    daemon: &DaemonState,
    area: Bounds,
    earliest: Hour,
    hour: Hour,
) -> Result<Result<(), FeedError>> {
    let held = daemon.store.frame_times(earliest.start(), hour.end()).await?;
    let wanted: Vec<Time> = earliest
        .through(hour)
        .flat_map(times_in)
        .chain([hour.end()])
        .rev()
        .filter(|time| !held.contains(time))
        .collect();
    let fetches: Vec<_> = wanted.into_iter().map(|time| feed.frame(time, area)).collect();
    let mut replies = futures_util::stream::iter(fetches).buffered(RADAR_AT_ONCE);
    let deadline = tokio::time::Instant::now() + RADAR_DEADLINE;
    let (mut brought, mut failures, mut trouble) = (false, 0, None);
    while failures < RADAR_FAILURES {
        match tokio::time::timeout_at(deadline, replies.next()).await {
            Ok(None) => break,
            Ok(Some(Ok(None))) => failures = 0,
            Ok(Some(Ok(Some(frame)))) => {
                keep(daemon, &frame).await?;
                (brought, failures) = (true, 0);
            }
            Ok(Some(Err(limited @ FeedError::Limited { .. }))) => return Ok(Err(limited)),
            Ok(Some(Err(error))) => {
                if let FeedError::Reply(why) = &error {
                    refused(daemon, why);
                }
                failures += if error == FeedError::TimedOut { 2 } else { 1 };
                trouble.get_or_insert(error);
            }
            Err(_) => (failures, trouble) = (RADAR_FAILURES, Some(FeedError::TimedOut)),
        }
    }
    let hour_is_held = times_in(hour).all(|time| held.contains(&time));
    Ok(trouble.filter(|_| !brought && !hour_is_held).map_or(Ok(()), Err))
}
