//! The same daemon on a simulated storm, with its clock moved on an hour at a time.
//!
//! The storm is served over loopback in the feeds' own formats, which exercises the real clients with no internet.

use std::{net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use tokio::time::{Instant, sleep_until};

use super::{cycle::Cycler, nightly, schedule::TICK, services::Services, state::DaemonState, supervision::stop_signal};
use crate::{
    base::{clock::Clock, time::Hour},
    config::{Config, Secret},
    jobs::demo_past,
    model::{alerts::Event, fragility::refit::RefitRecord},
    publish::{
        mqtt::{
            BROKER,
            connection::{Connection, Role, Target},
        },
        snapshot::Snapshot,
    },
    sources::simulated::{
        self,
        sky::{DEMO_PERIOD_H, Sky},
    },
    store::{DEMO_START, PUBLISHED, Store, lock::claim},
};

/// Nothing in the demo is worth guarding, and acknowledging an alert is part of it.
pub(crate) const TOKEN: &str = "demo";

/// The storm is met with the starting curves, and the refit comes in the calm after it.
const REFIT_AFTER_H: i64 = DEMO_PERIOD_H - 2;
/// How long each hour waits for its messages to be taken, so that a subscriber sees every hour.
const HOURLY_PATIENCE: Duration = Duration::from_secs(2);
const FINAL_PATIENCE: Duration = Duration::from_secs(30);

pub(crate) struct Settings {
    pub seed: u64,
    /// The first simulated hour, unless the folder already holds a demo.
    pub start: Hour,
    pub hours: i64,
    /// How long a simulated hour lasts.
    pub pause: Duration,
    /// Whether to end after the last hour, or to keep serving it.
    pub exit: bool,
    /// Where to keep the data. Without one it is thrown away.
    pub folder: Option<PathBuf>,
    pub with_radar: bool,
}

/// What there is to tell, as it happens.
pub(crate) enum Scene<'a> {
    Opened { http: SocketAddr, broker: &'a str },
    Refitted { refit: &'a RefitRecord, incidents: usize },
    Assessed { latest: &'a Snapshot, events: &'a [Event] },
    Finished,
}

pub(crate) async fn run(mut config: Config, settings: Settings, tell: impl Fn(Scene<'_>) -> Result<()>) -> Result<()> {
    let stop = stop_signal()?;
    let scratch = tempfile::tempdir()?;
    let folder = settings.folder.as_deref().unwrap_or(scratch.path());
    let store = Store::open(None, folder).await?;
    let _claim = claim(folder)?;
    let begun: Option<Hour> = store.state(DEMO_START).await?;
    ensure!(
        begun.is_some() || store.assessed_span().await?.is_none(),
        "{} holds real assessments; give the demo a folder of its own",
        folder.display()
    );
    let start = begun.unwrap_or(settings.start);
    store.set_state(DEMO_START, &start).await?;

    let clock = Clock::simulated(start.end());
    let sky = Arc::new(Sky::new(settings.seed, start));
    simulated::feeds::serve(sky.clone(), clock.clone(), &mut config).await?;
    config.radar.enabled = settings.with_radar;
    if !config.http.allows_changes() {
        config.http.token = Some(TOKEN.into());
    }
    free_or_any(&mut config.http.listen);
    free_or_any(&mut config.mqtt.embedded_listen);
    let daemon = DaemonState::new(config, store, clock)?;
    spare_a_real_daemon(&daemon).await?;
    let mut services = Services::start(daemon.clone()).await?;
    services.start_publishing();

    let outcome = stop.run_until_cancelled(play(&settings, &daemon, &services, &sky, tell)).await.unwrap_or(Ok(()));
    services.stop().await;
    outcome
}

async fn play(
    settings: &Settings,
    daemon: &Arc<DaemonState>,
    services: &Services,
    sky: &Arc<Sky>,
    tell: impl Fn(Scene<'_>) -> Result<()>,
) -> Result<()> {
    let broker = services.recipients().find(|recipient| recipient.noun == BROKER).context("there is no broker")?;
    tell(Scene::Opened { http: services.http, broker: &broker.address })?;
    let (mut cycler, mut watchers) = Cycler::new(daemon.clone())?;
    let last = sky.start + settings.hours - 1;
    let first = match daemon.store.state::<Hour>(PUBLISHED).await? {
        None => sky.start,
        // Time never runs backwards: a demo that carries on repeats an hour only to have something to show.
        Some(done) if done == last => last,
        Some(done) => done + 1,
    };
    let mut last_told = daemon.store.last_event_number().await?;
    for hour in first.through(last) {
        let next = Instant::now() + settings.pause;
        daemon.clock.set(daemon.config().schedule.due(hour));
        daemon.send_reminders().await?;
        for watcher in &mut watchers {
            watcher.poll(daemon).await?;
        }
        if hour == sky.start + REFIT_AFTER_H && daemon.store.refits(1).await?.is_empty() {
            let incidents = demo_past::store_past(sky, &daemon.store).await?;
            let refit = nightly::refit_tonight(daemon).await?;
            tell(Scene::Refitted { refit: &refit, incidents })?;
        }
        cycler.cycle(hour).await?;
        let logged = daemon.store.events_after(last_told).await?;
        last_told = logged.last().map_or(last_told, |&(number, _)| number);
        let events: Vec<Event> = logged.into_iter().filter_map(|(_, event)| event).collect();
        if let Some(latest) = daemon.snapshot() {
            tell(Scene::Assessed { latest: &latest, events: &events })?;
        }
        services.flush_broker(HOURLY_PATIENCE).await?;
        follow_the_desk(&mut cycler, hour, next).await?;
    }
    if !settings.exit {
        loop {
            follow_the_desk(&mut cycler, last, Instant::now() + TICK).await?;
        }
    }
    if let Some(backlog) = services.flush(FINAL_PATIENCE).await? {
        bail!("{backlog}");
    }
    tell(Scene::Finished)
}

/// While an hour is on show, somebody may report a road.
async fn follow_the_desk(cycler: &mut Cycler, hour: Hour, until: Instant) -> Result<()> {
    while Instant::now() < until {
        sleep_until(until.min(Instant::now() + TICK)).await;
        cycler.follow_reports(hour).await?;
    }
    Ok(())
}

/// The demo takes any free port if the usual one is busy, so that it never needs setting up.
fn free_or_any(address: &mut SocketAddr) {
    if std::net::TcpListener::bind(*address).is_err() {
        address.set_port(0);
    }
}

/// The demo's retained messages would take the place of those of a real daemon on the same broker and prefix.
async fn spare_a_real_daemon(daemon: &DaemonState) -> Result<()> {
    let mqtt = &daemon.config().mqtt;
    let Some(url) = &mqtt.url else { return Ok(()) };
    // A broker that cannot be reached is the publisher's to report.
    let is_taken = a_real_daemon_is_online(daemon, url).await.unwrap_or(false);
    ensure!(
        !is_taken,
        "a real trunkwatch is publishing under {:?} at {}; give the demo another mqtt.topic_prefix",
        mqtt.topic_prefix,
        url.origin()
    );
    Ok(())
}

async fn a_real_daemon_is_online(daemon: &DaemonState, url: &Secret) -> Result<bool> {
    let mqtt = &daemon.config().mqtt;
    let mut connection = Connection::open(&Target::new(mqtt, url.expose(), Role::Look)?).await?;
    let is_online = connection.retained(&daemon.topics.status()).await?.is_some_and(|status| status == b"online");
    let summary = if is_online { connection.retained(&format!("{}/summary", mqtt.topic_prefix)).await? } else { None };
    connection.close().await;
    let Some(summary) = summary else { return Ok(false) };
    Ok(serde_json::from_slice::<serde_json::Value>(&summary)?["exercise"] != true)
}
