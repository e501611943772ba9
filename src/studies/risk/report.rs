//! The study as one page.

use anyhow::Result;

use super::{
    findings::{Findings, RankedLink, Year},
    settings::Measure,
    tables::{self, CLIMATE_COLUMNS, LINK_COLUMNS, STORM_COLUMNS},
};
use crate::{
    base::{numeric::significant, units::PERCENT},
    model::{assessment::consequences::Limits, network::Network},
    publish::plot::{
        self,
        chart::{Chart, INK, Mark, Scale},
        page::{Figure, Page},
    },
};

const RANKED_ROWS: usize = 30;
const COLOUR: usize = 0;
/// As a share of the distance between two bars.
const BAR_HALF_WIDTH: f64 = 0.3;
/// Empty slots to the right of the storms make room for the legend.
const LEGEND_SLOTS: usize = 3;

pub(super) fn page(findings: &Findings, network: &Network) -> Result<String> {
    let mut page = Page::new("Annual risk of disruption by rain");
    for caution in &findings.cautions {
        page.notice(caution);
    }
    page.paragraph(&tables::basis(findings));
    page.table(CLIMATE_COLUMNS, tables::climate_rows(findings));
    page.figures([
        climates_plot(findings, "Disruptions", |year| year.disruptions)?,
        climates_plot(findings, "Vehicle-hours lost", |year| year.vehicle_hours)?,
    ]);

    page.heading("Where the risk lies").figures([
        map(findings, network, "disruptions", |link| link.years.today.disruptions),
        map(findings, network, "vehicle-hours", |link| link.years.today.vehicle_hours),
    ]);

    page.heading("What to protect first").paragraph(&ranking(findings.ranked_by));
    page.table(LINK_COLUMNS, findings.links.iter().take(RANKED_ROWS).map(tables::link_row));
    page.figures([savings_plot(findings)?]);

    if !findings.storms.is_empty() {
        page.heading("The worst storms").table(STORM_COLUMNS, tables::storm_rows(findings));
        page.figures([storms_plot(findings)?]);
    }
    page.heading("Assumptions").paragraph(&assumptions(findings));
    Ok(page.finish())
}

fn ranking(measure: Measure) -> String {
    format!(
        "Links are ranked by the {} that their protection would save. WIPW-hours are the hours a year that a link is \
         closed, times the share of the network's independent pathways that goes with it. Extra km is what the detour \
         adds, with a dash where there is no way round. Places are cut off if they lose every emergency department.",
        measure.words()
    )
}

fn assumptions(findings: &Findings) -> String {
    format!(
        "A disruption lasts {} hours on average, and {:.0}% of them close the road. At a closure each driver waits or \
         goes round at {} km/h, whichever is quicker; otherwise each loses {} minutes. Traffic is even through the \
         day, and detours are open and uncongested. The limits are for the long-run mean, and allow for the error of \
         the curves and the shortness of the record; a single year can fall outside them.",
        significant(findings.mean_duration_h, 2),
        PERCENT * findings.closure_share,
        findings.delays.detour_kmh,
        findings.delays.slowed_minutes
    )
}

fn climates_plot(findings: &Findings, title: &str, pick: fn(&Year) -> Option<Limits>) -> Result<Figure> {
    let mut bars = Vec::new();
    let mut whiskers = Vec::new();
    for (slot, year) in findings.network.all().enumerate() {
        let Some(Limits { value, low, high }) = pick(year) else { continue };
        let x = slot as f64;
        bars.push([x - BAR_HALF_WIDTH, x + BAR_HALF_WIDTH, 0.0, value]);
        whiskers.push([x, low, high]);
    }
    let caption =
        "Whiskers are 95% limits. The climates share their errors, so their order is surer than the overlap suggests.";
    Chart::new(title, ("rain", Scale::Named(tables::climate_names(findings))), ("a year", Scale::Linear))
        .with("", COLOUR, Mark::Boxes(bars))
        .with("", INK, Mark::Whiskers(whiskers))
        .figure(caption)
}

fn storms_plot(findings: &Findings) -> Result<Figure> {
    let mut slots: Vec<String> = (1..=findings.storms.len()).map(|rank| rank.to_string()).collect();
    slots.extend(vec![String::new(); LEGEND_SLOTS]);
    let x_axis = ("storm, worst first", Scale::Named(slots));
    let mut chart = Chart::new("Disruptions at once", x_axis, ("expected at the peak", Scale::Linear));
    for (climate, name) in tables::climate_names(findings).iter().enumerate() {
        let storms = findings.storms.iter().enumerate();
        let peaks = storms.map(|(slot, storm)| (slot as f64, storm.at_once[climate].expected));
        chart = chart.with(name, climate, Mark::Dots(peaks.collect()));
    }
    chart.legend_right().figure("The same storms in each climate.")
}

fn savings_plot(findings: &Findings) -> Result<Figure> {
    // A rate per kilometre does not add up over links, so that ranking is scored by the hours themselves.
    let measure = match findings.ranked_by {
        Measure::VehicleHoursPerKm => Measure::VehicleHours,
        other => other,
    };
    let mut protected_km = 0.0;
    let mut saved = 0.0;
    let mut line = vec![(protected_km, saved)];
    for link in &findings.links {
        let Some(saving) = link.saving(measure) else { continue };
        protected_km += link.length_km;
        saved += saving;
        line.push((protected_km, saved));
    }
    let y_label = format!("{} saved a year", measure.words());
    Chart::new("What protection would save", ("km protected", Scale::Linear), (&y_label, Scale::Linear))
        .with("", COLOUR, Mark::Line(line))
        .figure("Links are protected in order of rank, and a protected link is taken never to be disrupted.")
}

fn map(findings: &Findings, network: &Network, unit: &str, pick: fn(&RankedLink) -> Option<Limits>) -> Figure {
    let mut per_km = vec![None; network.links.len()];
    for link in &findings.links {
        per_km[link.number] = pick(link).map(|limits| limits.value / network.links[link.number].length_km);
    }
    let caption = format!("Expected {unit} a year, for each kilometre of a link.");
    plot::links::figure(&network.links, &per_km, &format!("{unit} per km"), &caption)
}
