//! Learning from the incident log: taking incidents in, refitting, and verifying. The science is in `fragility`.

mod intake;
#[cfg(test)]
mod known_laws;
mod refitting;
pub(crate) mod report;
pub(crate) mod verify;
mod version;

pub(crate) use self::{
    intake::{Coverage, Intake, listing, rehearse, take_in},
    refitting::refit,
    version::{VersionReport, version_report},
};
