//! `trunkwatch replay`

use std::{path::PathBuf, time::Instant};

use anyhow::{Result, ensure};
use serde::Serialize;

use super::{Context, Period, output::Progress};
use crate::{
    base::{
        time::Hour,
        words::{count, percent},
    },
    jobs::assess_hours::{HourAssessor, REACH_BACK_H, RadarFiles},
    model::{
        assessment::{Model, report::Assessment},
        roads::PreparedRoads,
    },
    sources::{gauges::GaugeFiles, places, radar::archive::Archive, weather},
    store::{Store, assessments::PackedHour},
};

/// Hours are committed this many at a time.
const BATCH: usize = 12;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    period: Period,
    #[command(flatten)]
    files: RainFiles,
    /// A table of time, a place, and any of temperature_2m, temperature_1000m and gust_ms
    #[arg(long, value_name = "FILE")]
    weather: Option<PathBuf>,
    /// Share the period, week by week, with other replays on the same PostgreSQL; weeks already stored are skipped
    #[arg(long)]
    share: bool,
}

#[derive(clap::Args)]
pub(super) struct RainFiles {
    /// A table of stations and their places [default: those already stored]
    #[arg(long, value_name = "FILE")]
    pub stations: Option<PathBuf>,
    /// Gauge totals: a table, a folder or a tar
    #[arg(long, value_name = "PATH")]
    pub gauges: Option<PathBuf>,
    /// NIMROD or ODIM frames: a file, a folder or a tar
    #[arg(long, value_name = "PATH")]
    pub radar: Option<PathBuf>,
}

impl RainFiles {
    /// Stores the gauges that bear on the hours `first` to `last`, and indexes the radar. Nothing is stored unless all can be read.
    pub(super) async fn load(
        &self,
        context: &Context,
        store: &Store,
        first: Hour,
        last: Hour,
    ) -> Result<Option<Archive>> {
        let wanted = first - REACH_BACK_H..=last;
        let given = self.stations.as_deref().map(places::stations).transpose()?.unwrap_or_default();
        let mut stations = store.stations().await?;
        stations.retain(|stored| given.iter().all(|station| station.id != stored.id));
        stations.extend(given.iter().cloned());
        ensure!(
            self.gauges.is_none() || !stations.is_empty(),
            "no stations are stored yet, so --gauges needs --stations"
        );
        let gauges = self
            .gauges
            .as_deref()
            .map(|path| GaugeFiles::read(path, &stations, wanted.clone(), context.options.date_order))
            .transpose()?;
        let archive = self.radar.as_deref().map(|path| Archive::index(path, wanted)).transpose()?;

        let mut writer = store.write().await?;
        let stored = writer.put_stations(&given).await?;
        writer.commit().await?;
        let numbers: Vec<usize> =
            stations.iter().filter_map(|station| stored.iter().position(|stored| stored.id == station.id)).collect();
        if let Some(mut gauges) = gauges {
            while let Some(mut week) = gauges.next_week()? {
                week.values_mut().flatten().for_each(|(station, _)| *station = numbers[*station]);
                let mut writer = store.write().await?;
                writer.merge_readings(&week).await?;
                writer.commit().await?;
            }
        }
        Ok(archive)
    }
}

#[derive(Default, Serialize)]
struct Outcome {
    hours: usize,
    hours_without_data: usize,
    /// Left as they were stored, because they rest on radar that this replay lacks.
    hours_kept: usize,
    /// With `--share`, left to another process or already done.
    hours_skipped: usize,
    expected_disruptions: f64,
    worst: Option<Worst>,
    seconds: f64,
}

#[derive(Serialize)]
struct Worst {
    hour: Hour,
    link: String,
    name: String,
    probability: f64,
}

impl Outcome {
    fn add(&mut self, Assessment { summary, links }: &Assessment) {
        let expected = summary.network.expected_disruptions;
        self.hours += 1;
        self.hours_without_data += usize::from(expected.is_none());
        self.expected_disruptions += expected.unwrap_or(0.0);
        for link in links {
            let worst_so_far = self.worst.as_ref().map_or(0.0, |worst| worst.probability);
            if let Some(probability) = link.probability.filter(|&chance| chance > worst_so_far) {
                self.worst =
                    Some(Worst { hour: summary.hour, link: link.id.clone(), name: link.name.clone(), probability });
            }
        }
    }
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let (first, last) = args.period.checked()?;
    let store = context.store().await?;
    let started = Instant::now();
    let weather = args
        .weather
        .as_deref()
        .map(|path| weather::table::read(path, first..=last, context.options.date_order))
        .transpose()?;
    let archive = args.files.load(context, &store, first, last).await?;
    let mut writer = store.write().await?;
    for (hour, points) in weather.unwrap_or_default() {
        writer.put_weather(hour, hour, &points).await?;
    }
    writer.commit().await?;
    assess(context, &store, (first, last), archive.as_ref(), started, args.share).await
}

