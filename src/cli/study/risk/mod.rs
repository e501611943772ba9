//! `trunkwatch study risk`

use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::between;
use crate::{
    base::limits,
    cli::{Context, OpenPeriod, Usage, output::Progress},
    model::{
        fragility::{Curves, curves::Versioned, history::History},
        roads::PreparedRoads,
    },
    publish::{
        geojson,
        tables::{make_folder, save},
    },
    studies::{
        figures,
        risk::{annual, annual::Inputs, delay::Delays, example::Invented, findings::Findings, report, tables},
    },
};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    pub period: OpenPeriod,
    /// Also work out a climate with this much more rain, in per cent; give it once for each
    #[arg(long, value_name = "PERCENT", default_values = ["8", "19"], allow_negative_numbers = true, value_parser = percent)]
    pub uplift: Vec<f64>,
    /// Raise only the rain of December to February
    #[arg(long)]
    pub winter_only: bool,
    /// The speed on a detour
    #[arg(long, value_name = "KM/H", default_value_t = 60.0, value_parser = |text: &str| between(text, 1.0, 200.0))]
    pub detour_kmh: f64,
    /// What each vehicle loses at a disruption that leaves the road open
    #[arg(long, value_name = "MINUTES", default_value_t = 5.0, value_parser = |text: &str| between(text, 0.0, 600.0))]
    pub slowed_minutes: f64,
    /// What protecting a link should save most of
    #[arg(long, value_name = "MEASURE", value_enum, default_value_t = Measure::VehicleHours)]
    pub rank_by: Measure,
    /// Write report.html, links.csv and links.geojson here
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Run on a year of simulated rain, with the built-in schematic and the starting curves
    #[arg(long, conflicts_with_all = ["from", "to"])]
    pub example: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Measure {
    /// Time lost by traffic
    VehicleHours,
    /// The same for each kilometre that must be protected
    VehicleHoursPerKm,
    /// The number of disruptions
    Disruptions,
    /// Independent pathways (WIPW) lost, and for how long
    Resilience,
}

fn percent(text: &str) -> Result<f64, String> {
    between(text.trim_end_matches('%'), -90.0, 300.0)
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    if args.uplift.len() > limits::UPLIFTS {
        return Err(Usage(format!("give --uplift at most {} times", limits::UPLIFTS)).into());
    }
    let (history, network, curves): (Box<dyn History>, _, _) = if args.example {
        let (history, network) = Invented::year(context.seed());
        (Box::new(history), network, Versioned { version: 1, curves: Curves::starting() })
    } else {
        let ((first, last), store) = (args.period.checked()?, context.store().await?);
        let (network, curves) = (store.current_network().await?, store.active_curves().await?);
        (Box::new(store.history(|hour| (first..=last).contains(&hour)).await?), network, curves)
    };
    ensure!(!history.hours().is_empty(), "no rain is stored for the period; replay some first, or try --example");

    let roads = PreparedRoads::new(0, network)?;
    let inputs = Inputs {
        history: &*history,
        roads: &roads,
        curves: &curves.curves,
        delays: Delays { detour_kmh: args.detour_kmh, slowed_minutes: args.slowed_minutes },
        uplifts: &args.uplift.iter().map(|percent| percent / 100.0).collect::<Vec<_>>(),
        winter_only: args.winter_only,
    };
    let risk = tokio::task::block_in_place(|| {
        let progress = Progress::new(history.hours().len() as u64, "hours");
        annual::assess(&inputs, |hours| progress.advance(hours as u64))
    })?;
    let findings = Findings::new(&args, &inputs, curves.version, &risk);
    findings.cautions.iter().for_each(|caution| tracing::warn!("{caution}"));
    if let Some(folder) = &args.out {
        make_folder(folder)?;
        save(&folder.join("report.html"), report::page(&findings, &roads.network)?)?;
        save(&folder.join("links.csv"), figures::csv(findings.links.iter().map(tables::flat))?)?;
        let features = findings
            .links
            .iter()
            .map(|link| geojson::feature(&roads.network.links[link.number], tables::flat(link).into()));
        save(&folder.join("links.geojson"), geojson::collection(features).to_string())?;
    }
    context.print(&findings, tables::text)
}
