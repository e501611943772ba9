//! `trunkwatch status`

use anyhow::Result;

use super::Context;
use crate::{
    base::{
        time::Hour,
        words::{count, name_of, some_of},
    },
    jobs::status,
    model::{
        alerts::Alert,
        assessment::report::{Assessment, LinkReport, Summary},
        levels::Level,
        rain::WINDOWS,
    },
    publish::tables::{fixed, percent, table},
};

const WORST_LINKS: usize = 15;
/// A place is named as cut off only if that is at least this likely.
const LEAST_CUT_OFF_CHANCE: f64 = 0.001;
const PLACES_NAMED: usize = 4;
const OUT_OF_DATE: &str = "OUT OF DATE: this is the latest hour stored, and says nothing of the roads now.\n\n";

#[derive(clap::Args)]
pub(super) struct Args {
    /// The hour to show, named by its end
    #[arg(long, value_name = "T")]
    at: Option<Hour>,
    /// List every link, and not only the worst
    #[arg(long)]
    all: bool,
}

/// Which links are listed.
#[derive(Clone, Copy)]
pub(super) enum Links {
    Worst,
    /// The unknown ones too, at the end.
    All,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let status = status::of_hour(&context.store().await?, &context.config, args.at).await?;
    let warning = if status.is_out_of_date { OUT_OF_DATE } else { "" };
    let links = if args.all { Links::All } else { Links::Worst };
    context.print(&status.assessment, |assessment| warning.to_owned() + &describe(assessment, &status.alerts, links))
}

pub(super) fn describe(assessment: &Assessment, alerts: &[Alert], links: Links) -> String {
    let mut lines = overview(&assessment.summary);
    lines.extend(cautions(&assessment.summary));
    lines.extend(alerts.iter().map(|alert| format!("Alert    {}", alert.text.replace(char::is_control, " "))));
    let mut listed = assessment.ranked();
    match links {
        Links::Worst => listed.truncate(WORST_LINKS),
        Links::All => listed.extend(assessment.links.iter().filter(|link| link.level == Level::Unknown)),
    }
    if !listed.is_empty() {
        lines.push(format!("\n{}", links_table(listed)));
    }
    lines.join("\n")
}

fn overview(summary: &Summary) -> Vec<String> {
    let Summary { inputs, network, .. } = summary;
    vec![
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
    ]
}

fn cautions(summary: &Summary) -> Vec<String> {
    let Summary { inputs, network, .. } = summary;
    let mut lines = Vec::new();
    if network.links_unknown > 0 {
        let links = count(network.links_unknown, "link");
        lines.push(format!("UNKNOWN  {links} without data, and not known to be clear"));
    }
    if let Some(share) = network.performance_reduction_without_ice {
        lines.push(format!(
            "Note     without freezing rain WIPW is reduced by {}, and its alert goes by that",
            percent(share)
        ));
    }
    if !inputs.weather_used {
        lines.push("Note     wind, ice and snow are unknown".into());
    }
    let cut_off: Vec<String> = summary
        .consequences
        .iter()
        .flat_map(|consequences| &consequences.cut_off)
        .filter(|place| place.probability >= Some(LEAST_CUT_OFF_CHANCE))
        .map(|place| format!("{} {}", place.place, percent(place.probability)))
        .collect();
    if !cut_off.is_empty() {
        let is_trunk_only = summary.consequences.as_ref().is_some_and(|consequences| consequences.trunk_only);
        let routes = if is_trunk_only { "trunk route" } else { "route" };
        let places = some_of(cut_off, PLACES_NAMED);
        lines.push(format!("Access   the chance that every {routes} to emergency care is disrupted: {places}"));
    }
    if !inputs.incomplete_windows_h.is_empty() {
        let windows = some_of(inputs.incomplete_windows_h.iter().map(usize::to_string), WINDOWS);
        lines.push(format!("Note     the totals over {windows} hours lack some hours, and may be too low"));
    }
    lines.extend(inputs.gauges_rejected.iter().map(|gauge| format!("Rejected {}: {}", gauge.station, gauge.reason)));
    lines
}

fn links_table(links: Vec<&LinkReport>) -> String {
    let header = [
        "link",
        "name",
        "level",
        "worst 10 km",
        "cause",
        "link's chance",
        "low",
        "high",
        "1 h mm",
        "6 h mm",
        "24 h mm",
        "next 6 h",
        "from",
    ];
    let row = |link: &LinkReport| {
        let [_, chance_in_six_hours, _] = link.outlook.map(|outlook| outlook.chances()).unwrap_or_default();
        let rain_over = |hours| fixed(link.rain_mm.over(hours), 1);
        [
            link.id.clone(),
            link.name.clone(),
            link.reported.map_or(link.level.to_string(), |reported| format!("{}, {reported}", link.level)),
            percent(link.stretch_probability),
            link.worst_place.as_ref().map(|place| name_of(place.cause)).unwrap_or_default(),
            percent(link.probability),
            percent(link.low),
            percent(link.high),
            rain_over(1),
            rain_over(6),
            rain_over(24),
            percent(chance_in_six_hours),
            link.basis.words().into(),
        ]
    };
    table(header, links.into_iter().map(row))
}
