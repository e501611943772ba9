//! MQTT as an output, to the configured broker or to one of our own.

#[cfg(feature = "embedded-broker")]
mod broker;
pub(crate) mod connection;
mod pace;
mod publisher;
mod tls;

use std::sync::Arc;

use anyhow::{Context, Result};
use async_trait::async_trait;
use futures_util::future::BoxFuture;
use tokio_util::sync::CancellationToken;

use self::{
    connection::{Role, Target},
    publisher::Publisher,
};
use super::output::{Outlet, Output, Recipient};
use crate::config::{self, BadConfig, Config};

pub(crate) const BROKER: &str = "the broker";

struct Mqtt {
    outlet: Outlet,
    target: Target,
    address: String,
    is_embedded: bool,
    #[cfg(feature = "embedded-broker")]
    _embedded: Option<broker::EmbeddedBroker>,
}

pub(super) fn open(config: &Config, outlet: Outlet) -> BoxFuture<'_, Result<Vec<Arc<dyn Output>>>> {
    Box::pin(async { Ok(vec![Arc::new(Mqtt::new(&config.mqtt, outlet).await?) as _]) })
}

impl Mqtt {
    async fn new(config: &config::Mqtt, outlet: Outlet) -> Result<Self> {
        let url = config.url.clone();
        #[cfg(feature = "embedded-broker")]
        let (url, embedded) = match url {
            Some(url) => (Some(url), None),
            None => {
                let broker = broker::EmbeddedBroker::start(config.embedded_listen).await?;
                (Some(format!("mqtt://{}", broker.address).as_str().into()), Some(broker))
            }
        };
        let url = url.context("mqtt.url is not set")?;
        let role = if outlet.topics.exercise { Role::Demo } else { Role::Run };
        let target = Target::new(config, url.expose(), role).map_err(BadConfig::unusable)?;
        Ok(Self {
            outlet,
            target,
            address: url.origin(),
            is_embedded: config.url.is_none(),
            #[cfg(feature = "embedded-broker")]
            _embedded: embedded,
        })
    }
}

#[async_trait]
impl Output for Mqtt {
    fn recipient(&self) -> Recipient {
        Recipient { noun: BROKER, address: self.address.clone() }
    }

    async fn deliver(&self, finish: CancellationToken) {
        // The embedded broker has only just started too. The demo has a calm first hour, and need not wait.
        let broker_is_new = self.is_embedded && !self.outlet.topics.exercise;
        Publisher::new(self.outlet.clone(), self.target.clone(), broker_is_new).run(finish).await;
    }

    async fn waiting(&self) -> Result<i64> {
        let waiting = self.outlet.store.outbox_length().await?;
        self.outlet.metrics.outbox.set(waiting);
        Ok(waiting)
    }
}
