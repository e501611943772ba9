//! What an output must provide, and what it is given.
//!
//! An output sends only what has been committed, and keeps its own place in the store, so that it loses nothing while
//! its recipient is down and holds up no other output. MQTT's place is the outbox, which is written with each hour.
//! Any other follows the log of alert events.

use std::{fmt, sync::Arc};

use anyhow::Result;
use async_trait::async_trait;
use futures_util::future::BoxFuture;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::{messages::Topics, metrics::Metrics};
use crate::{config::Config, store::Store};

/// A kind of output in the list. It gives as many as the configuration asks for.
pub(super) type Open = fn(&Config, Outlet) -> BoxFuture<'_, Result<Vec<Arc<dyn Output>>>>;

#[async_trait]
pub(crate) trait Output: Send + Sync {
    fn recipient(&self) -> Recipient;

    /// Runs while this daemon leads, and outlasts any failure of the recipient. At `finish` it sends what it can and
    /// returns. It is dropped without warning if the lead is lost.
    async fn deliver(&self, finish: CancellationToken);

    /// How many messages the recipient has yet to take.
    async fn waiting(&self) -> Result<i64>;
}

/// All that an output has of the daemon.
#[derive(Clone)]
pub(crate) struct Outlet {
    pub store: Store,
    pub topics: Topics,
    pub metrics: Arc<Metrics>,
    /// Sent whenever this process has stored something to deliver. Another process cannot send it.
    pub committed: watch::Sender<()>,
    /// False until an hour has been published, and again whenever one cannot be.
    pub can_assess: watch::Receiver<bool>,
}

#[derive(Clone, Debug)]
pub(crate) struct Recipient {
    /// Such as "the broker".
    pub noun: &'static str,
    /// With no secret in it.
    pub address: String,
}

impl fmt::Display for Recipient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.noun, self.address)
    }
}
