//! Radar frames, fetched from the Met Office or delivered to a folder.

use std::{path::Path, time::Duration};

use anyhow::{Result, bail};
use async_trait::async_trait;
use futures_util::StreamExt;
use tokio::{
    task::block_in_place,
    time::{Instant, timeout_at},
};

use super::{
    health::Health,
    poller::{BEHIND_H, Entry, Evidence, Poller, Round, Started},
};
use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::peak,
        time::{Hour, Time, rfc3339},
        words::{count, percent},
    },
    config::Config,
    daemon::state::DaemonState,
    model::{feed::Feed, radar::Frame},
    sources::{
        files::{Listing, walk},
        http::FeedError,
        radar::{
            self,
            feed::{Access, RadarFeed, times_in},
            folder::Folder,
        },
    },
};

const FEED: Feed =
    Feed { name: "radar", when_stale: "Rain comes from the gauges alone, and showers between them can be missed." };
pub(super) const ENTRY: Entry = Entry { feed: FEED, start, try_out: |config| Box::pin(try_out(config)) };

const FETCHES_AT_ONCE: usize = 3;
/// The feed is given up for this cycle after this many failures in a row, or this long.
const MOST_FAILURES: usize = 6;
const DEADLINE: Duration = Duration::from_secs(120);
/// A request that times out has used up more of the cycle's time than one that is refused.
const FAILURES_FOR_A_TIME_OUT: usize = 2;
/// As a share of the roads, this is about 10 km of the Scottish network.
const NOTABLE_HOLE: f64 = 0.003;
/// Wide enough for any radar's grid.
const EVERYWHERE_M: f64 = 1e7;

enum Supply {
    Feed(RadarFeed),
    Folder(Folder),
}

struct Radar {
    supply: Supply,
    health: Health,
}

fn start(config: &Config) -> Result<Started> {
    Ok(if config.radar.enabled { Started::WithCycle(Box::new(Radar::new(config)?)) } else { Started::Off })
}

async fn try_out(config: &Config) -> Result<Option<String>> {
    if !config.radar.enabled {
        return Ok(None);
    }
    if let Some(folder) = &config.radar.directory {
        return Ok(Some(format!("{} in {}", count(walk(folder)?.len(), "file"), folder.display())));
    }
    let feed = RadarFeed::new(&config.radar)?;
    let hour = Hour::completed_at(chrono::Utc::now());
    let everywhere = Bounds::around([Point::default()], EVERYWHERE_M);
    let mut access = Access::default();
    for time in (hour - 1).through(hour).flat_map(times_in).rev() {
        if access.note(feed.frame(time, everywhere).await?).is_some() {
            return Ok(Some(format!("read the frame for {}", rfc3339(time))));
        }
    }
    access.confirm(&feed, None).await?;
    bail!("there is no frame for the last two hours")
}

impl Radar {
    fn new(config: &Config) -> Result<Self> {
        let supply = match &config.radar.directory {
            Some(folder) => Supply::Folder(Folder::new(folder.clone())),
            None => Supply::Feed(RadarFeed::new(&config.radar)?),
        };
        Ok(Self { supply, health: Health::new(FEED) })
    }
}

#[async_trait]
impl Poller for Radar {
    fn health(&self) -> &Health {
        &self.health
    }

    async fn read(&mut self, round: &Round<'_>) -> Result<()> {
        let Supply::Feed(feed) = &self.supply else { return self.take_deliveries(round.daemon).await };
        if self.health.may_ask(round.daemon.clock.now()) {
            let outcome = download(feed, round).await?;
            self.health.note(round.daemon, outcome);
        }
        Ok(())
    }

    async fn take_deliveries(&mut self, daemon: &DaemonState) -> Result<()> {
        let Supply::Folder(folder) = &mut self.supply else { return Ok(()) };
        let arrivals = match block_in_place(|| folder.arrivals()) {
            Ok(arrivals) => arrivals,
            Err(error) => {
                // The folder is looked at every few seconds, so one fault is logged once and needs no early cycle.
                let error = FeedError::Reply(format!("{error:#}"));
                if !self.health.last_failed_with(&error) {
                    self.health.note(daemon, Err(error));
                }
                self.health.forgo_retry();
                return Ok(());
            }
        };
        self.health.note(daemon, Ok(()));
        for path in arrivals {
            // What could not be stored must be found again.
            take_file(daemon, &path).await.inspect_err(|_| folder.forget())?;
        }
        Ok(())
    }

