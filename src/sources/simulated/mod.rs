//! Invented weather for the demo, and loopback feeds that serve it in the real formats. None of it is data.

pub(crate) mod feeds;
mod forecast;
mod odim;
pub(crate) mod past;
pub(crate) mod records;
pub(crate) mod sky;
