//! `trunkwatch check`

use anyhow::{Result, ensure};
use serde::Serialize;

use super::{Context, output};
use crate::{
    base::words::count,
    config::{BadConfig, Config},
    daemon::feeds,
    publish::{
        mqtt::connection::{Connection, Role, Target},
        tables,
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
    let target = config.mqtt.url.as_ref().map(|url| Target::new(&config.mqtt, url.expose(), Role::Check)).transpose();
    let target = target.map_err(|error| BadConfig(format!("{error:#}")))?;
    let mut outcomes = vec![("configuration", Ok("valid".to_owned()))];
    if !args.offline {
        let (database, feeds, broker) =
            tokio::join!(database(context), feeds::try_each(config), broker(config, target));
        outcomes.push(("database", database));
        for (feed, outcome) in feeds {
            outcomes.push((feed.name, outcome.map(|found| found.unwrap_or_else(|| OFF.to_owned()))));
        }
        outcomes.push(("mqtt", broker));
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