    /// Frames that were delivered while the clock was ahead were passed over as too old.
    fn clock_has_gone_back(&mut self, config: &Config) -> Result<()> {
        *self = Self::new(config)?;
        Ok(())
    }

    fn trouble(&self, evidence: &Evidence<'_>) -> Option<String> {
        evidence.staleness(&self.health, |inputs| inputs.radar_used).or_else(|| {
            let cover = peak(evidence.last_two().map(|inputs| inputs.radar_cover));
            let on_these_roads =
                evidence.last_weeks.iter().filter(|hour| hour.network.version == evidence.now.network.version);
            let lost = peak(on_these_roads.map(|hour| hour.inputs.radar_cover)) - cover;
            (cover > 0.0 && lost >= NOTABLE_HOLE).then(|| format!("it has a hole over {} of the roads", percent(lost)))
        })
    }
}

/// Stores the frames of a delivered file that could still bear on an assessment.
async fn take_file(daemon: &DaemonState, path: &Path) -> Result<()> {
    let Listing { files, faults } = match Listing::of(path) {
        Ok(listing) => listing,
        Err(error) => {
            refused(daemon, &format!("{error:#}"));
            return Ok(());
        }
    };
    for fault in &faults {
        refused(daemon, fault);
    }
    let area = daemon.area_of_interest().await?;
    let oldest = daemon.clock.now() - chrono::Duration::hours(daemon.config().schedule.catch_up_hours + BEHIND_H);
    for source in files {
        for frame in block_in_place(|| radar::frames(&source, Some(&area))) {
            match frame {
                Ok(frame) if frame.time >= oldest => keep(daemon, &frame).await?,
                Ok(_) => {}
                Err(error) => refused(daemon, &format!("{error:#}")),
            }
        }
    }
    Ok(())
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
async fn download(feed: &RadarFeed, round: &Round<'_>) -> Result<Result<(), FeedError>> {
    let &Round { daemon, earliest, hour, area, .. } = round;
    let held = daemon.store.frame_times(earliest.start(), hour.end()).await?;
    let times = earliest.through(hour).flat_map(times_in).chain([hour.end()]);
    let missing: Vec<Time> = times.rev().filter(|time| !held.contains(time)).collect();
    let fetches: Vec<_> = missing.into_iter().map(|time| feed.frame(time, area)).collect();
    let mut replies = futures_util::stream::iter(fetches).buffered(FETCHES_AT_ONCE);

    let deadline = Instant::now() + DEADLINE;
    let mut brought_any = false;
    let mut failures = 0;
    let mut trouble = None;
    let mut access = Access::default();
    while failures < MOST_FAILURES {
        let Ok(reply) = timeout_at(deadline, replies.next()).await else {
            trouble = Some(FeedError::TimedOut);
            break;
        };
        match reply.map(|reply| reply.map(|answer| access.note(answer))) {
            None => break,
            // A frame that has not been published is no fault of the feed's.
            Some(Ok(None)) => failures = 0,
            Some(Ok(Some(frame))) => {
                keep(daemon, &frame).await?;
                brought_any = true;
                failures = 0;
            }
            Some(Err(limited @ FeedError::Limited { .. })) => return Ok(Err(limited)),
            Some(Err(error)) => {
                if let FeedError::Reply(why) = &error {
                    refused(daemon, why);
                }
                failures += if error == FeedError::TimedOut { FAILURES_FOR_A_TIME_OUT } else { 1 };
                trouble.get_or_insert(error);
            }
        }
    }
    let hour_is_held = times_in(hour).all(|time| held.contains(&time));
    Ok(match trouble {
        Some(error) if !brought_any && !hour_is_held => Err(error),
        _ => access.confirm(feed, held.iter().max().copied()).await,
    })
}
