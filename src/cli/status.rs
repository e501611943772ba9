//! `trunkwatch status`

use anyhow::{Context as _, Result};

use super::Context;
use crate::{
    base::{
        time::Hour,
        words::{count, some_of},
    },
    jobs::complete_hour::{RoadsCache, complete_stored},
    model::{
        alerts::Alert,
        assessment::report::{Assessment, LinkReport},
    },
    publish::{
        messages::expires,
        tables::{fixed, percent, table},
    },
    store::Store,
};

pub(super) const USUAL_ROWS: usize = 15;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The hour to show, named by its end
    #[arg(long, value_name = "T")]
    at: Option<Hour>,
    /// List every link, and not only the worst
    #[arg(long)]
    all: bool,
}

/// The hour asked for, or the latest that is stored.
async fn stored_hour(store: &Store, at: Option<Hour>) -> Result<Assessment> {
    let (first, last) = store
        .assessed_span()
        .await?
        .context("no hour has been assessed yet; use `run` or `replay`, or check --data-dir")?;
    let hour = at.unwrap_or(last);
    store
        .assessment(hour)
        .await?
        .with_context(|| format!("{hour} has not been assessed; the stored hours lie from {first} to {last}"))
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let store = context.store().await?;
    let assessment = complete_stored(&store, &RoadsCache::default(), stored_hour(&store, args.at).await?).await?;
    let mut alerts = store.active_alerts().await?;
    alerts.retain(|alert| alert.hour == assessment.summary.hour);
    let stale = args.at.is_none() && chrono::Utc::now() > expires(assessment.summary.hour);
    context.print(&assessment, |assessment| {
        let warning = if stale {
            "OUT OF DATE: this is the latest hour stored, and says nothing of the roads now.\n\n"
        } else {
            ""
        };
        warning.to_owned() + &describe(assessment, &alerts, if args.all { usize::MAX } else { USUAL_ROWS })
    })
}

pub(super) fn describe(assessment: &Assessment, alerts: &[Alert], most_rows: usize) -> String {
    let summary = &assessment.summary;
    let (inputs, network) = (&summary.inputs, &summary.network);
    let mut lines = vec![
        format!("Hour ending {}, revision {}", summary.hour, summary.revision),
        format!(
            "Inputs   {} used, {} rejected; {}{}",
            count(inputs.gauges_used, "gauge"),
            inputs.gauges_rejected.len(),
            count(inputs.radar_frames as usize, "radar frame"),
            if inputs.radar_frames > 0 && !inputs.radar_used { ", too few to use" } else { "" },
        ),
        format!(
            "Curves   version {}, {}",
            summary.curves.version,
            if summary.curves.calibrated { "calibrated" } else { "NOT CALIBRATED: the probabilities are assumptions" }
        ),
        format!(
            "Network  {}{}; {} disruptions expected to start; WIPW {} of {:.4}, reduced by {}",
            count(network.links, "link"),
            if network.schematic { " (schematic)" } else { "" },
            fixed(network.expected_disruptions, 3),
            fixed(network.wipw, 4),
            network.wipw_baseline,
            percent(network.performance_reduction),
        ),
    ];
    if network.links_unknown > 0 {
        lines
            .push(format!("UNKNOWN  {} without data, and not known to be clear", count(network.links_unknown, "link")));
    }
    if !inputs.weather_used {
        lines.push("Note     wind and ice are unknown".into());
    }
    let cut_off =
        summary.consequences.iter().flat_map(|all| &all.cut_off).filter(|place| place.probability >= Some(0.001));
    let cut_off: Vec<String> = cut_off.map(|place| format!("{} {}", place.place, percent(place.probability))).collect();
    lines.extend((!cut_off.is_empty()).then(|| format!("Cut off  from emergency care: {}", some_of(cut_off, 4))));
    if !inputs.incomplete_windows_h.is_empty() {
        lines.push(format!(
            "Note     the totals over {} hours lack some hours, and may be too low",
            some_of(inputs.incomplete_windows_h.iter().map(usize::to_string), 5)
        ));
    }
    lines.extend(inputs.gauges_rejected.iter().map(|gauge| format!("Rejected {}: {}", gauge.station, gauge.reason)));
    lines.extend(alerts.iter().map(|alert| format!("Alert    {}", alert.text)));
    let unknown = assessment
        .links
        .iter()
        .filter(|link| link.level == crate::model::levels::Level::Unknown && most_rows == usize::MAX);
    let rows: Vec<_> = assessment.ranked().into_iter().chain(unknown).take(most_rows).map(row).collect();
    if !rows.is_empty() {
        lines.push(format!(
            "\n{}",
            table(
                ["link", "name", "level", "chance", "low", "high", "1 h mm", "6 h mm", "24 h mm", "next 6 h", "from"],
                rows
            )
        ));
    }
    lines.join("\n")
}

fn row(link: &LinkReport) -> [String; 11] {
    let [chance, low, high] = [link.probability, link.low, link.high].map(percent);
    let [hour, six, day] = [1, 6, 24].map(|hours| fixed(link.rain_mm.over(hours), 1));
    [
        link.id.clone(),
        link.name.clone(),
        link.level.to_string(),
        chance,
        low,
        high,
        hour,
        six,
        day,
        percent(link.outlook.and_then(|outlook| outlook.chances()[1])),
        link.basis.words().into(),
    ]
}
