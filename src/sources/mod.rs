//! Everything that is read from files and feeds.

pub(crate) mod account;
pub(crate) mod files;
pub(crate) mod gauges;
pub(crate) mod grid_reference;
pub(crate) mod grids;
pub(crate) mod http;
pub(crate) mod incidents;
pub(crate) mod places;
pub(crate) mod radar;
pub(crate) mod roads;
pub(crate) mod saving;
pub(crate) mod sepa;
pub(crate) mod simulated;
pub(crate) mod table;
pub(crate) mod totals;
pub(crate) mod units;
pub(crate) mod weather;
pub(crate) mod xml;

#[cfg(test)]
mod fuzz;
