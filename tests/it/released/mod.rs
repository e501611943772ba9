//! A program that was written against a release keeps working.
//!
//! **Add to these tests and to `tests/fixtures/released/`, and never edit either.** If one fails, mend the product.
//! A later release puts its new names in a folder of its own.
//!
//! The fixtures hold names, types and shapes, which the build must still have among whatever it has gained. They hold
//! no figures, and each alert here is forced by a threshold or a deluge, so the model is free to change.

mod command_line;
mod configuration;
mod daemon;
mod demo;
mod environment;
mod http;
mod library;
mod metrics;
mod mqtt;
mod names;
mod outputs;
mod past;
