//! One cycle: fetch, assess every hour that is missing or stale, then publish the latest.

use std::{sync::Arc, time::Instant};

use anyhow::Result;

use super::{
    feeds,
    feeds::{Gauges, Health, Radar, Weather},
    state::DaemonState,
};
use crate::{
    base::{
        geo::Bounds,
        time::{Hour, Time},
    },
    jobs::{assess_hours::HourAssessor, complete_hour},
    model::{
        alerts::{
            Event,
            lifecycle::Step,
            signals::{FeedState, signals},
        },
        assessment::{
            Assessed, Model,
            report::{Assessment, Inputs, Summary},
        },
        fragility::Curves,
        hazards::HAZARDS,
        rain::{field::CodedField, observations::area_of_interest},
        roads::PreparedRoads,
    },
    publish::snapshot::Snapshot,
    store::{assessments::PackedHour, weather::IssuedOutlook},
};

/// The last hour whose alerts and messages were committed.
pub(crate) const PUBLISHED: &str = "published_hour";

pub(crate) struct Cycler {
    daemon: Arc<DaemonState>,
    gauges: Option<Gauges>,
    radar: Option<Radar>,
    weather: Option<Weather>,
}

impl Cycler {
    pub(crate) fn new(daemon: Arc<DaemonState>) -> Result<Self> {
        let config = daemon.config();
        let gauges = config.sepa.enabled.then(|| Gauges::new(&config)).transpose()?;
        let radar = config.radar.enabled.then(|| Radar::new(&config)).transpose()?;
        let weather = config.weather.enabled.then(|| Weather::new(&config)).transpose()?;
        Ok(Self { daemon, gauges, radar, weather })
    }

    /// When a feed that failed would like another cycle.
    pub(super) fn retry_at(&self) -> Option<Time> {
        let healths = [
            self.gauges.as_ref().map(|feed| &feed.health),
            self.radar.as_ref().map(|feed| &feed.health),
            self.weather.as_ref().map(|feed| &feed.health),
        ];
        healths.into_iter().flatten().filter_map(|health| health.retry_at).min()
    }

    /// The cycle for the hour that the clock gives, or for a later one if the clock is shown to be behind.
    pub(crate) async fn cycle_by_clock(&mut self, by_clock: Hour) -> Result<Hour> {
        let store = &self.daemon.store;
        let published = store.state(PUBLISHED).await?.unwrap_or(by_clock);
        if published > by_clock && self.radar.is_some() {
            // Frames that were delivered while the clock was ahead were passed over as too old.
            self.radar = Some(Radar::new(&self.daemon.config())?);
        }
        let hour = store.not_before_data(by_clock, published).await?;
        if hour > Hour::completed_at(self.daemon.clock.now()) {
            tracing::error!(
                "the clock is behind the measured rain of {hour}, and that hour stands until the clock passes it"
            );
        }
        self.cycle(hour).await.map(|_| hour)
    }

