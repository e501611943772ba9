//! Daily records do not say which temperatures came together, so every result comes in four cases.

use crate::base::numeric::{mean, round_to};

/// One value for each case: the paper's two, and then the true bounds.
pub(super) type Cases<T = f64> = [T; 4];

// Positions in `Cases`.
pub(super) const PAPER_LOWER: usize = 0;
pub(super) const PAPER_UPPER: usize = 1;
pub(super) const LEAST: usize = 2;
pub(super) const MOST: usize = 3;

/// As JSON and CSV name them.
pub(super) const NAMES: Cases<&str> = ["paper_lower", "paper_upper", "least", "most"];
const PUBLISHED_DECIMALS: i32 = 8;

/// The mean of those that are known.
pub(super) fn average(values: impl Iterator<Item = Option<Cases>>) -> Option<Cases> {
    let known: Vec<Cases> = values.flatten().collect();
    if known.is_empty() {
        return None;
    }
    Some(std::array::from_fn(|case| {
        let of_case: Vec<f64> = known.iter().map(|cases| cases[case]).collect();
        mean(&of_case)
    }))
}

pub(super) fn scaled(cases: Option<Cases>, factor: f64) -> Option<Cases> {
    Some(cases?.map(|value| value * factor))
}

pub(super) fn rounded(cases: Cases) -> Cases {
    cases.map(|value| round_to(value, PUBLISHED_DECIMALS))
}

/// Four cells of a table, as `show` writes a number or its absence.
pub(super) fn cells(cases: Option<Cases>, show: impl Fn(Option<f64>) -> String) -> Cases<String> {
    match cases {
        Some(cases) => rounded(cases).map(|value| show(Some(value))),
        None => std::array::from_fn(|_| show(None)),
    }
}
