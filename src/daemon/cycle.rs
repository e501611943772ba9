//! One cycle: fetch, assess every hour that is missing or stale, then commit the latest with its alerts.

use std::{sync::Arc, time::Instant};

use anyhow::Result;
use tokio::task::block_in_place;

use super::{
    feeds::{Evidence, Feeds, USUAL_OVER_H, Watcher},
    state::{DaemonState, log_events},
};
use crate::{
    base::time::{Hour, Time},
    jobs::{assess_hours::HourAssessor, complete_hour},
    model::{
        alerts::{
            Alert, Event,
            lifecycle::Step,
            relocation::relocate,
            reported::Reports,
            signals::{Circumstances, Signal, signals},
        },
        assessment::{
            Assessed, Model,
            known::Known,
            report::{Assessment, REST_OF_DAY_H},
        },
        network::Network,
        roads::PreparedRoads,
    },
    store::{PUBLISHED, Writer, assessments::PackedHour, is_damage, weather::IssuedOutlook},
};

/// In the store's state: the version of the network whose links the stored alerts name.
const ALERTS_NETWORK: &str = "alerts_network";

pub(super) struct Cycler {
    daemon: Arc<DaemonState>,
    feeds: Feeds,
    /// The reports that the retained messages were last made with.
    known: Known,
}

impl Cycler {
    /// Also gives the feeds that keep their own pace, which no cycle reads.
    pub(super) fn new(daemon: Arc<DaemonState>) -> Result<(Self, Vec<Box<dyn Watcher>>)> {
        let (feeds, watchers) = Feeds::start(daemon.clone())?;
        Ok((Self { daemon, feeds, known: Known::default() }, watchers))
    }

    /// When a feed that failed would like another cycle.
    pub(super) fn retry_at(&self) -> Option<Time> {
        self.feeds.retry_at()
    }

    /// The cycle for the hour that the clock gives, or for a later one if the clock is shown to be behind.
    pub(super) async fn cycle_by_clock(&mut self, by_clock: Hour) -> Result<Hour> {
        let store = &self.daemon.store;
        let published = store.state(PUBLISHED).await?.unwrap_or(by_clock);
        if published > by_clock {
            self.feeds.clock_has_gone_back()?;
        }
        let hour = store.not_before_data(by_clock, published).await?;
        if hour > Hour::completed_at(self.daemon.clock.now()) {
            tracing::error!(
                "the clock is behind the measured rain of {hour}, and that hour stands until the clock passes it"
            );
        }
        self.cycle(hour).await?;
        Ok(hour)
    }

    /// The whole cycle for `hour`. Gives the changes to alerts that it made.
    pub(super) async fn cycle(&mut self, hour: Hour) -> Result<Vec<Event>> {
        let started = Instant::now();
        let outcome = self.gather_and_assess(hour).await;
        let metrics = &self.daemon.metrics;
        if outcome.is_ok() {
            metrics.cycles.inc();
            metrics.cycle_seconds.set(started.elapsed().as_secs_f64());
            metrics.cycle_timestamp.set(chrono::Utc::now().timestamp() as f64);
        } else {
            metrics.cycle_failures.inc();
        }
        outcome
    }

    /// Between cycles: revises `hour` if frames have come, or the reports, network, curves or settings have changed.
    pub(super) async fn revise_if_needed(&mut self, hour: Hour, settings_changed: bool) -> Result<()> {
        self.feeds.take_deliveries().await?;
        let oldest = hour - self.daemon.config().schedule.catch_up_hours;
        let has_new_data = !self.daemon.store.stale_hours(oldest, hour).await?.is_empty();
        if settings_changed || has_new_data || !self.shows_the_stored_model().await? {
            self.assess(hour).await?;
        }
        self.follow_reports(hour).await
    }

    /// A report has its own alert at once. This brings the rest of the hour, and the other alerts, into line with it.
    pub(super) async fn follow_reports(&mut self, hour: Hour) -> Result<()> {
        if self.daemon.known_on(&*self.daemon.current_roads().await?).await? != self.known {
            self.assess(hour).await?;
        }
        self.daemon.refresh_alerts().await
    }

