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
    jobs::{
        assumptions::{self, Assumption},
        probes::{self, Broker},
    },
    publish::tables::table,
    store::{self, Store},
};

const DATABASE: &str = "database";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Try no feed, broker or server
    #[arg(long)]
    offline: bool,
}

#[derive(Serialize)]
struct Finding {
    part: &'static str,
    ok: bool,
    /// It works now, and may not go on working.
    warning: bool,
    detail: String,
}

impl Finding {
    fn new(part: &'static str, outcome: Result<String>) -> Self {
        match outcome {
            Ok(detail) => Self { part, ok: true, warning: false, detail },
            Err(error) => Self { part, ok: false, warning: false, detail: explain(&error) },
        }
    }

    fn row(&self) -> [String; 3] {
        let result = match self {
            Self { ok: false, .. } => "FAILED",
            Self { warning: true, .. } => "WARNING",
            _ => "ok",
        };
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
    if let Some(warning) = assumptions::sepa_warning(&context.config) {
        findings.push(Finding { warning: true, ..Finding::new("sepa key", Ok(warning.to_owned())) });
    }
    if !args.offline {
        findings.extend(try_each_part(context, &broker).await);
    }
    let is_readable = findings.iter().all(|finding| finding.ok || finding.part != DATABASE);
    let stored = if is_readable { stored_assumptions(context, args.offline).await } else { None };
    let assumed = Vec::from_iter(
        stored.unwrap_or_else(assumptions::unread).into_iter().chain(assumptions::in_settings(&context.config)),
    );
    let failed = findings.iter().filter(|finding| !finding.ok).count();
    context.print(&json!({"ok": failed == 0, "checks": findings, "assumptions": assumed}), |_| {
        table(["part", "result", "detail"], findings.iter().map(Finding::row)) + &describe(&assumed)
    })?;
    ensure!(failed == 0, "{} failed", count(failed, "check"));
    Ok(())
}

/// `None` if the database cannot be read. Offline, none is made, brought up to date or connected to.
async fn stored_assumptions(context: &Context, offline: bool) -> Option<Vec<Assumption>> {
    let url = context.config.database.url.as_ref();
    let folder = context.sqlite_dir().ok()?;
    match url {
        Some(_) if offline => return None,
        None if !folder.join(store::FILE_NAME).exists() => return Some(assumptions::at_first()),
        _ => {}
    }
    let store = Store::open_as_it_is(url, &folder).await.ok()?;
    let found = assumptions::in_store(&store).await.ok();
    store.close().await;
    found
}

fn describe(assumed: &[Assumption]) -> String {
    if assumed.is_empty() {
        return "\nNothing is left to set up.".to_owned();
    }
    let each = assumed.iter().map(|Assumption { assumed, next, .. }| format!("\n- {assumed}\n  Next: {next}"));
    format!("\nStill assumed:{}", String::from_iter(each))
}

async fn try_each_part(context: &Context, broker: &Broker) -> Vec<Finding> {
    let database = async { probes::database(context.store().await?).await };
    let (database, feeds, broker) = tokio::join!(database, feeds::try_each(&context.config), broker.probe());
    let mut findings = vec![Finding::new(DATABASE, database)];
    for (feed, outcome) in feeds {
        let outcome = outcome.transpose().unwrap_or_else(|| Ok("switched off".to_owned()));
        findings.push(Finding::new(feed.name, outcome));
    }
    findings.push(Finding::new("mqtt", broker));
    let alertmanager = probes::alertmanager(&context.config.alertmanager).await;
    findings.extend(alertmanager.map(|outcome| Finding::new("alertmanager", outcome)));
    findings
}
