//! The study as JSON, and the files that it writes.

use std::path::Path;

use anyhow::Result;
use chrono::Datelike;
use serde_json::{Value, json};

use super::{
    cases::{self, Cases},
    read::Region,
    report,
    study::{Day, Study},
};
use crate::publish::tables::{csv, exact, make_folder, save};

pub(crate) fn json(study: &Study) -> Value {
    json!({
        "simulated": study.simulated,
        "wipw_baseline": study.baseline_wipw,
        "records_left_out": study.records_left_out,
        "links_unknown": study.links_unknown,
        "regions": study.regions.iter().map(region_json).collect::<Value>(),
        "days": study.days.iter().map(day_json).collect::<Value>(),
    })
}

fn region_json(region: &Region) -> Value {
    json!({"region": region.name, "easting": region.centre.easting, "northing": region.centre.northing})
}

fn day_json(day: &Day) -> Value {
    json!({
        "day": day.date.ordinal(),
        "wipw": cases_json(day.wipw),
        "performance_reduction": cases_json(day.reduction),
        "region_probabilities": day.chances.iter().copied().map(cases_json).collect::<Value>(),
    })
}

fn cases_json(values: Option<Cases>) -> Value {
    values.map_or(Value::Null, |values| cases::NAMES.into_iter().zip(cases::rounded(values)).collect())
}

pub(crate) fn save_files(study: &Study, folder: &Path) -> Result<()> {
    make_folder(folder)?;
    save(&folder.join("regions.csv"), daily_csv(study, &["region", "records"], region_records)?)?;
    save(&folder.join("links.csv"), daily_csv(study, &["link"], link_records)?)?;
    save(&folder.join("network.csv"), daily_csv(study, &["measure"], network_records)?)?;
    save(&folder.join("report.html"), report::page(study)?)
}

/// A row of CSV.
type Record = Vec<String>;

fn daily_csv(study: &Study, labels: &[&str], records_of: fn(&Study, &Day) -> Vec<Record>) -> Result<Vec<u8>> {
    let names = [&["day", "date"], labels, &cases::NAMES].concat();
    let header: Record = names.into_iter().map(String::from).collect();
    let records = study.days.iter().flat_map(|day| records_of(study, day));
    csv(std::iter::once(header).chain(records))
}

/// Every record has the day, its own labels and the four cases.
fn record(day: &Day, labels: &[&str], values: Option<Cases>) -> Record {
    let mut record = vec![day.date.ordinal().to_string(), day.date.format("%d %b").to_string()];
    record.extend(labels.iter().map(|&label| label.to_owned()));
    record.extend(cases::cells(values, exact));
    record
}

fn region_records(study: &Study, day: &Day) -> Vec<Record> {
    let of_region = |(number, region): (usize, &Region)| {
        record(day, &[&region.name, &day.records[number].to_string()], day.chances[number])
    };
    study.regions.iter().enumerate().map(of_region).collect()
}

fn link_records(study: &Study, day: &Day) -> Vec<Record> {
    let links = study.network.links.iter().zip(&day.reliabilities);
    links.map(|(link, &reliability)| record(day, &[&link.id], reliability)).collect()
}

fn network_records(_: &Study, day: &Day) -> Vec<Record> {
    vec![record(day, &["wipw"], day.wipw), record(day, &["performance_reduction"], day.reduction)]
}
