//! Incidents from tables, requests and Traffic Scotland's feed.

pub(crate) mod datex;
pub(crate) mod live;
pub(crate) mod log;
