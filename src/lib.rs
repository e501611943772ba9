//! trunkwatch estimates, each hour, how likely the weather is to have disrupted each link of a road network.
//!
//! Most of the crate is the `trunkwatch` daemon. The parts that stand by themselves are public:
//!
//! - [`kriging`]: rain between gauges, merged with radar
//! - [`radar`]: readers for NIMROD and ODIM HDF5 frames
//! - [`fragility`]: curves from rain to a rate of disruptions
//! - [`resilience`]: the weighted independent pathways index

mod base;
mod cli;
mod config;
mod daemon;
mod jobs;
mod model;
mod publish;
mod sources;
mod store;
mod studies;

pub use base::geo::Point;
#[doc(hidden)]
pub use cli::main;
pub use model::{fragility, radar, rain::kriging, resilience};