    /// Whether the hour on show has the network, the curves and the last refit that the store has.
    async fn shows_the_stored_model(&self) -> Result<bool> {
        let Some(shown) = self.daemon.snapshot() else { return Ok(false) };
        let (store, summary) = (&self.daemon.store, &shown.assessment.summary);
        let same_versions = (summary.network.version, summary.curves.version) == store.versions().await?;
        Ok(same_versions && shown.last_refit == store.refits(1).await?.pop())
    }

    async fn gather_and_assess(&mut self, hour: Hour) -> Result<Vec<Event>> {
        let published = self.daemon.store.state(PUBLISHED).await?;
        self.feeds.gather(hour, published).await?;
        self.assess(hour).await
    }

    /// Earlier hours are stored without alerts or messages, which would be stale.
    async fn assess(&mut self, hour: Hour) -> Result<Vec<Event>> {
        let (store, config) = (&self.daemon.store.clone(), self.daemon.config());
        let roads = self.daemon.current_roads().await?;
        let curves = store.active_curves().await?;
        let alerts_network = self.alerts_network(&roads).await?;
        let oldest = hour - config.schedule.catch_up_hours;
        let first_missed = store.state::<Hour>(PUBLISHED).await?.map(|last| (last + 1).max(oldest));
        let stale = store.stale_hours(oldest, hour).await?;
        let first = stale.into_iter().chain(first_missed).fold(hour, Hour::min);

        let model = Model { roads: &roads, curves: &curves, rules: &config.alerts, hazards: &config.hazards };
        let mut assessor = HourAssessor::starting_at(first, store, model, config.rain.settings(), None).await?;
        for earlier in first.through(hour - 1) {
            let packed = PackedHour::new(&self.assess_next(&mut assessor).await?)?;
            let mut writer = store.write().await?;
            writer.put_hour(&packed).await?;
            // The next hour rests on this one, and must be done again even if the daemon dies now.
            writer.mark_stale(earlier + 1).await?;
            writer.commit().await?;
        }
        let assessed = self.assess_next(&mut assessor).await?;
        // Its day of radar is not needed for the outlook, which loads frames of its own.
        drop(assessor);
        self.commit_hour(assessed, model, alerts_network.as_deref()).await
    }

    /// The network that the alerts were last on, if that is not the present one.
    async fn alerts_network(&self, roads: &PreparedRoads) -> Result<Option<Arc<Network>>> {
        let store = &self.daemon.store;
        let mut version: Option<i64> = store.state(ALERTS_NETWORK).await?;
        // Format 1 did not keep it. It is noted before the hour that tells it can be assessed again.
        if version.is_none()
            && let Some(published) = store.state::<Hour>(PUBLISHED).await?
            && let [(_, of_hour)] = store.assessed_networks(published, published).await?[..]
        {
            store.set_state(ALERTS_NETWORK, &of_hour).await?;
            version = Some(of_hour);
        }
        let Some(version) = version.filter(|&version| version != roads.version) else { return Ok(None) };
        match store.network(version).await {
            // Nothing then says where its links were, and so its alerts are withdrawn.
            Err(error) if is_damage(&error) => {
                Ok(Some(Network { links: Vec::new(), ..(*roads.network).clone() }.into()))
            }
            read => read.map(Some),
        }
    }

    /// Also counts the hour's failed krigings, which are not stored.
    async fn assess_next(&self, assessor: &mut HourAssessor<'_>) -> Result<Assessed> {
        let assessed = assessor.assess_next().await?;
        self.daemon.metrics.kriging_failures.inc_by(assessed.kriging_failures as u64);
        Ok(assessed)
    }

