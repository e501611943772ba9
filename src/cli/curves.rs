//! `trunkwatch curves`

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use serde_json::json;

use super::{Context, refit};
use crate::{
    base::{
        clock::Clock,
        time::{Hour, rfc3339},
    },
    jobs::calibration::{VersionReport, report, verify::verify, version_report},
    publish::{
        tables,
        tables::{fixed, percent, table},
    },
    store::Store,
};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// List the versions, and the latest refits
    List,
    /// Show one version
    Show {
        /// The version [default: the active one]
        version: Option<i64>,
        /// Also write the full report, as one HTML page
        #[arg(long, value_name = "FILE")]
        report: Option<PathBuf>,
    },
    /// Put a stored version in use, as when rolling back
    Activate { version: i64 },
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    let store = context.store().await?;
    match command {
        Command::List => list(context, &store).await,
        Command::Show { version, report } => {
            let found = version_report(&store, version)
                .await?
                .with_context(|| format!("there is no version {} of the curves", version.unwrap_or(0)))?;
            if let Some(path) = report {
                let verification = verify(&store, &context.config, Hour(i64::MIN), Hour(i64::MAX)).await?;
                let simulated = store.state::<Hour>(crate::daemon::demo::START).await?.is_some();
                tables::save(&path, report::report(&found, &verification, simulated)?)?;
            }
            context.print(&found, describe)
        }
        Command::Activate { version } => {
            store.curves(version).await?;
            let mut writer = store.write().await?;
            writer.activate_curves(version, "chosen by hand", Clock::System.now()).await?;
            writer.commit().await?;
            context
                .print(&json!({"version": version, "activated": true}), |_| format!("Version {version} is now active."))
        }
    }
}

async fn list(context: &Context, store: &Store) -> Result<()> {
    let (versions, refits) = (store.curve_versions().await?, store.refits(10).await?);
    context.print(&json!({"versions": versions, "activations": store.activations().await?, "refits": refits}), |_| {
        let mark = |is: bool, word: &str| if is { word } else { "" }.to_owned();
        let rows = versions.iter().map(|one| {
            [one.version.to_string(), rfc3339(one.created), mark(one.calibrated, "yes"), mark(one.active, "active")]
        });
        let refits: String =
            refits.iter().map(|record| format!("\n{}  {}", rfc3339(record.at), refit::describe(record))).collect();
        table(["version", "created", "calibrated", ""], rows) + &refits
    })
}

fn describe(report: &VersionReport) -> String {
    let (model, facts) = (&report.model, &report.facts);
    let basis = match &report.fit {
        Some(fit) => format!(
            "fitted to {} incidents over {:.0} km-hours, with seed {}",
            fit.incidents.used, fit.km_hours, fit.settings.seed
        ),
        None => "NOT CALIBRATED: assumed, and not fitted to any incident".to_owned(),
    };
    let windows = model.windows.iter().map(|curve| {
        let [a, b, c, d] = [5.0, 10.0, 25.0, 50.0].map(|mm| format!("{:.2e}", curve.probability_per_km(mm)));
        [curve.window_h.to_string(), percent(curve.weight), a, b, c, d, fixed(curve.supported_mm, 0)]
    });
    let mut text = format!(
        "Version {}{}, {basis}.\n\nThe chance of disrupting one km:\n{}\nMean duration: {}\nClosure share: {}",
        facts.version,
        if facts.active { " (active)" } else { "" },
        table(["window h", "weight", "5 mm", "10 mm", "25 mm", "50 mm", "rests on up to mm"], windows),
        model.mean_duration_h.words(|hours| format!("{hours:.1} h")),
        model.closure_share.words(percent),
    );
    if let Some(fit) = report.fit.as_ref().filter(|fit| !fit.hot_spots.is_empty()) {
        let spots = fit.hot_spots.iter().take(10).map(|spot| {
            [
                spot.near.clone(),
                spot.link.clone(),
                spot.incidents.to_string(),
                fixed(spot.expected, 2),
                fixed(spot.susceptibility, 1),
            ]
        });
        text += &format!("\n\n{}", table(["hot spot near", "link", "incidents", "expected", "susceptibility"], spots));
    }
    text
}
