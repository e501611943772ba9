//! `trunkwatch demo`

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use anyhow::Result;
use serde_json::{Value, json};

use super::{Context, output};
use crate::{
    base::{
        time::Hour,
        words::{count, percent},
    },
    daemon::demo::{self, Scene, Settings, TOKEN},
    jobs::demo_past::DAYS,
    model::{
        alerts::Event,
        assessment::report::{Assessment, LinkReport},
        levels::Level,
    },
    publish::snapshot::Snapshot,
    sources::simulated::sky::DEMO_PERIOD_H,
};

const USUAL_PAUSE: Duration = Duration::from_secs(3);
/// Over a century, which is as good as for ever.
const MOST_HOURS: i64 = 1_000_000;
/// The links named on each hour's line.
const WORST_SHOWN: usize = 3;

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
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(1..MOST_HOURS))]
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

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let settings = Settings {
        seed: context.seed(),
        start: args.start.unwrap_or_else(|| Hour::completed_at(chrono::Utc::now())),
        hours: args.hours.unwrap_or(if args.exit { DEMO_PERIOD_H } else { MOST_HOURS }),
        pause: args.seconds_per_hour.unwrap_or(if args.exit { Duration::ZERO } else { USUAL_PAUSE }),
        exit: args.exit,
        folder: args.keep,
        with_radar: !args.without_radar,
    };
    let tell = |scene: Scene<'_>| {
        let prefix = &context.config.mqtt.topic_prefix;
        output::print(&if context.options.json { as_json(&scene).to_string() } else { in_words(&scene, prefix) })
    };
    demo::run(context.config.clone(), settings, tell).await
}

fn as_json(scene: &Scene<'_>) -> Value {
    match *scene {
        Scene::Opened { http, broker } => json!({"simulated": true, "http": http, "mqtt": broker}),
        Scene::Refitted { refit, .. } => json!({"refit": refit, "simulated": true}),
        Scene::Assessed { latest, events } => {
            json!({"summary": latest.assessment.summary, "at_risk": at_risk(&latest.assessment), "events": events})
        }
        Scene::Finished => json!({"finished": true}),
    }
}

fn in_words(scene: &Scene<'_>, topic_prefix: &str) -> String {
    match *scene {
        Scene::Opened { http, broker } => where_to_look(http, broker, topic_prefix),
        Scene::Refitted { refit, incidents } => format!(
            "Nightly refit, on {DAYS} days of SIMULATED rain and {incidents} SIMULATED incidents.\n    {}",
            super::refit::describe(refit)
        ),
        Scene::Assessed { latest, events } => describe(latest, events),
        Scene::Finished => {
            "\nThe simulation is over. Without --exit the demo keeps running, so that you can look round.".into()
        }
    }
}

fn where_to_look(http: SocketAddr, broker: &str, prefix: &str) -> String {
    let address = broker.rsplit('/').next().unwrap_or_default();
    let (host, port) = address.rsplit_once(':').unwrap_or(("HOST", "PORT"));
    format!(
        "trunkwatch demo: a SIMULATED storm on a schematic of the trunk network. Nothing here is real.\n\n\
         \x20 map         http://{http}/\n\
         \x20 assessment  http://{http}/api/v1/assessment\n\
         \x20 metrics     http://{http}/metrics\n\
         \x20 messages    mosquitto_sub -h {host} -p {port} -v -t '{prefix}/#'\n\n\
         To acknowledge an alert on the map, the token is \"{TOKEN}\" unless you have set one. Ctrl-C stops the demo."
    )
}

/// Worst first.
fn at_risk(assessment: &Assessment) -> Vec<&LinkReport> {
    assessment.ranked().into_iter().take_while(|link| link.level > Level::None).collect()
}

fn describe(latest: &Snapshot, events: &[Event]) -> String {
    let hour = latest.assessment.summary.hour;
    let at_risk = at_risk(&latest.assessment);
    let worst: Vec<String> = at_risk
        .iter()
        .take(WORST_SHOWN)
        .map(|link| format!("{} {} {}", link.name, link.level, percent(link.probability.unwrap_or(0.0))))
        .collect();
    let mut text = format!("{hour}  {:>9} at risk  {}", count(at_risk.len(), "link"), worst.join("; "));
    for event in events.iter().filter(|event| event.notify) {
        text = format!("{}\n    {:<9}  {}", text.trim_end(), event.change, event.text);
    }
    text
}
