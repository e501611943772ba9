//! `trunkwatch demo`

use std::{net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Result, ensure};
use serde_json::json;

use super::{Context, output, run::claim};
use crate::{
    base::{
        clock::Clock,
        time::Hour,
        words::{count, percent},
    },
    daemon::{
        cycle::{Cycler, PUBLISHED},
        feeds::incidents::Poller,
        nightly,
        services::{Services, stop_signal},
        state::DaemonState,
    },
    jobs::demo_past,
    model::{alerts::Event, levels::Level},
    publish::{
        mqtt::connection::{Connection, Target},
        snapshot::Snapshot,
    },
    sources::{
        simulated,
        simulated::sky::{DEMO_PERIOD_H, Sky},
    },
    store::Store,
};

/// The first simulated hour, which also marks a database as the demo's.
pub(super) const START: &str = "demo_start";

/// Nothing in the demo is worth guarding, and acknowledging an alert is part of it.
const TOKEN: &str = "demo";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Play the storm once, flat out, and end
    #[arg(long)]
    exit: bool,
    /// How long a simulated hour lasts [default: 3, or 0 with --exit]
    #[arg(long, value_name = "S", value_parser = seconds)]
    seconds_per_hour: Option<Duration>,
    /// The first simulated hour [default: now]
    #[arg(long, value_name = "T")]
    start: Option<Hour>,
    /// Stop the clock after this many simulated hours
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(1..1_000_000))]
    hours: Option<i64>,
    /// Keep the simulated data here, to try other commands on; a demo that is already there carries on
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Use the gauges alone, as when the radar is switched off
    #[arg(long)]
    without_radar: bool,
}

fn seconds(text: &str) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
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
    let look = async {
        let mut connection = Connection::open(&Target::new(mqtt, url.expose(), "look")?).await?;
        let online = connection.retained(&daemon.topics.status()).await?.is_some_and(|status| status == b"online");
        let summary = if online { connection.retained(&format!("{}/summary", mqtt.topic_prefix)).await? } else { None };
        connection.close().await;
        anyhow::Ok(summary.is_some_and(|summary| {
            serde_json::from_slice::<serde_json::Value>(&summary).is_ok_and(|summary| summary["exercise"] != true)
        }))
    };
    // A broker that cannot be reached is the publisher's to report.
    ensure!(
        !look.await.unwrap_or(false),
        "a real trunkwatch is publishing under {:?} at {}; give the demo another mqtt.topic_prefix",
        mqtt.topic_prefix,
        url.origin()
    );
    Ok(())
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let stop = stop_signal()?;
    let scratch = tempfile::tempdir()?;
    let folder = args.keep.as_deref().unwrap_or(scratch.path());
    let store = Store::open(None, folder).await?;
    let _claim = claim(folder)?;
    let begun: Option<Hour> = store.state(START).await?;
    ensure!(
        begun.is_some() || store.assessed_span().await?.is_none(),
        "{} holds real assessments; give the demo a folder of its own",
        folder.display()
    );
    let start = begun.or(args.start).unwrap_or_else(|| Hour::completed_at(chrono::Utc::now()));
    store.set_state(START, &start).await?;

    let (clock, sky) = (Clock::simulated(start.end()), Arc::new(Sky::new(context.seed(), start)));
    let mut config = context.config.clone();
    simulated::feeds::serve(sky.clone(), clock.clone(), &mut config).await?;
    config.radar.enabled = !args.without_radar;
    config.http.token.get_or_insert_with(|| TOKEN.into());
    free_or_any(&mut config.http.listen);
    free_or_any(&mut config.mqtt.embedded_listen);
    let daemon = DaemonState::new(config, store, clock)?;
    spare_a_real_daemon(&daemon).await?;
    let mut services = Services::start(daemon.clone()).await?;
    services.start_publishing();

    let play = play(context, &args, &daemon, &services, sky);
    let outcome = stop.run_until_cancelled(play).await.unwrap_or(Ok(()));
    services.stop().await;
    outcome
}

