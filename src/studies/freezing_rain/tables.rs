//! The tables that the terminal and the report share.

use chrono::Datelike;

use super::{
    cases::{self, Cases},
    study::Study,
};
use crate::publish::tables::{percent, table};

pub(super) fn columns(first: &str) -> [&str; 5] {
    [first, "paper, lower", "paper, upper", "least", "most"]
}

/// One row under [`columns`].
pub(super) fn row(label: String, cases: Option<Cases>, show: impl Fn(Option<f64>) -> String) -> [String; 5] {
    let [paper_lower, paper_upper, least, most] = cases::cells(cases, show);
    [label, paper_lower, paper_upper, least, most]
}

/// The mean reduction of WIPW in each month.
pub(super) fn month_rows(study: &Study) -> impl Iterator<Item = [String; 5]> {
    let months = study.days.chunk_by(|a, b| a.date.month() == b.date.month());
    months.map(|days| {
        let reduction = cases::average(days.iter().map(|day| day.reduction));
        row(days[0].date.format("%B").to_string(), reduction, percent)
    })
}

pub(crate) fn text(study: &Study) -> String {
    let note = if study.simulated { "These records are SIMULATED.\n\n" } else { "" };
    let months = table(columns("month"), month_rows(study));
    format!("{note}The mean reduction of WIPW from {:.4}:\n{months}", study.baseline_wipw)
}
