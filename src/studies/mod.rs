//! The planning studies, each with its model, its readers and its report.
//!
//! Each takes a `Settings` and runs in its `study.rs`, and its `tables.rs` words the result for a terminal. In those
//! that write files, `export.rs` does so and `report.rs` draws the page.

pub(crate) mod damage;
mod formats;
pub(crate) mod freezing_rain;
pub(crate) mod gauges;
pub(crate) mod risk;
pub(crate) mod storms;
