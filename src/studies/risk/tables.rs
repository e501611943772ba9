//! The tables that the terminal and the report share.

use super::findings::{Findings, RankedLink, Storm, Year};
use crate::{
    base::{numeric::significant, words::count},
    model::assessment::consequences::Limits,
    publish::tables::{fixed, table},
    studies::formats::{SHOWN_DIGITS, or_dash, with_limits},
};

pub(super) const CLIMATE_COLUMNS: [&str; 3] =
    ["rain", "disruptions a year (95% limits)", "vehicle-hours a year (95% limits)"];
pub(super) const STORM_COLUMNS: [&str; 4] =
    ["peak", "disruptions at once (95% range)", "with each uplift", "worst link"];
pub(super) const LINK_COLUMNS: [&str; 7] =
    ["rank", "link", "disruptions a year", "vehicle-hours a year", "WIPW-hours", "extra km", "cuts off"];

// The rows that the terminal shows.
const STORMS_IN_TEXT: usize = 5;
const LINKS_IN_TEXT: usize = 10;

pub(crate) fn text(findings: &Findings) -> String {
    format!(
        "{}\n\n{}\nThe worst storms:\n{}\nThe links whose protection would save most {}:\n{}",
        basis(findings),
        table(CLIMATE_COLUMNS, climate_rows(findings)),
        table(STORM_COLUMNS, storm_rows(findings).take(STORMS_IN_TEXT)),
        findings.ranked_by.words(),
        table(LINK_COLUMNS, findings.links.iter().take(LINKS_IN_TEXT).map(link_row)),
    )
}

pub(super) fn basis(findings: &Findings) -> String {
    let hours = count(findings.hours, "hour");
    let span = findings.from.zip(findings.to).map(|(from, to)| format!(" from {from} to {to}")).unwrap_or_default();
    format!("From {hours} of rain{span}, and version {} of the curves.", findings.curves_version)
}

/// Today's is first.
pub(super) fn climate_names(findings: &Findings) -> Vec<String> {
    let when = if findings.winter_only { " in winter" } else { "" };
    let mut names = vec!["as recorded".to_owned()];
    names.extend(findings.network.uplifts.iter().map(|year| format!("{:+}%{when}", year.uplift_percent)));
    names
}

pub(super) fn climate_rows(findings: &Findings) -> impl Iterator<Item = [String; 3]> {
    let row = |(name, year): (String, &Year)| [name, ranged(year.disruptions), ranged(year.vehicle_hours)];
    climate_names(findings).into_iter().zip(findings.network.all()).map(row)
}

pub(super) fn storm_rows(findings: &Findings) -> impl Iterator<Item = [String; 4]> {
    findings.storms.iter().map(|storm| storm_row(storm, &findings.links))
}

fn storm_row(storm: &Storm, links: &[RankedLink]) -> [String; 4] {
    let shown = |expected: f64| significant(expected, SHOWN_DIGITS).to_string();
    let today = &storm.at_once[0];
    let wetter: Vec<String> = storm.at_once[1..].iter().map(|at_once| shown(at_once.expected)).collect();
    let worst_link = links.iter().find(|link| link.id == storm.worst_link);
    [
        storm.hour.to_string(),
        format!("{} ({} to {})", shown(today.expected), today.low, today.high),
        wetter.join(", "),
        worst_link.map_or(&storm.worst_link, |link| &link.name).clone(),
    ]
}

pub(super) fn link_row(link: &RankedLink) -> [String; 7] {
    [
        or_dash(link.rank),
        link.name.clone(),
        ranged(link.years.today.disruptions),
        ranged(link.years.today.vehicle_hours),
        or_dash(link.wipw_hours.map(|hours| significant(hours, 2))),
        fixed(link.detour_extra_km, 0),
        if link.cuts_off.is_empty() { String::new() } else { count(link.cuts_off.len(), "place") },
    ]
}

fn ranged(limits: Option<Limits>) -> String {
    or_dash(limits.map(|Limits { value, low, high }| with_limits(value, low, high)))
}
