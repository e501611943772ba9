//! The study as one page.

use anyhow::Result;

use super::{
    findings::{Findings, RankedLink, Year},
    tables::{CLIMATES, LINKS, STORMS},
};
use crate::{
    base::numeric::significant,
    model::{assessment::consequences::Limits, network::Network},
    publish::{
        plot,
        plot::{
            chart::{Chart, INK, Mark, Scale},
            page::{Figure, Page},
        },
    },
};

const RANKED: usize = 30;

fn by_climate(findings: &Findings, title: &str, pick: fn(&Year) -> Option<Limits>) -> Result<Figure> {
    let names = (0..=findings.network.uplifts.len()).map(|climate| findings.climate_name(climate)).collect();
    let known = || (0..).map(f64::from).zip(findings.network.all()).filter_map(|(x, year)| Some((x, pick(year)?)));
    Chart::new(title, ("rain", Scale::Named(names)), ("a year", Scale::Linear))
        .with("", 0, Mark::Boxes(known().map(|(x, limits)| [x - 0.3, x + 0.3, 0.0, limits.value]).collect()))
        .with("", INK, Mark::Whiskers(known().map(|(x, limits)| [x, limits.low, limits.high]).collect()))
        .figure("Whiskers are 95% limits. The climates share their errors, so their order is surer than the overlap suggests.")
}

fn storms(findings: &Findings) -> Result<Figure> {
    // Empty slots on the right make room for the legend.
    let ranks = (1..=findings.storms.len()).map(|rank| rank.to_string()).chain(vec![String::new(); 3]).collect();
    let mut chart = Chart::new(
        "Disruptions at once",
        ("storm, worst first", Scale::Named(ranks)),
        ("expected at the peak", Scale::Linear),
    );
    for climate in 0..=findings.network.uplifts.len() {
        let peaks = (0..).map(f64::from).zip(&findings.storms).map(|(x, storm)| (x, storm.at_once[climate].expected));
        chart = chart.with(&findings.climate_name(climate), climate, Mark::Dots(peaks.collect()));
    }
    chart.legend_right().figure("The same storms in each climate.")
}

fn savings(findings: &Findings) -> Result<Figure> {
    // A rate per kilometre does not add up over links, so that ranking is scored by the hours themselves.
    let measure = match findings.ranked_by {
        crate::cli::study::risk::Measure::VehicleHoursPerKm => crate::cli::study::risk::Measure::VehicleHours,
        other => other,
    };
    let mut line = vec![(0.0, 0.0)];
    for (km, saving) in findings.links.iter().filter_map(|link| Some((link.length_km, link.saving(measure)?))) {
        let (so_far_km, so_far) = line[line.len() - 1];
        line.push((so_far_km + km, so_far + saving));
    }
    let saved = format!("{} saved a year", measure.words());
    Chart::new("What protection would save", ("km protected", Scale::Linear), (&saved, Scale::Linear))
        .with("", 0, Mark::Line(line))
        .figure("Links are protected in order of rank, and a protected link is taken never to be disrupted.")
}

fn map(findings: &Findings, network: &Network, unit: &str, pick: fn(&RankedLink) -> Option<Limits>) -> Figure {
    let mut per_km = vec![None; network.links.len()];
    for link in &findings.links {
        per_km[link.number] = pick(link).map(|limits| limits.value / network.links[link.number].length_km);
    }
    plot::links::figure(
        &network.links,
        &per_km,
        &format!("{unit} per km"),
        &format!("Expected {unit} a year, for each kilometre of a link."),
    )
}

pub(crate) fn page(findings: &Findings, network: &Network) -> Result<String> {
    let mut page = Page::new("Annual risk of disruption by rain");
    for caution in &findings.cautions {
        page.notice(caution);
    }
    page.paragraph(&findings.basis()).table(CLIMATES, findings.climate_rows()).figures([
        by_climate(findings, "Disruptions", |year| year.disruptions)?,
        by_climate(findings, "Vehicle-hours lost", |year| year.vehicle_hours)?,
    ]);
    page.heading("Where the risk lies").figures([
        map(findings, network, "disruptions", |link| link.years.today.disruptions),
        map(findings, network, "vehicle-hours", |link| link.years.today.vehicle_hours),
    ]);
    page.heading("What to protect first")
        .paragraph(&format!(
            "Links are ranked by the {} that their protection would save. WIPW-hours are the hours a year that a link \
             is closed, times the share of the network's independent pathways that goes with it. Extra km is what the detour \
             adds, with a dash where there is no way round. Places are cut off if they lose every emergency department.",
            findings.ranked_by.words()
        ))
        .table(LINKS, findings.link_rows().take(RANKED))
        .figures([savings(findings)?]);
    if !findings.storms.is_empty() {
        page.heading("The worst storms").table(STORMS, findings.storm_rows()).figures([storms(findings)?]);
    }
    page.heading("Assumptions").paragraph(&format!(
        "A disruption lasts {} hours on average, and {:.0}% of them close the road. At a closure each driver waits or \
         goes round at {} km/h, whichever is quicker; otherwise each loses {} minutes. Traffic is even through the \
         day, and detours are open and uncongested. The limits are for the long-run mean, and allow for the error of \
         the curves and the shortness of the record; a single year can fall outside them.",
        significant(findings.mean_duration_h, 2),
        100.0 * findings.closure_share,
        findings.delays.detour_kmh,
        findings.delays.slowed_minutes
    ));
    Ok(page.finish())
}
