//! A year's risk from rain: the stored rain (hazard), through the curves (fragility), to delay (consequence).
//!
//! Each segment's rate is that of the live assessment, averaged over the hours in which its rain is known and made up
//! to a year. Road whose rain is never known is in no total. Landslides are counted, and are costed as floods are.
//! Durations are taken as exponential even where a refit has found two kinds, so a storm's peak can differ from that in
//! `history`.
//!
//! The limits are lognormal. They combine the error of the curves with that of a short record, and for vehicle-hours
//! those of a learnt duration and closure share. They leave out the error of a link's own susceptibility.
//!
//! In the ranking, a protected link is taken never to be disrupted, and links are judged one at a time.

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
