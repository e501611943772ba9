//! `trunkwatch check`

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::json;

use super::Context;
use crate::{
    base::{
        explain::explain,
        words::{count, some_of},
    },
    daemon::feeds,
    jobs::probes::{self, Broker},
    publish::tables::table,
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

impl Finding {
    fn new(part: &'static str, outcome: Result<String>) -> Self {
        match outcome {
            Ok(detail) => Self { part, ok: true, detail },
            Err(error) => Self { part, ok: false, detail: explain(&error) },
        }
    }

    fn row(&self) -> [String; 3] {
        let result = if self.ok { "ok" } else { "FAILED" };
        [self.part.to_owned(), result.to_owned(), self.detail.clone()]
    }
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let broker = Broker::of(&context.config.mqtt)?;
    let mut findings = vec![Finding::new("configuration", Ok("valid".to_owned()))];
    let keys = context.config.alerts.keys_for_links();
    if !keys.is_empty() {
        let effect = "so rain can also raise a link by its own chance, which favours long links. Leave them out to go by alerts.stretch alone";
        findings.push(Finding::new("thresholds", Ok(format!("set: {}, {effect}", some_of(&keys, keys.len())))));
    }
    if !args.offline {
        findings.extend(try_each_part(context, &broker).await);
    }
    let failed = findings.iter().filter(|finding| !finding.ok).count();
    context.print(&json!({"ok": failed == 0, "checks": findings}), |_| {
        table(["part", "result", "detail"], findings.iter().map(Finding::row))
    })?;
    ensure!(failed == 0, "{} failed", count(failed, "check"));
    Ok(())
}

async fn try_each_part(context: &Context, broker: &Broker) -> Vec<Finding> {
    let database = async { probes::database(context.store().await?).await };
    let (database, feeds, broker) = tokio::join!(database, feeds::try_each(&context.config), broker.probe());
    let mut findings = vec![Finding::new("database", database)];
    for (feed, outcome) in feeds {
        let outcome = outcome.transpose().unwrap_or_else(|| Ok("switched off".to_owned()));
        findings.push(Finding::new(feed.name, outcome));
    }
    findings.push(Finding::new("mqtt", broker));
    let alertmanager = probes::alertmanager(&context.config.alertmanager).await;
    findings.extend(alertmanager.map(|outcome| Finding::new("alertmanager", outcome)));
    findings
}
