//! Assesses and stores past hours, sending no messages.

use std::{path::PathBuf, time::Instant};

use anyhow::{Result, ensure};
use serde::Serialize;
use tokio::{
    sync::mpsc,
    task::{JoinSet, spawn_blocking},
};

use super::{
    assess_hours::{HourAssessor, RadarFiles},
    progress::Progress,
    rain::files::{RainFiles, ReadRain},
};
use crate::{
    base::{numeric::round_to, time::Hour, units::HOURS_PER_WEEK},
    config::Config,
    model::{
        assessment::{Assessed, Model, report::Assessment},
        rain::windows::{HOURS_AT_ONCE, RainSettings},
        roads::PreparedRoads,
    },
    sources::{
        radar::archive::Archive,
        weather::{self, WeatherHours},
    },
    store::{Store, assessments::PackedHour},
};

/// Hours are committed this many at a time.
const BATCH_HOURS: usize = 48;
/// Assessing may get this many runs of hours ahead of storing.
const RUNS_WAITING: usize = 1;
const SECONDS_DECIMALS: i32 = 3;

pub(crate) struct Settings {
    pub first: Hour,
    pub last: Hour,
    pub files: RainFiles,
    pub weather: Option<PathBuf>,
    /// Take only the weeks that no other replay has taken or finished.
    pub share: bool,
}

#[derive(Default, Serialize)]
pub(crate) struct Outcome {
    pub hours: usize,
    pub hours_without_data: usize,
    /// Left as they were stored, because they rest on radar that this replay lacks.
    pub hours_kept: usize,
    /// In a shared replay, left to another process or already done.
    pub hours_skipped: usize,
    pub expected_disruptions: f64,
    pub worst: Option<Worst>,
    pub seconds: f64,
}

#[derive(Serialize)]
pub(crate) struct Worst {
    pub hour: Hour,
    pub link: String,
    pub name: String,
    pub probability: f64,
}

impl Outcome {
    fn add(&mut self, Assessment { summary, links }: &Assessment) {
        self.hours += 1;
        match summary.network.expected_disruptions {
            Some(expected) => self.expected_disruptions += expected,
            None => self.hours_without_data += 1,
        }
        for link in links {
            let worst_so_far = self.worst.as_ref().map_or(0.0, |worst| worst.probability);
            if let Some(probability) = link.probability.filter(|&chance| chance > worst_so_far) {
                self.worst =
                    Some(Worst { hour: summary.hour, link: link.id.clone(), name: link.name.clone(), probability });
            }
        }
    }
}

pub(crate) async fn run<P: Progress>(store: &Store, config: &Config, settings: &Settings) -> Result<Outcome> {
    let started = Instant::now();
    // Nothing is stored unless all can be read.
    let (rain, weather) = read(store, settings).await?;
    let (version, _) = store.versions().await?;
    let network = store.network(version).await?;
    // Storing mostly waits on the database, so the roads are prepared meanwhile.
    let preparing = spawn_blocking(move || PreparedRoads::new(version, network));
    let archive = store_inputs(store, rain, weather).await?;
    let roads = preparing.await??;
    let curves = store.active_curves().await?;
    let hours: Vec<Hour> = settings.first.through(settings.last).collect();
    let mut replay = Replay {
        store,
        config,
        model: Model { roads: &roads, curves: &curves, rules: &config.alerts, hazards: &config.hazards },
        archive: archive.as_ref(),
        keep_radar_from: settings.last - config.retention.radar_hours,
        progress: P::start(hours.len(), "hours"),
        outcome: Outcome::default(),
    };
    if settings.share {
        replay.assess_free_weeks(&hours).await?;
    } else {
        replay.assess(settings.first, settings.last).await?;
    }
    Ok(Outcome { seconds: round_to(started.elapsed().as_secs_f64(), SECONDS_DECIMALS), ..replay.outcome })
}

/// What the files have for the period.
#[derive(Serialize)]
pub(crate) struct Rehearsal {
    pub hours: usize,
    pub gauges: usize,
    pub hours_with_readings: usize,
    pub hours_with_radar: usize,
    pub hours_with_weather: usize,
}

/// Reads the files as [`run`] does, and stores nothing.
pub(crate) async fn rehearse(store: &Store, settings: &Settings) -> Result<Rehearsal> {
    let Settings { first, last, .. } = *settings;
    let (mut rain, weather) = read(store, settings).await?;
    let (gauges, hours_with_readings) = rain.count_readings(first, last)?;
    Ok(Rehearsal {
        hours: first.through(last).count(),
        gauges,
        hours_with_readings,
        hours_with_radar: first.through(last).filter(|&hour| rain.has_frames(hour, hour)).count(),
        hours_with_weather: weather.len(),
    })
}

