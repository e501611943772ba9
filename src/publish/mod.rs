//! The views of what is stored: MQTT, Prometheus metrics and HTTP.

pub(crate) mod plot;
pub(crate) mod tables;

#[cfg(feature = "embedded-broker")]
pub(crate) mod broker;
pub(crate) mod cap;
pub(crate) mod geojson;
pub(crate) mod messages;
pub(crate) mod metrics;
pub(crate) mod mqtt;
pub(crate) mod snapshot;
