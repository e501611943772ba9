//! The files that the study writes.

use std::path::Path;

use anyhow::Result;
use serde_json::json;

use super::{
    findings::{RankedLink, Year},
    report,
    study::Study,
};
use crate::{
    publish::{
        geojson,
        tables::{make_folder, save},
    },
    studies::formats::{self, Fields},
};

pub(crate) fn save_files(Study { findings, network }: &Study, folder: &Path) -> Result<()> {
    make_folder(folder)?;
    save(&folder.join("report.html"), report::page(findings, network)?)?;
    save(&folder.join("links.csv"), formats::csv(findings.links.iter().map(link_record))?)?;
    let feature = |link: &RankedLink| geojson::feature(&network.links[link.number], link_record(link).into());
    save(&folder.join("links.geojson"), geojson::collection(findings.links.iter().map(feature)).to_string())
}

/// The columns of an uplift end in its percentage, as `disruptions_uplift_8` does.
fn link_record(link: &RankedLink) -> Fields {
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
    let mut fields: Fields = facts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    add_year(&mut fields, &link.years.today, "");
    for year in &link.years.uplifts {
        add_year(&mut fields, year, &format!("_uplift_{}", year.uplift_percent));
    }
    fields
}

fn add_year(fields: &mut Fields, year: &Year, suffix: &str) {
    for (name, limits) in [("disruptions", year.disruptions), ("vehicle_hours", year.vehicle_hours)] {
        fields.insert(format!("{name}{suffix}"), json!(limits.map(|limits| limits.value)));
        fields.insert(format!("{name}_low{suffix}"), json!(limits.map(|limits| limits.low)));
        fields.insert(format!("{name}_high{suffix}"), json!(limits.map(|limits| limits.high)));
    }
}
