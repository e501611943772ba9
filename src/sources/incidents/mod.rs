//! Incidents from tables, requests and Traffic Scotland's feed.

pub(crate) mod datex;
mod grid_reference;
pub(crate) mod log;
