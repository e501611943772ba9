//! The alerts that the stored rain would have raised, under any version of the curves and the present settings.
//!
//! Each hour goes through the daemon's own hazards, signals and life cycle. Nothing is kriged, and nothing is stored.
//!
//! It differs from the daemon in these ways:
//!
//! - Each hour is seen once, with all the late data that it came to have, on the network that it was stored on.
//! - The chance by rain is the stored one if the hour had the same curves, and otherwise comes from the rounded rain.
//! - Wind, ice and snow are judged afresh from the stored weather. A day after that ends, their alerts are withdrawn.
//! - Watches come only from outlooks that the daemon issued with the same curves, since radar and forecasts are not
//!   kept.
//! - Live reports count in the network's index, but raise no alert and hold none.
//! - No alert stands at the start, though the two days before are assessed for the disruptions that still last.
//! - No feed alert is raised, and nobody acknowledges or silences anything.

mod catches;
pub(crate) mod findings;
mod ledger;
mod reassess;
pub(crate) mod report;
mod thresholds;

use std::sync::Arc;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use tokio::{
    sync::mpsc,
    task::{JoinSet, block_in_place},
};

use self::{
    catches::Catches,
    findings::Findings,
    ledger::Ledger,
    reassess::{Batch, Reassessor},
    thresholds::Ladder,
};
use super::{progress::Progress, reports::Overlay};
use crate::{
    base::{time::Hour, units::HOURS_PER_DAY},
    config::Config,
    model::{
        alerts::{
            Alert, Event,
            actions::remind_all,
            lifecycle::Step,
            relocation::relocate,
            signals::{Circumstances, Signal, signals},
        },
        assessment::{
            Model,
            report::{Assessment, REST_OF_DAY_H, Summary},
        },
        network::Network,
        rain::TWO_DAYS_H,
        roads::PreparedRoads,
    },
    store::{DEMO_START, Store},
};

/// A batch holds about this many segment-hours, whatever the size of the network.
const BATCH_SEGMENT_HOURS: usize = 220_000;
/// A longer break in the stored hours starts a new period, and the alerts of the last are withdrawn.
const LONGEST_BREAK_H: i64 = HOURS_PER_DAY;

pub(crate) struct Settings {
    pub first: Hour,
    pub last: Hour,
    /// Without one, the active version.
    pub curves_version: Option<i64>,
}

pub(crate) async fn run<P: Progress>(store: &Store, config: &Config, settings: &Settings) -> Result<Findings> {
    let &Settings { first, last, curves_version } = settings;
    let curves = match curves_version {
        Some(version) => store.curves(version).await?,
        None => store.active_curves().await?,
    };
    // Two days before are assessed too, for their rain, the disruptions that still last and the gaps that hold an alert.
    let stored = store.hours_with_rain(first - TWO_DAYS_H as i64, last).await?;
    let in_period = || stored.iter().map(|&(hour, _)| hour).filter(|&hour| hour >= first);
    ensure!(in_period().next().is_some(), "no rain is stored from {first} to {last}; run `trunkwatch replay` first");
    let fitted_hours = store.fit(curves.version).await?.map(|fit| fit.hours).unwrap_or_default();

    let progress = P::start(stored.len(), "hours");
    let mut trial = Trial {
        config,
        first,
        last: None,
        earlier: Vec::new(),
        alerts: Vec::new(),
        ledger: Ledger::default(),
        catches: Catches::new(store.incidents().await?, first, last, config.incidents.snap_m),
        ladder: Ladder::new(&config.alerts),
    };
    let mut network = store.current_network().await?;
    for on_one_network in stored.chunk_by(|(_, one), (_, next)| one == next) {
        let (first_hour, version) = on_one_network[0];
        let before = std::mem::replace(&mut network, store.network(version).await?);
        relocate(&mut trial.alerts, &before, &network);
        let roads = block_in_place(|| PreparedRoads::new(version, network.clone()))?;
        let model = Model { roads: &roads, curves: &curves, rules: &config.alerts, hazards: &config.hazards };
        let mut reassessor = Reassessor::starting_at(first_hour, store, model).await?;
        trial.catches.lay_on(&network);
        let overlay = Overlay::of_hours(store, config, first_hour, last).await?;
        let batches = on_one_network.chunks(BATCH_SEGMENT_HOURS.div_ceil(roads.segments.middles.len()));
        let spans = batches.map(|batch| (batch[0].0, batch[batch.len() - 1].0)).collect();
        let (_reading, mut read) = read_ahead(store.clone(), spans, version);
        // Each stage has parts that only one core can do, so one batch is played while the next is assessed.
        let mut assessed = Vec::new();
        while let Some(batch) = read.recv().await {
            let (next, ()) =
                block_in_place(|| rayon::join(|| reassessor.assess(batch?), || trial.play(assessed, &network)));
            assessed = next?;
            block_in_place(|| count_reports_in_the_index(&overlay, config, &roads, &mut assessed));
            progress.advance(assessed.len());
        }
        block_in_place(|| trial.play(assessed, &network));
    }
    let (latest_network, _) = store.versions().await?;
    let context = findings::Context {
        first,
        last,
        curves: (&curves).into(),
        hours_with_other_outlooks: store.outlooks_by_other_curves(first, last, curves.version).await?,
        hours_on_older_networks: stored
            .iter()
            .filter(|&&(hour, version)| hour >= first && version < latest_network)
            .count(),
        hours_fitted_on: in_period().filter(|&hour| fitted_hours.contains(hour)).count(),
        is_simulated: store.state::<Hour>(DEMO_START).await?.is_some(),
        network,
    };
    Ok(Findings::new(context, trial.ledger, &trial.catches, trial.ladder))
}

