//! The tables and sentences that the terminal and the report share.

use super::{
    groups::{Damage, Spread},
    level::Level,
    study::Study,
};
use crate::{
    base::{numeric::significant, units::M_PER_KM},
    publish::tables::table,
    studies::formats::{SHOWN_DIGITS, or_dash, with_limits},
};

const ROADS_IN_TEXT: usize = 10;

pub(crate) fn text(study: &Study) -> String {
    let outcome = study.first_outcome();
    let worst_roads = study.ranked(Level::Road).into_iter().take(ROADS_IN_TEXT);
    let road_rows = worst_roads.map(|group| row(study.groups[group].name.clone(), &outcome.damages[group]));
    format!(
        "{}\n{}\n\nExpected damage a year, on the whole network:\n{}\nThe most damaged roads, at {}:\n{}",
        extent(study),
        formula(study),
        table(columns("correlation"), network_rows(study)),
        outcome.correlation.words(),
        table(columns(Level::Road.word()), road_rows),
    )
}

pub(super) fn columns(first: &str) -> [&str; 7] {
    [first, "mean m", "sd m", "2.5%", "median", "97.5%", "mean £ (95% range)"]
}

/// One row under [`columns`].
pub(super) fn row(name: String, Damage { metres, pounds }: &Damage) -> [String; 7] {
    let figure = |pick: fn(Spread) -> f64| or_dash(metres.map(|spread| significant(pick(spread), SHOWN_DIGITS)));
    let cost = |Spread { mean, low, high, .. }| format!("£{}", with_limits(mean, low, high));
    [
        name,
        figure(|spread| spread.mean),
        figure(|spread| spread.sd),
        figure(|spread| spread.low),
        figure(|spread| spread.median),
        figure(|spread| spread.high),
        or_dash(pounds.map(cost)),
    ]
}

/// The whole network at each correlation.
pub(super) fn network_rows(study: &Study) -> impl Iterator<Item = [String; 7]> {
    study.outcomes.iter().map(|outcome| row(outcome.correlation.words(), outcome.whole_network()))
}

pub(super) fn shown_km(metres: f64) -> f64 {
    significant(metres / M_PER_KM, SHOWN_DIGITS)
}

pub(super) fn extent(study: &Study) -> String {
    let whole = study.whole_coverage();
    let years = &study.exposure.years;
    format!(
        "Floods of {} to {} years reach {} km of the {} km of road; {} km of bridges are left out.",
        years[0],
        years[years.len() - 1],
        shown_km(whole.flooded_m),
        shown_km(whole.road_m),
        shown_km(whole.bridge_m)
    )
}

pub(super) fn formula(study: &Study) -> String {
    let shown = |value: f64| significant(value, SHOWN_DIGITS);
    let [depth, velocity, energy] = study.function.coefficients.map(shown);
    let origin = match &study.fit {
        None => "as published".to_owned(),
        Some(fit) if study.settings.fits_to_table() => format!("fitted to {} PERT draws", fit.observations),
        Some(fit) => format!("fitted to {} observations", fit.observations),
    };
    let sd = shown(study.function.noise_sd);
    format!(
        "The odds of damage are {depth} h + {velocity} v + {energy} h v², {origin}. The noise has a deviation of {sd}."
    )
}