    /// The assessment, its changes to alerts and its messages are one transaction.
    async fn commit_hour(
        &mut self,
        assessed: Assessed,
        model: Model<'_>,
        alerts_network: Option<&Network>,
    ) -> Result<Vec<Event>> {
        let (daemon, config) = (&self.daemon.clone(), self.daemon.config());
        let packed = PackedHour::new(&assessed)?;
        let outlook = self.outlook(model, &assessed).await?;
        let (Assessed { mut assessment, unjudged, .. }, roads) = (assessed, model.roads);
        let hour = assessment.summary.hour;
        for (hazard, lack) in &unjudged {
            tracing::debug!("{} cannot be judged without {lack}", hazard.name());
        }
        // The first call is slow, and must not be made while other writers wait.
        block_in_place(|| roads.access());
        let last_weeks = &daemon.store.summaries(hour - USUAL_OVER_H, hour - 1).await?;
        let earlier = &last_weeks[last_weeks.partition_point(|summary| summary.hour < hour - REST_OF_DAY_H)..];
        let feeds = self.feeds.states(&Evidence { now: &assessment.summary, earlier, last_weeks, unjudged: &unjudged });
        let last_refit = daemon.store.refits(1).await?.pop();

        let mut writer = daemon.store.write().await?;
        // The reports are read inside the transaction, so that no all-clear can slip past one that has just been made.
        let reports = Reports { all: &writer.standing_reports().await?, roads, reach_m: config.incidents.snap_m };
        let known = Known::standing(reports.all, roads, reports.reach_m);
        let started = Instant::now();
        complete_hour::complete(&mut assessment, roads, &known, outlook.outlooks.clone());
        tracing::debug!("the consequences took {:.4} s", started.elapsed().as_secs_f64());
        assessment.summary.revision = writer.put_hour(&packed).await?;
        writer.put_outlook(&outlook, daemon.clock.now()).await?;
        let step = Step {
            hour,
            now: daemon.clock.now(),
            network: &roads.network,
            rules: &config.alerts,
            exercise: daemon.topics.exercise,
        };
        let circumstances = Circumstances {
            earlier,
            feeds: &feeds,
            is_early: step.now < config.schedule.due(hour),
            forecasts_have_ended: !config.weather.enabled,
            outlooks_have_ended: !config.weather.enabled && !config.radar.enabled,
        };
        let signals = signals(&assessment, &roads.network, &config.alerts, &circumstances);
        let (alerts, events) = change_alerts(&mut writer, &step, &signals, &reports, alerts_network).await?;
        writer.set_state(ALERTS_NETWORK, &roads.version).await?;
        let messages = events.iter().map(|event| daemon.topics.event(event)).collect::<Result<Vec<_>>>()?;
        writer.enqueue(&messages, hour).await?;
        writer.retain_only(daemon.topics.retained(&assessment, &alerts, last_refit.as_ref())?, hour).await?;
        writer.set_state(PUBLISHED, &hour).await?;
        writer.prune_radar(hour, config.retention.radar_hours).await?;
        writer.commit().await?;

        self.known = known;
        daemon.note_can_assess(true);
        daemon.wake_outputs();
        log(&assessment, &events);
        daemon.show(assessment).await?;
        Ok(events)
    }

    async fn outlook(&self, model: Model<'_>, assessed: &Assessed) -> Result<IssuedOutlook> {
        let Assessed { assessment, field, carried, .. } = assessed;
        let outlooks = complete_hour::outlook(&self.daemon.store, model, assessment, field, carried).await?;
        let summary = &assessment.summary;
        Ok(IssuedOutlook {
            hour: summary.hour,
            network_version: summary.network.version,
            curves_version: summary.curves.version,
            outlooks,
        })
    }
}

/// The alerts are read inside the transaction, so that an acknowledgement made meanwhile is not overwritten.
async fn change_alerts(
    writer: &mut Writer,
    step: &Step<'_>,
    signals: &[Signal<'_>],
    reports: &Reports<'_>,
    earlier_network: Option<&Network>,
) -> Result<(Vec<Alert>, Vec<Event>)> {
    let mut alerts = writer.current_alerts(step.hour).await?;
    if let Some(earlier) = earlier_network {
        relocate(&mut alerts, earlier, step.network);
    }
    let mut events = step.apply(&mut alerts, signals);
    events.extend(step.follow_reports(&mut alerts, reports));
    for alert in &alerts {
        writer.put_alert(alert).await?;
    }
    for event in &mut events {
        writer.add_event(event).await?;
    }
    Ok((alerts, events))
}

fn log(Assessment { summary, .. }: &Assessment, events: &[Event]) {
    tracing::info!(
        hour = %summary.hour,
        revision = summary.revision,
        gauges = summary.inputs.gauges_used,
        radar_frames = summary.inputs.radar_frames,
        unknown = summary.network.links_unknown,
        "assessed"
    );
    log_events(events);
}
