//! Wind fragility for any linear asset, from its gusts and faults, after Dunn et al. (2018).
//!
//! A storm is a run of gusts above a threshold, and its faults go to its peak. Storms without a fault count too. The
//! curve is `a × gust^b` faults a kilometre in one storm, so an asset fails with the chance 1 - exp(-rate × length).

mod export;
mod fragility;
mod gusts;
mod power_law;
mod read;
mod report;
mod study;
mod tables;
mod tally;

pub(crate) use self::{
    export::save_files,
    read::Files,
    study::{Settings, Study},
    tables::text,
};
