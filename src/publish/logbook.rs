//! A made-up output, which only the tests have: it copies the id of each alert event into the store's state.
//!
//! It is the shortest example of an output that keeps its own place in the log of events.

use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;
use futures_util::future::BoxFuture;
use tokio_util::sync::CancellationToken;

use super::output::{Outlet, Output, Recipient};
use crate::{config::Config, store::alerts::EventSearch};

pub(crate) const COPIED: &str = "logbook";

struct Logbook(Outlet);

pub(super) fn open(_: &Config, outlet: Outlet) -> BoxFuture<'_, Result<Option<Arc<dyn Output>>>> {
    Box::pin(async { Ok(Some(Arc::new(Logbook(outlet)) as _)) })
}

impl Logbook {
    /// The ids that have been copied, and those that have not.
    async fn ids(&self) -> Result<(Vec<String>, Vec<String>)> {
        let copied: Vec<String> = self.0.store.state(COPIED).await?.unwrap_or_default();
        let events = self.0.store.events(&EventSearch::default()).await?;
        let new = events.into_iter().skip(copied.len()).map(|event| event.id).collect();
        Ok((copied, new))
    }
}

#[async_trait]
impl Output for Logbook {
    fn recipient(&self) -> Recipient {
        Recipient { noun: "the logbook", address: COPIED.into() }
    }

    async fn deliver(&self, finish: CancellationToken) {
        let mut committed = self.0.committed.subscribe();
        loop {
            let (copied, new) = self.ids().await.unwrap();
            self.0.store.set_state(COPIED, &[copied, new].concat()).await.unwrap();
            if finish.run_until_cancelled(committed.changed()).await.is_none() {
                return;
            }
        }
    }

    async fn waiting(&self) -> Result<i64> {
        Ok(self.ids().await?.1.len() as i64)
    }
}
