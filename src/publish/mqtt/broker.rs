//! The broker that runs inside the daemon when no other is configured.

use std::net::SocketAddr;

use anyhow::{Context, Result};
use mqtt5::broker::{BrokerConfig, BrokerShutdownHandle, MqttBroker, StorageConfig, config::StorageBackend};

use crate::base::limits;

/// Stops when it is dropped.
pub(crate) struct EmbeddedBroker {
    pub address: SocketAddr,
    shutdown: BrokerShutdownHandle,
}

impl EmbeddedBroker {
    pub(crate) async fn start(listen: SocketAddr) -> Result<Self> {
        let taken = || {
            format!(
                "the embedded MQTT broker cannot listen on {listen}; if another broker is there, set mqtt.url to use it"
            )
        };
        // The library reports a port that is in use at length in the log, so it is tried here first.
        drop(std::net::TcpListener::bind(listen).with_context(taken)?);
        let config = BrokerConfig::default()
            .with_bind_address(listen)
            .with_storage(StorageConfig::new().with_backend(StorageBackend::Memory))
            .with_max_packet_size(limits::MQTT_BYTES)
            .with_sys_topics_enabled(false);
        let mut broker = MqttBroker::with_config(config).await.with_context(taken)?;
        let started = Self { address: broker.local_addr().with_context(taken)?, shutdown: broker.shutdown_handle() };
        tokio::spawn(async move {
            if let Err(error) = broker.run().await {
                tracing::error!("the embedded broker has stopped: {error}");
            }
        });
        Ok(started)
    }
}

impl Drop for EmbeddedBroker {
    fn drop(&mut self) {
        self.shutdown.shutdown();
    }
}
