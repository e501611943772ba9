//! Tests of the real binary and the public library, in one test binary.
//!
//! Those marked `#[ignore]` need the reference data in `../shared` or an outside server; `.ci/run` runs them.

mod backtest;
mod clients;
mod commands;
mod control_room;
mod daemon;
mod damage;
mod demo;
mod faults;
mod fetch;
mod files;
mod first_day;
mod forecasts;
mod ground;
mod hazards;
mod incidents;
mod kriging;
mod landslides;
mod layers;
mod monitoring;
mod opening;
mod outputs;
mod postgres_paths;
mod quiet_faults;
mod radar;
mod rain_reference;
mod refit;
mod released;
mod replay;
mod replay_reference;
mod reports;
mod risk;
mod road_files;
mod store;
mod stored;
mod stretches;
mod studies;
mod support;
mod survival;
mod winter;