/// Whether every hour is stored, some of them with data, and none has had its observations changed since.
async fn is_done(store: &Store, first: Hour, last: Hour) -> Result<bool> {
    let stored = store.summaries(first, last).await?;
    Ok(stored.len() as i64 == last - first + 1
        && stored.iter().any(|hour| hour.network.wipw.is_some())
        && store.stale_hours(first, last).await?.is_empty())
}

/// Assesses and stores the hours, and prints what came of it.
pub(super) async fn assess(
    context: &Context,
    store: &Store,
    (first, last): (Hour, Hour),
    archive: Option<&Archive>,
    started: Instant,
    share: bool,
) -> Result<()> {
    let (config, (version, _)) = (&context.config, store.versions().await?);
    let (roads, curves) = (PreparedRoads::new(version, store.network(version).await?)?, store.active_curves().await?);
    let model = Model { roads: &roads, curves: &curves, rules: &config.alerts, hazards: &config.hazards };
    let files = || archive.map(|archive| RadarFiles { archive, keep_from: last - config.retention.radar_hours });
    let progress = Progress::new((last - first + 1) as u64, "hours");
    let (mut outcome, mut batch) = (Outcome::default(), Vec::new());
    let week = |hour: Hour| if share { hour.0.div_euclid(168) } else { 0 };
    for part in first.through(last).collect::<Vec<_>>().chunk_by(|a, b| week(*a) == week(*b)) {
        let (first, last) = (part[0], part[part.len() - 1]);
        if share && (!store.claim_part(week(first)).await? || is_done(store, first, last).await?) {
            outcome.hours_skipped += part.len();
            progress.advance(part.len() as u64);
            continue;
        }
        let mut assessor = HourAssessor::starting_at(first, store, model, config.rain.settings(), files()).await?;
        for &hour in part {
            let assessed = assessor.assess_next().await?;
            outcome.add(&assessed.assessment);
            // Radar pictures are kept for a few days only, and an hour that had them must not be redone without.
            let had_radar = store.summaries(hour, hour).await?.iter().any(|stored| stored.inputs.radar_used);
            if had_radar && !assessed.assessment.summary.inputs.radar_used {
                outcome.hours_kept += 1;
            } else {
                batch.push(PackedHour::new(&assessed)?);
            }
            if batch.len() == BATCH || hour == last {
                let mut writer = store.write().await?;
                for packed in batch.drain(..) {
                    writer.put_hour(&packed).await?;
                }
                writer.commit().await?;
            }
            progress.advance(1);
        }
    }
    drop(progress);
    store.close().await;
    if outcome.hours_skipped > 0 {
        eprintln!("{} were already stored, or are left to other replays", count(outcome.hours_skipped, "hour"));
    }
    if outcome.hours_kept > 0 {
        tracing::warn!(
            "{} stay as they were stored, since they rest on radar that was not given; add --radar",
            count(outcome.hours_kept, "hour")
        );
    } else if outcome.hours > 0 && outcome.hours_without_data == outcome.hours {
        tracing::warn!(
            "no road has rain data in these hours, so every link is unknown; check the period and the stations' places"
        );
    }
    outcome.seconds = crate::base::numeric::round_to(started.elapsed().as_secs_f64(), 3);
    context.print(&outcome, |Outcome { hours, hours_without_data, expected_disruptions, worst, seconds, .. }| {
        let worst = worst.as_ref().map(|worst| format!("The worst was {} at {}: {}.", worst.name, worst.hour, percent(worst.probability)));
        let hours = count(*hours, "hour");
        format!("Stored {hours} in {seconds:.1} s, {hours_without_data} without data. {expected_disruptions:.2} disruptions were expected.\n{}", worst.unwrap_or_default())
    })
}
