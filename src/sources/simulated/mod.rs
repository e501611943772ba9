//! Invented weather for the demo, and loopback feeds that serve it in the real formats. None of it is data.

mod datex;
pub(crate) mod feeds;
mod forecast;
mod kiwis;
mod odim;
pub(crate) mod past;
pub(crate) mod records;
pub(crate) mod sky;