/// The reading stops when the set is dropped.
fn read_ahead(store: Store, spans: Vec<(Hour, Hour)>, version: i64) -> (JoinSet<()>, mpsc::Receiver<Result<Batch>>) {
    let (sender, receiver) = mpsc::channel(1);
    let mut reading = JoinSet::new();
    reading.spawn(async move {
        for (first, last) in spans {
            sender.send(Batch::read(&store, first, last, version).await).await.ok();
        }
    });
    (reading, receiver)
}

/// The network's alert then goes as the daemon's did. The links stay the model's own, since a report is no prediction.
fn count_reports_in_the_index(overlay: &Overlay, config: &Config, roads: &PreparedRoads, hours: &mut [Assessment]) {
    for hour in hours {
        let known = overlay.known_at(config.schedule.due(hour.summary.hour), roads);
        if !known.0.is_empty() {
            let mut as_published = hour.clone();
            known.lay_over(&mut as_published, roads);
            hour.summary.network = as_published.summary.network;
        }
    }
}

/// The alerts as they stand, and all that is being counted of them.
struct Trial<'a> {
    config: &'a Config,
    first: Hour,
    /// The hour that the alerts last met.
    last: Option<Hour>,
    /// The last day's hours.
    earlier: Vec<Summary>,
    alerts: Vec<Alert>,
    ledger: Ledger,
    catches: Catches,
    ladder: Ladder,
}

impl Trial<'_> {
    /// Takes the hours in order, after any that it has had.
    fn play(&mut self, assessments: Vec<Assessment>, network: &Arc<Network>) {
        self.earlier.extend(assessments.iter().map(|assessment| assessment.summary.clone()));
        let hours: Vec<&Assessment> = assessments.iter().filter(|hour| hour.summary.hour >= self.first).collect();
        let signals: Vec<Vec<Signal<'_>>> = hours.par_iter().map(|hour| self.signals(hour, network)).collect();
        for (assessment, signals) in hours.into_iter().zip(signals) {
            self.step(assessment, &signals, network);
        }
        let kept = self.earlier.len().min(REST_OF_DAY_H as usize);
        self.earlier.drain(..self.earlier.len() - kept);
        // Their many small parts take as long to free as the life cycle takes to run.
        assessments.into_par_iter().for_each(drop);
    }

    /// The health of a feed is not stored, and so no feed alert is raised.
    fn signals<'n>(&self, assessment: &'n Assessment, network: &'n Network) -> Vec<Signal<'n>> {
        let earlier = self.day_before(assessment.summary.hour);
        // The daemon holds an alert until its input is back. Here the input may simply have ended.
        let circumstances = Circumstances {
            earlier,
            forecasts_have_ended: !earlier.iter().chain([&assessment.summary]).any(|hour| hour.inputs.weather_used),
            outlooks_have_ended: assessment.links.iter().all(|link| link.outlook.is_none()),
            ..Circumstances::default()
        };
        signals(assessment, network, &self.config.alerts, &circumstances)
    }

    fn day_before(&self, hour: Hour) -> &[Summary] {
        let position = |hour: Hour| self.earlier.partition_point(|summary| summary.hour < hour);
        &self.earlier[position(hour - REST_OF_DAY_H)..position(hour)]
    }

    fn step(&mut self, assessment: &Assessment, signals: &[Signal<'_>], network: &Arc<Network>) {
        let hour = assessment.summary.hour;
        if let Some(last) = self.last.replace(hour)
            && hour - last > LONGEST_BREAK_H
        {
            let withdrawals = self.change_alerts(last + 1, &[], network);
            self.ledger.note_events(withdrawals);
            self.catches.end_spells();
        }
        let events = self.change_alerts(hour, signals, network);
        self.ledger.note_events(events);
        self.ledger.note_hour(assessment, &self.alerts, network);
        self.catches.note(assessment, &self.alerts);
        self.ladder.note(assessment, network);
    }

    fn change_alerts(&mut self, hour: Hour, signals: &[Signal<'_>], network: &Network) -> Vec<Event> {
        let now = self.config.schedule.due(hour);
        let step = Step { hour, now, network, rules: &self.config.alerts, exercise: false };
        let mut events = remind_all(&mut self.alerts, now, step.rules);
        events.extend(step.apply(&mut self.alerts, signals));
        self.alerts.retain(Alert::is_active);
        events
    }
}
