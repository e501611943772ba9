//! The science and the rules. Values go in and values come out, with no network, database or clock.

pub(crate) mod alerts;
pub(crate) mod assessment;
pub(crate) mod feed;
pub mod fragility;
pub(crate) mod hazards;
pub(crate) mod incidents;
pub(crate) mod levels;
pub(crate) mod network;
pub mod radar;
pub(crate) mod rain;
pub mod resilience;
pub(crate) mod roads;
pub(crate) mod weather;
