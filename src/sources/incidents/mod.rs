//! Incidents from tables, requests and Traffic Scotland's feed.

pub(crate) mod causes;
mod corrections;
pub(crate) mod datex;
mod ids;
pub(crate) mod live;
pub(crate) mod log;
mod names;
mod whole_log;
