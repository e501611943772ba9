//! The tables that the terminal and the report share, and a link as one flat record.

use serde_json::{Map, Value, json};

use super::findings::{Findings, RankedLink, Storm, Year};
use crate::{
    base::{numeric::significant, words::count},
    cli::study::risk::Measure,
    model::assessment::consequences::Limits,
    publish::tables::table,
    studies::figures::rough,
};

pub(crate) const CLIMATES: [&str; 3] = ["rain", "disruptions a year (95% limits)", "vehicle-hours a year (95% limits)"];
pub(crate) const STORMS: [&str; 4] = ["peak", "disruptions at once (95% range)", "with each uplift", "worst link"];
pub(crate) const LINKS: [&str; 7] =
    ["rank", "link", "disruptions a year", "vehicle-hours a year", "WIPW-hours", "extra km", "cuts off"];

fn ranged(limits: Option<Limits>) -> String {
    limits.map_or("-".to_owned(), |Limits { value, low, high }| {
        format!("{} ({} to {})", rough(value, 3), rough(low, 2), rough(high, 2))
    })
}

impl Measure {
    pub(crate) fn words(self) -> &'static str {
        match self {
            Self::VehicleHours => "vehicle-hours",
            Self::VehicleHoursPerKm => "vehicle-hours per km",
            Self::Disruptions => "disruptions",
            Self::Resilience => "WIPW-hours",
        }
    }
}

impl Findings {
    pub(crate) fn climate_name(&self, climate: usize) -> String {
        let when = if self.winter_only { " in winter" } else { "" };
        let uplift = climate.checked_sub(1).map(|uplift| self.network.uplifts[uplift].uplift_percent);
        uplift.map_or("as recorded".to_owned(), |percent| format!("{percent:+}%{when}"))
    }

    pub(crate) fn basis(&self) -> String {
        let span = self.from.zip(self.to).map(|(from, to)| format!(" from {from} to {to}")).unwrap_or_default();
        format!("From {} of rain{span}, and version {} of the curves.", count(self.hours, "hour"), self.curves_version)
    }

    pub(crate) fn climate_rows(&self) -> impl Iterator<Item = [String; 3]> {
        let row = |(climate, year): (usize, &Year)| {
            [self.climate_name(climate), ranged(year.disruptions), ranged(year.vehicle_hours)]
        };
        self.network.all().enumerate().map(row)
    }

    pub(crate) fn storm_rows(&self) -> impl Iterator<Item = [String; 4]> {
        self.storms.iter().map(|Storm { hour, worst_link, at_once }| {
            let wetter: Vec<String> = at_once[1..].iter().map(|one| significant(one.expected, 3).to_string()).collect();
            let name = self.links.iter().find(|link| link.id == *worst_link).map_or(worst_link, |link| &link.name);
            let today = format!("{} ({} to {})", significant(at_once[0].expected, 3), at_once[0].low, at_once[0].high);
            [hour.to_string(), today, wetter.join(", "), name.clone()]
        })
    }

    pub(crate) fn link_rows(&self) -> impl Iterator<Item = [String; 7]> {
        self.links.iter().map(|link| {
            [
                link.rank.map_or("-".to_owned(), |rank| rank.to_string()),
                link.name.clone(),
                ranged(link.years.today.disruptions),
                ranged(link.years.today.vehicle_hours),
                link.wipw_hours.map_or("-".to_owned(), |hours| significant(hours, 2).to_string()),
                link.detour_extra_km.map_or("-".to_owned(), |km| format!("{km:.0}")),
                if link.cuts_off.is_empty() { String::new() } else { count(link.cuts_off.len(), "place") },
            ]
        })
    }
}

pub(crate) fn text(findings: &Findings) -> String {
    format!(
        "{}\n\n{}\nThe worst storms:\n{}\nThe links whose protection would save most {}:\n{}",
        findings.basis(),
        table(CLIMATES, findings.climate_rows()),
        table(STORMS, findings.storm_rows().take(5)),
        findings.ranked_by.words(),
        table(LINKS, findings.link_rows().take(10)),
    )
}

/// The columns of an uplift end in its percentage, as `disruptions_uplift_8` does.
pub(crate) fn flat(link: &RankedLink) -> Map<String, Value> {
    let facts = [
        ("rank", json!(link.rank)),
        ("link_id", json!(link.id)),
        ("road", json!(link.road)),
        ("name", json!(link.name)),
        ("length_km", json!(link.length_km)),
        ("aadf", json!(link.aadf)),
        ("coverage", json!(link.coverage)),
        ("detour_extra_km", json!(link.detour_extra_km)),
        ("cuts_off", json!(link.cuts_off.join("; "))),
        ("wipw_hours", json!(link.wipw_hours)),
    ];
    let mut fields: Map<String, Value> = facts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    for (climate, year) in link.years.all().enumerate() {
        let end = if climate == 0 { String::new() } else { format!("_uplift_{}", year.uplift_percent) };
        for (name, limits) in [("disruptions", year.disruptions), ("vehicle_hours", year.vehicle_hours)] {
            fields.insert(format!("{name}{end}"), json!(limits.map(|limits| limits.value)));
            fields.insert(format!("{name}_low{end}"), json!(limits.map(|limits| limits.low)));
            fields.insert(format!("{name}_high{end}"), json!(limits.map(|limits| limits.high)));
        }
    }
    fields
}