    /// The whole cycle for `hour`. Gives the changes to alerts that it made.
    pub(crate) async fn cycle(&mut self, hour: Hour) -> Result<Vec<Event>> {
        let started = Instant::now();
        let outcome = async {
            self.gather(hour).await?;
            self.assess(hour).await
        };
        let outcome = outcome.await;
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

    /// Between cycles: revises `hour` if frames have been delivered, or the network, curves or rules have changed.
    pub(crate) async fn revise_if_needed(&mut self, hour: Hour, forced: bool) -> Result<()> {
        let daemon = self.daemon.clone();
        if daemon.config().radar.directory.is_some() {
            let area = self.area().await?;
            if let Some(radar) = &mut self.radar {
                radar.watch(&daemon, area).await?;
            }
        }
        let (versions, last_refit) = (daemon.store.versions().await?, daemon.store.refits(1).await?.pop());
        let current = daemon.snapshot().is_some_and(|latest| {
            let summary = &latest.assessment.summary;
            (summary.network.version, summary.curves.version) == versions && latest.last_refit == last_refit
        });
        let stale = daemon.store.stale_hours(hour - daemon.config().schedule.catch_up_hours, hour).await?;
        if forced || !stale.is_empty() || !current {
            self.assess(hour).await?;
        }
        daemon.refresh_alerts().await
    }

    async fn roads(&self) -> Result<Arc<PreparedRoads>> {
        self.daemon.roads.get(&self.daemon.store, self.daemon.store.versions().await?.0).await
    }

    /// Says which names in the configuration match nothing, since those settings then do nothing.
    pub(super) async fn warn_of_idle_settings(&self) -> Result<()> {
        let (roads, config) = (self.roads().await?, self.daemon.config());
        let has = |road: &str| roads.network.links.iter().any(|link| link.road.eq_ignore_ascii_case(road));
        for road in config.alerts.roads.keys().filter(|road| !has(road)) {
            tracing::warn!("alerts.roads names {road:?}, which is not a road of the network");
        }
        for bridge in
            config.wind.bridges.iter().filter(|bridge| bridge.link(&roads.network, &roads.link_index).is_none())
        {
            tracing::warn!("wind.bridges has {:?}, which is on no link of its road, and so never alerts", bridge.name);
        }
        Ok(())
    }

    async fn area(&self) -> Result<Bounds> {
        Ok(area_of_interest(&self.roads().await?.segments.middles, &self.daemon.store.stations().await?))
    }

    async fn gather(&mut self, hour: Hour) -> Result<()> {
        let daemon = &*self.daemon.clone();
        let earliest = feeds::earliest(&daemon.config(), hour, daemon.store.state(PUBLISHED).await?);
        if let Some(gauges) = &mut self.gauges {
            gauges.list(daemon).await?;
        }
        let (stations, area, roads) = (daemon.store.stations().await?, self.area().await?, self.roads().await?);
        let gauges = async {
            let Some(gauges) = &mut self.gauges else { return Ok(()) };
            gauges.read(daemon, &stations, earliest, hour).await
        };
        let radar = async {
            let Some(radar) = &mut self.radar else { return Ok(()) };
            radar.read(daemon, area, earliest, hour).await
        };
        let weather = async {
            let Some(weather) = &mut self.weather else { return Ok(()) };
            weather.read(daemon, &roads.regions.centres, hour).await
        };
        tokio::try_join!(gauges, radar, weather).map(drop)
    }

    /// Earlier hours are stored without alerts or messages, which would be stale.
    async fn assess(&mut self, hour: Hour) -> Result<Vec<Event>> {
        let roads = self.roads().await?;
        let (store, config) = (&self.daemon.store, self.daemon.config());
        let curves = store.active_curves().await?;
        let oldest = hour - config.schedule.catch_up_hours;
        let missed = store.state::<Hour>(PUBLISHED).await?.map(|last| (last + 1).max(oldest));
        let first = store.stale_hours(oldest, hour).await?.into_iter().chain(missed).fold(hour, Hour::min);

        let model = Model { roads: &roads, curves: &curves, rules: &config.alerts, wind: &config.wind };
        let mut assessor = HourAssessor::starting_at(first, store, model, config.rain.settings(), None).await?;
        for earlier in first.through(hour - 1) {
            let packed = PackedHour::new(&assessor.assess_next().await?)?;
            let mut writer = store.write().await?;
            writer.put_hour(&packed).await?;
            // The next hour rests on this one, and must be done again even if the daemon dies now.
            writer.mark_stale(earlier + 1).await?;
            writer.commit().await?;
        }
        let assessed = assessor.assess_next().await?;
        drop(assessor);
        self.commit_hour(assessed, &roads, &curves.curves).await
    }

    /// The assessment, its changes to alerts and its messages are one transaction.
    async fn commit_hour(&self, assessed: Assessed, roads: &PreparedRoads, curves: &Curves) -> Result<Vec<Event>> {
        let (daemon, config) = (&self.daemon, self.daemon.config());
        let packed = PackedHour::new(&assessed)?;
        let mut assessment = assessed.assessment;
        let hour = assessment.summary.hour;
        let outlooks =
            complete_hour::outlook(&daemon.store, roads, curves, &assessment, &CodedField::new(&assessed.field))
                .await?;
        let started = Instant::now();
        complete_hour::complete(&mut assessment, roads, outlooks.clone());
        tracing::debug!("the consequences took {:.4} s", started.elapsed().as_secs_f64());
        let forecast = IssuedOutlook {
            hour,
            network_version: roads.version,
            curves_version: assessment.summary.curves.version,
            outlooks,
        };
        let earlier = daemon.store.summaries(hour - 23, hour - 1).await?;
        let feeds = self.feed_states(&assessment, &earlier);
        let last_refit = daemon.store.refits(1).await?.pop();

        let mut writer = daemon.store.write().await?;
        assessment.summary.revision = writer.put_hour(&packed).await?;
        writer.put_outlook(&forecast, daemon.clock.now()).await?;
        let mut alerts = writer.current_alerts(hour).await?;
        let step = Step {
            hour,
            now: daemon.clock.now(),
            network: &roads.network,
            rules: &config.alerts,
            exercise: daemon.topics.exercise,
        };
        let events = step.apply(&mut alerts, &signals(&assessment, &earlier, &roads.network, &feeds, &config.alerts));
        for alert in &alerts {
            writer.put_alert(alert).await?;
        }
        for event in &events {
            writer.add_event(event).await?;
        }
        writer
            .enqueue(&events.iter().map(|event| daemon.topics.event(event)).collect::<Result<Vec<_>>>()?, hour)
            .await?;
        writer.retain_only(daemon.topics.retained(&assessment, &alerts, last_refit.as_ref())?, hour).await?;
        writer.set_state(PUBLISHED, &hour).await?;
        writer.prune_radar(hour, config.retention.radar_hours).await?;
        writer.commit().await?;

        daemon.outbox_filled.notify_one();
        let summary = &assessment.summary;
        let (inputs, unknown) = (&summary.inputs, summary.network.links_unknown);
        tracing::info!(%hour, revision = summary.revision, gauges = inputs.gauges_used, radar_frames = inputs.radar_frames, unknown, "assessed");
        events
            .iter()
            .for_each(|event| tracing::info!(id = event.id, "{}: {}", event.change, event.text.escape_debug()));
        daemon.show(Snapshot::new(&daemon.store, assessment).await?);
        Ok(events)
    }

    /// A feed is stale if the hour lacks its data, and either its poll failed or the hour before lacks it too.
    /// Just after the hour most gauges have yet to report, which is no fault.
    fn feed_states(&self, assessment: &Assessment, earlier: &[Summary]) -> Vec<FeedState> {
        let (hour, inputs) = (assessment.summary.hour, &assessment.summary.inputs);
        let before = earlier.last().filter(|before| before.hour == hour - 1).map(|before| &before.inputs);
        let most_gauges = earlier.iter().map(|before| before.inputs.gauges_used).max().unwrap_or(0);
        let enough_gauges = |inputs: &Inputs| inputs.gauges_used * 4 > most_gauges;
        let state = |name, health: &Health, has_now: bool, had_before: bool| {
            let silent = (!had_before).then(|| "it has had little or no data for two hours or more".to_owned());
            FeedState { name, trouble: health.error.clone().or(silent).filter(|_| !has_now) }
        };
        let gauges = self
            .gauges
            .as_ref()
            .map(|feed| state("sepa", &feed.health, enough_gauges(inputs), before.is_some_and(enough_gauges)));
        let radar = self
            .radar
            .as_ref()
            .map(|feed| state("radar", &feed.health, inputs.radar_used, before.is_some_and(|hour| hour.radar_used)));
        let config = self.daemon.config();
        let incidents = (config.incidents.enabled && config.incidents.url.is_some())
            .then(|| FeedState { name: "incidents", trouble: self.daemon.incident_trouble.borrow().clone() });
        // A hazard may need the rain too, whose lack has an alert of its own.
        let with_rain = || assessment.links.iter().filter(|link| link.probability.is_some());
        let unjudged = HAZARDS.iter().find(|hazard| {
            with_rain().next().is_some() && with_rain().all(|link| link.condition(hazard.name).is_none())
        });
        let weather = self.weather.as_ref().map(|feed| match unjudged.filter(|_| inputs.weather_used) {
            Some(hazard) => FeedState {
                name: "weather",
                trouble: Some(format!("it lacks what is needed to judge {}", hazard.name)),
            },
            None => state("weather", &feed.health, inputs.weather_used, false),
        });
        [gauges, radar, weather, incidents].into_iter().flatten().collect()
    }
}
