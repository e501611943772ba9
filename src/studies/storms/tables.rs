//! The tables that the terminal and the report share.

use super::{
    power_law::Bin,
    study::{Method, Study},
};
use crate::{
    base::numeric::significant,
    publish::tables::{fixed, percent, table},
    studies::formats::{SHOWN_DIGITS, or_dash},
};

pub(super) const METHOD_COLUMNS: [&str; 7] = ["method", "storms", "faults in storms", "outside storms", "a", "b", "R²"];
pub(super) const BIN_COLUMNS: [&str; 6] = ["gust m/s", "storms", "faults", "mean per km", "sd per km", "with a fault"];
pub(super) const LAW: &str =
    "A storm brings a x gust^b faults per km. An asset then fails with the chance 1 - exp(-rate x length).";

pub(super) fn method_row(Method { name, found }: Method<'_>) -> [String; 7] {
    [
        name,
        found.storms.to_string(),
        found.faults_in_storms.to_string(),
        percent(found.share_outside_storms),
        or_dash(found.a.map(|a| format!("{a:.3e}"))),
        fixed(found.b, 2),
        fixed(found.r2, 3),
    ]
}

pub(super) fn bin_row(bin: &Bin) -> [String; 6] {
    [
        fixed(bin.gust_ms, 0),
        bin.storms.to_string(),
        bin.faults.to_string(),
        significant(bin.mean_faults_per_km, SHOWN_DIGITS).to_string(),
        or_dash(bin.sd_faults_per_km.map(|sd| significant(sd, SHOWN_DIGITS))),
        percent(bin.share_with_a_fault),
    ]
}

pub(crate) fn text(study: &Study) -> String {
    let note = if study.simulated { "These gusts and faults are SIMULATED.\n\n" } else { "" };
    let methods = table(METHOD_COLUMNS, study.methods().map(method_row));
    let bins = table(BIN_COLUMNS, study.per_area.bins.iter().map(bin_row));
    format!("{note}{methods}\n{LAW}\n\nPer area:\n{bins}")
}
