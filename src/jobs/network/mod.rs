//! Importing a road network, and describing the one in use.

pub(crate) mod describe;
pub(crate) mod import;
mod terrain;
