//! trunkwatch estimates, each hour, how likely the weather is to have disrupted each link of a road network.
//!
//! Most of the crate is the `trunkwatch` daemon. The parts that stand by themselves are public:
//!
//! - [`kriging`]: rain between gauges, merged with radar
//! - [`radar`]: readers for NIMROD and ODIM HDF5 frames
//! - [`fragility`]: curves from rain to a rate of disruptions
//! - [`resilience`]: the weighted independent pathways index

mod alerts;
mod assessment;
mod cli;
mod config;
mod contain;
mod daemon;
mod damage;
pub mod fragility;
mod hazards;
mod incidents;
mod learning;
mod limits;
mod network;
mod numeric;
mod operator;
mod plot;
mod publish;
pub mod radar;
mod rain;
pub mod resilience;
mod risk;
mod second_step;
mod simulate;
mod sources;
mod store;
mod time;
mod timeline;

#[doc(hidden)]
pub use cli::main;
pub use network::grid::Point;
pub use rain::kriging;
