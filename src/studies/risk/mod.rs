//! A year's risk from rain: the stored rain (hazard), through the curves (fragility), to delay (consequence).

mod annual;
mod cautions;
mod delay;
mod example;
mod export;
mod findings;
mod peaks;
mod rates;
mod report;
mod sampling_error;
mod seasons;
mod settings;
mod study;
mod sums;
mod tables;

#[cfg(test)]
mod tests;

pub(crate) use self::{
    delay::Delays,
    export::save_files,
    settings::{Measure, Settings},
    study::{Basis, Study},
    tables::text,
};