async fn play(
    context: &Context,
    args: &Args,
    daemon: &Arc<DaemonState>,
    services: &Services,
    sky: Arc<Sky>,
) -> Result<()> {
    let start = sky.start;
    let say = |text: String, value: serde_json::Value| {
        output::print(&if context.options.json { value.to_string() } else { text })
    };
    say(where_to_look(daemon, services), json!({"simulated": true, "http": services.http, "mqtt": services.broker}))?;
    let pause = args.seconds_per_hour.unwrap_or(Duration::from_secs(if args.exit { 0 } else { 3 }));
    let last = start + args.hours.unwrap_or(if args.exit { DEMO_PERIOD_H } else { 1_000_000 }) - 1;
    let (mut cycler, mut poller) = (Cycler::new(daemon.clone())?, Poller::new(daemon.clone())?);
    // Time never runs backwards: a demo that carries on repeats an hour only to have something to show.
    let resumed = daemon.store.state::<Hour>(PUBLISHED).await?.map(|done| if done == last { last } else { done + 1 });
    for hour in resumed.unwrap_or(start).through(last) {
        let next = tokio::time::Instant::now() + pause;
        daemon.clock.set(hour.end() + chrono::Duration::minutes(daemon.config().schedule.minute.into()));
        if let Some(poller) = &mut poller {
            poller.poll().await?;
        }
        // The storm is met with the starting curves, and the refit comes in the calm after it.
        if hour == start + DEMO_PERIOD_H - 2 && daemon.store.refits(1).await?.is_empty() {
            let incidents = demo_past::store_past(&sky, &daemon.store).await?;
            let refit = nightly::refit_tonight(daemon).await?;
            let (days, outcome) = (demo_past::DAYS, super::refit::describe(&refit));
            let text = format!(
                "Nightly refit, on {days} days of SIMULATED rain and {incidents} SIMULATED incidents.\n    {outcome}"
            );
            say(text, json!({"refit": refit, "simulated": true}))?;
        }
        let events = cycler.cycle(hour).await?;
        if let Some(latest) = daemon.snapshot() {
            let at_risk: Vec<_> =
                latest.assessment.ranked().into_iter().take_while(|link| link.level > Level::None).collect();
            say(
                describe(&latest, &events),
                json!({"summary": latest.assessment.summary, "at_risk": at_risk, "events": events}),
            )?;
        }
        // Waiting lets a subscriber see every hour. A broker that is down is not waited for.
        let connected = daemon.metrics.mqtt_connected.get() == 1;
        services.flush(Duration::from_secs(if connected { 2 } else { 0 })).await?;
        tokio::time::sleep_until(next).await;
    }
    if !args.exit {
        return std::future::pending().await;
    }
    let waiting = services.flush(Duration::from_secs(30)).await?;
    ensure!(waiting == 0, "the broker at {} has not taken {waiting} messages", services.broker);
    say(
        "\nThe simulation is over. Without --exit the demo keeps running, so that you can look round.".into(),
        json!({"finished": true}),
    )
}

fn where_to_look(daemon: &DaemonState, services: &Services) -> String {
    let (http, prefix) = (services.http, &daemon.topics.prefix);
    let (host, port) =
        services.broker.rsplit('/').next().and_then(|address| address.rsplit_once(':')).unwrap_or(("HOST", "PORT"));
    format!(
        "trunkwatch demo: a SIMULATED storm on a schematic of the trunk network. Nothing here is real.\n\n\
         \x20 map         http://{http}/\n\
         \x20 assessment  http://{http}/api/v1/assessment\n\
         \x20 metrics     http://{http}/metrics\n\
         \x20 messages    mosquitto_sub -h {host} -p {port} -v -t '{prefix}/#'\n\n\
         To acknowledge an alert on the map, the token is \"{TOKEN}\" unless you have set one. Ctrl-C stops the demo."
    )
}

fn describe(latest: &Snapshot, events: &[Event]) -> String {
    let (summary, ranked) = (&latest.assessment.summary, latest.assessment.ranked());
    let at_risk = ranked.iter().filter(|link| link.level > Level::None).count();
    let worst = ranked[..at_risk.min(3)]
        .iter()
        .map(|link| format!("{} {} {}", link.name, link.level, percent(link.probability.unwrap_or(0.0))));
    let mut text =
        format!("{}  {:>9} at risk  {}", summary.hour, count(at_risk, "link"), worst.collect::<Vec<_>>().join("; "));
    for event in events.iter().filter(|event| event.notify) {
        text = format!("{}\n    {:<9}  {}", text.trim_end(), event.change, event.text);
    }
    text
}
