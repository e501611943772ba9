//! The files that the study writes.

use std::path::Path;

use anyhow::Result;

use super::{power_law::Bin, report, study::Study, tally::Storm};
use crate::{
    base::time::rfc3339,
    publish::tables::{csv, exact, make_folder, save},
};

const BIN_HEADER: [&str; 7] =
    ["method", "gust_ms", "storms", "faults", "mean_faults_per_km", "sd_faults_per_km", "share_with_a_fault"];
const STORM_HEADER: [&str; 7] = ["method", "area", "start", "end", "peak_ms", "faults", "length_km"];

pub(crate) fn save_files(study: &Study, folder: &Path) -> Result<()> {
    make_folder(folder)?;
    let mut bins = vec![BIN_HEADER.map(String::from)];
    let mut storms = vec![STORM_HEADER.map(String::from)];
    for method in study.methods() {
        bins.extend(method.found.bins.iter().map(|bin| bin_record(&method.name, bin)));
        storms.extend(method.found.events.iter().map(|storm| storm_record(&method.name, storm)));
    }
    save(&folder.join("bins.csv"), csv(bins)?)?;
    save(&folder.join("storms.csv"), csv(storms)?)?;
    save(&folder.join("report.html"), report::page(study)?)
}

fn bin_record(method: &str, bin: &Bin) -> [String; 7] {
    [
        method.to_owned(),
        exact(bin.gust_ms),
        bin.storms.to_string(),
        bin.faults.to_string(),
        exact(bin.mean_faults_per_km),
        exact(bin.sd_faults_per_km),
        exact(bin.share_with_a_fault),
    ]
}

fn storm_record(method: &str, storm: &Storm) -> [String; 7] {
    [
        method.to_owned(),
        storm.area.clone().unwrap_or_default(),
        rfc3339(storm.start),
        rfc3339(storm.end),
        exact(storm.peak_ms),
        storm.faults.to_string(),
        exact(storm.length_km),
    ]
}
