//! Wind fragility for any linear asset, from its gusts and faults, after Dunn et al. (2018).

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
