//! `trunkwatch check`

use anyhow::{Context as _, Result, ensure};
use serde::Serialize;

use super::{Context, output};
use crate::{
    base::{
        geo::Bounds,
        time::{Hour, rfc3339},
        words::count,
    },
    config::{BadConfig, Config},
    publish::{
        mqtt::connection::{Connection, Target},
        tables,
    },
    sources::{
        files::walk,
        incidents::datex::DatexFeed,
        radar::feed::{RadarFeed, times_in},
        sepa::Sepa,
        weather::open_meteo::OpenMeteo,
    },
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Check only the configuration and the files that it names
    #[arg(long)]
    offline: bool,
}

#[derive(Serialize)]
struct Finding {
    part: &'static str,
    ok: bool,
    detail: String,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let config = &context.config;
    let target = config.mqtt.url.as_ref().map(|url| Target::new(&config.mqtt, url.expose(), "check")).transpose();
    let target = target.map_err(|error| BadConfig(format!("{error:#}")))?;
    let mut outcomes = vec![("configuration", Ok("valid".to_owned()))];
    if !args.offline {
        let (database, sepa, radar, weather, incidents, broker) = tokio::join!(
            database(context),
            sepa(config),
            radar(config),
            weather(config),
            incidents(config),
            broker(config, target)
        );
        outcomes.extend([
            ("database", database),
            ("sepa", sepa),
            ("radar", radar),
            ("weather", weather),
            ("incidents", incidents),
            ("mqtt", broker),
        ]);
    }
    let finding = |(part, outcome): (_, Result<String>)| Finding {
        part,
        ok: outcome.is_ok(),
        detail: outcome.unwrap_or_else(|error| output::explain(&error)),
    };
    let findings: Vec<Finding> = outcomes.into_iter().map(finding).collect();
    let failed = findings.iter().filter(|finding| !finding.ok).count();
    let rows = findings
        .iter()
        .map(|finding| [finding.part.into(), if finding.ok { "ok" } else { "FAILED" }.into(), finding.detail.clone()]);
    context.print(&serde_json::json!({"ok": failed == 0, "checks": findings}), |_| {
        tables::table(["part", "result", "detail"], rows)
    })?;
    ensure!(failed == 0, "{} failed", count(failed, "check"));
    Ok(())
}

const OFF: &str = "switched off";

async fn database(context: &Context) -> Result<String> {
    let store = context.store().await?;
    store.write().await?.commit().await?;
    let (network, curves) = store.versions().await?;
    store.close().await;
    Ok(format!("writable, with network {network} and curves {curves}"))
}

async fn sepa(config: &Config) -> Result<String> {
    if !config.sepa.enabled {
        return Ok(OFF.into());
    }
    let (mut sepa, now) = (Sepa::new(&config.sepa)?, chrono::Utc::now());
    let stations = sepa.stations(now).await?;
    let hour = Hour::completed_at(now);
    let values = sepa.values(now, &stations, hour - 2, hour).await?;
    let reporting =
        values.hours.values().map(Vec::len).max().context("no gauge has reported in the last three hours")?;
    Ok(format!("{} listed, {reporting} reporting", count(stations.len(), "gauge")))
}

async fn radar(config: &Config) -> Result<String> {
    match &config.radar.directory {
        _ if !config.radar.enabled => Ok(OFF.into()),
        Some(folder) => Ok(format!("{} in {}", count(walk(folder)?.len(), "file"), folder.display())),
        None => {
            let (feed, hour) = (RadarFeed::new(&config.radar)?, Hour::completed_at(chrono::Utc::now()));
            for time in (hour - 1).through(hour).flat_map(times_in).rev() {
                if feed.frame(time, Bounds::around([crate::base::geo::Point::default()], 1e7)).await?.is_some() {
                    return Ok(format!("read the frame for {}", rfc3339(time)));
                }
            }
            anyhow::bail!("there is no frame for the last two hours")
        }
    }
}

async fn weather(config: &Config) -> Result<String> {
    if !config.weather.enabled {
        return Ok(OFF.into());
    }
    let drumochter = crate::base::geo::Point::new(263_200.0, 775_900.0);
    let hours = OpenMeteo::new(&config.weather)?.forecast(&[drumochter]).await?;
    let point = hours
        .get(&Hour::completed_at(chrono::Utc::now()))
        .and_then(|points| points.first())
        .context("the forecast does not have this hour")?;
    let parts = [
        ("temperature", point.surface_c),
        ("temperature aloft", point.aloft_c),
        ("gusts", point.gust_ms),
        ("rain", point.rain_mm),
    ];
    let missing: String =
        parts.iter().filter(|(_, value)| value.is_none()).map(|(name, _)| format!("; no {name}")).collect();
    Ok(format!("{} of forecast{missing}", count(hours.len(), "hour")))
}

async fn incidents(config: &Config) -> Result<String> {
    let Some(feed) = DatexFeed::new(&config.incidents)? else { return Ok(OFF.into()) };
    Ok(format!("{} live", count(feed.poll().await?.entries.len(), "record")))
}

async fn broker(config: &Config, target: Option<Target>) -> Result<String> {
    let Some(target) = target else {
        let listen = config.mqtt.embedded_listen;
        let note = if std::net::TcpListener::bind(listen).is_ok() {
            "free"
        } else {
            "in use: by trunkwatch if it is running, and otherwise it will not start"
        };
        return Ok(format!("embedded broker on {listen}, which is {note}"));
    };
    Connection::open(&target).await?.close().await;
    Ok("connected".into())
}
