//! `trunkwatch curves`

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use serde_json::json;

use super::{Context, refit};
use crate::{
    base::time::rfc3339,
    jobs::{
        calibration::{VersionReport, report::other_parts, version_report},
        curves,
    },
    model::fragility::{Curves, refit::Fit},
    publish::tables::{fixed, percent, table},
    store::{Store, model::VersionFacts},
};

const REFITS_SHOWN: i64 = 10;
const HOT_SPOTS_SHOWN: usize = 10;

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
                curves::write_report(&store, &context.config, &found, &path).await?;
            }
            context.print(&found, describe)
        }
        Command::Activate { version } => {
            curves::activate(&store, version).await?;
            let outcome = json!({"version": version, "activated": true});
            context.print(&outcome, |_| format!("Version {version} is now active."))
        }
    }
}

async fn list(context: &Context, store: &Store) -> Result<()> {
    let versions = store.curve_versions().await?;
    let refits = store.refits(REFITS_SHOWN).await?;
    let activations = store.activations().await?;
    let mut text = table(["version", "created", "calibrated", ""], versions.iter().map(version_row));
    for record in &refits {
        text += &format!("\n{}  {}", rfc3339(record.at), refit::describe(record));
    }
    context.print(&json!({"versions": versions, "activations": activations, "refits": refits}), |_| text)
}

fn version_row(facts: &VersionFacts) -> [String; 4] {
    let calibrated = if facts.calibrated { "yes" } else { "" };
    let active = if facts.active { "active" } else { "" };
    [facts.version.to_string(), rfc3339(facts.created), calibrated.to_owned(), active.to_owned()]
}

fn describe(VersionReport { facts, model, fit, .. }: &VersionReport) -> String {
    let basis = match fit {
        Some(fit) => format!(
            "fitted to {} incidents over {:.0} km-hours, with seed {}",
            fit.incidents.used, fit.km_hours, fit.settings.seed
        ),
        None => "NOT CALIBRATED: assumed, and not fitted to any incident".to_owned(),
    };
    let mut text = format!(
        "Version {}{}, {basis}.\n\nThe chance of disrupting one km:\n{}\nMean duration: {}\nClosure share: {}",
        facts.version,
        if facts.active { " (active)" } else { "" },
        windows_table(model),
        model.mean_duration_h.words(|hours| format!("{hours:.1} h")),
        model.closure_share.words(percent),
    );
    for [name, words] in other_parts(model) {
        text += &format!("\n{name}: {words}");
    }
    if let Some(fit) = fit.as_ref().filter(|fit| !fit.hot_spots.is_empty()) {
        text += &format!("\n\n{}", hot_spots_table(fit));
    }
    text
}

fn windows_table(model: &Curves) -> String {
    let rows = model.windows.iter().map(|curve| {
        let chance_at = |mm: f64| format!("{:.2e}", curve.probability_per_km(mm));
        [
            curve.window_h.to_string(),
            percent(curve.weight),
            chance_at(5.0),
            chance_at(10.0),
            chance_at(25.0),
            chance_at(50.0),
            fixed(curve.supported_mm, 0),
        ]
    });
    table(["window h", "weight", "5 mm", "10 mm", "25 mm", "50 mm", "rests on up to mm"], rows)
}

fn hot_spots_table(fit: &Fit) -> String {
    let rows = fit.hot_spots.iter().take(HOT_SPOTS_SHOWN).map(|spot| {
        [
            spot.near.clone(),
            spot.link.clone(),
            spot.incidents.to_string(),
            fixed(spot.expected, 2),
            fixed(spot.susceptibility, 1),
        ]
    });
    table(["hot spot near", "link", "incidents", "expected", "susceptibility"], rows)
}