/// It is an error if the period has no data at all.
async fn read(store: &Store, settings: &Settings) -> Result<(ReadRain, WeatherHours)> {
    let Settings { first, last, ref files, .. } = *settings;
    let weather = match &settings.weather {
        Some(path) => weather::table::read(path, first..=last, &files.reader)?,
        None => Default::default(),
    };
    let rain = files.read(store, first, last).await?;
    ensure!(
        rain.has_any_from(first, last) || !weather.is_empty() || store.has_observations(first, last).await?,
        "there are no gauge readings, radar or weather from {first} to {last}, in the files given or in the store; \
         nothing was stored"
    );
    Ok((rain, weather))
}

/// Stores the gauges and the weather, and gives the radar's index.
async fn store_inputs(store: &Store, rain: ReadRain, weather: WeatherHours) -> Result<Option<Archive>> {
    let archive = rain.store(store).await?;
    let mut writer = store.write().await?;
    for (hour, points) in weather {
        writer.put_weather(hour, hour, &points).await?;
    }
    writer.commit().await?;
    Ok(archive)
}

struct Replay<'a, P> {
    store: &'a Store,
    config: &'a Config,
    model: Model<'a>,
    archive: Option<&'a Archive>,
    keep_radar_from: Hour,
    progress: P,
    outcome: Outcome,
}

impl<P: Progress> Replay<'_, P> {
    async fn assess_free_weeks(&mut self, hours: &[Hour]) -> Result<()> {
        for week in hours.chunk_by(|&one, &next| week_of(one) == week_of(next)) {
            let first = week[0];
            let last = week[week.len() - 1];
            let is_ours = self.store.claim_part(week_of(first)).await?;
            if is_ours && !is_done(self.store, first, last).await? {
                self.assess(first, last).await?;
            } else {
                self.outcome.hours_skipped += week.len();
                self.progress.advance(week.len());
            }
        }
        Ok(())
    }

    async fn assess(&mut self, first: Hour, last: Hour) -> Result<()> {
        let files = self.archive.map(|archive| RadarFiles { archive, keep_from: self.keep_radar_from });
        let rain = RainSettings { keep_weights: true, ..self.config.rain.settings() };
        let mut assessor = HourAssessor::starting_at(first, self.store, self.model, rain, files).await?;
        // Packing and writing take a third of the time, and fill the gaps that assessing leaves on the other cores.
        let (sender, receiver) = mpsc::channel(RUNS_WAITING);
        let mut storing = JoinSet::new();
        storing.spawn(store_hours(self.store.clone(), receiver));
        for hours in Vec::from_iter(first.through(last)).chunks(HOURS_AT_ONCE) {
            let assessed = assessor.assess_several(hours.len()).await?;
            for hour in &assessed {
                self.outcome.add(&hour.assessment);
            }
            // The receiver goes only if it has failed, which is reported below.
            if sender.send(assessed).await.is_err() {
                break;
            }
            self.progress.advance(hours.len());
        }
        drop(sender);
        for hours_kept in storing.join_all().await {
            self.outcome.hours_kept += hours_kept?;
        }
        Ok(())
    }
}

/// Gives the number of hours that were left as they were stored.
async fn store_hours(store: Store, mut assessed: mpsc::Receiver<Vec<Assessed>>) -> Result<usize> {
    let mut hours_kept = 0;
    let mut batch = Vec::new();
    while let Some(hours) = assessed.recv().await {
        for hour in hours {
            batch.push(PackedHour::new(&hour)?);
        }
        if batch.len() >= BATCH_HOURS {
            hours_kept += commit(&store, &batch).await?;
            batch.clear();
        }
    }
    Ok(hours_kept + commit(&store, &batch).await?)
}

/// Counted from 1970, so that replays of different periods agree on it.
fn week_of(hour: Hour) -> i64 {
    hour.0.div_euclid(HOURS_PER_WEEK)
}

/// Whether every hour is stored, some of them with data, and none has had its observations changed since.
async fn is_done(store: &Store, first: Hour, last: Hour) -> Result<bool> {
    let stored = store.summaries(first, last).await?;
    let is_whole = stored.len() as i64 == last - first + 1;
    let has_data = stored.iter().any(|hour| hour.network.wipw.is_some());
    Ok(is_whole && has_data && store.stale_hours(first, last).await?.is_empty())
}

/// Radar pictures are kept for a few days only, and an hour that had them must not be redone without.
/// Gives the number of such hours.
async fn commit(store: &Store, batch: &[PackedHour]) -> Result<usize> {
    let Some((first, last)) = batch.first().zip(batch.last()) else { return Ok(0) };
    let stored = store.summaries(first.summary.hour, last.summary.hour).await?;
    let had_radar = |hour: Hour| stored.iter().any(|stored| stored.hour == hour && stored.inputs.radar_used);
    let mut hours_kept = 0;
    let mut writer = store.write().await?;
    for packed in batch {
        if had_radar(packed.summary.hour) && !packed.summary.inputs.radar_used {
            hours_kept += 1;
        } else {
            writer.put_hour(packed).await?;
        }
    }
    writer.commit().await?;
    Ok(hours_kept)
}
