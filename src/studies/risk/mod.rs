//! A year's risk from rain: the stored rain (hazard), through the curves (fragility), to delay (consequence).

pub(crate) mod annual;
mod blocks;
pub(crate) mod delay;
pub(crate) mod example;
pub(crate) mod findings;
pub(crate) mod rates;
pub(crate) mod report;
mod seasons;
pub(crate) mod storms;
pub(crate) mod tables;

#[cfg(test)]
mod tests;

pub(crate) const HOURS_A_YEAR: f64 = 8766.0;
