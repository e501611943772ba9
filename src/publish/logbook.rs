//! A made-up output, which only the tests have: it copies the id of each alert event into the store's state.
//!
//! It is the shortest example of an output that keeps its own place in the log of events.

use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;
use futures_util::future::BoxFuture;
use tokio_util::sync::CancellationToken;

use super::output::{Outlet, Output, Recipient};
use crate::{config::Config, model::alerts::Event};

pub(crate) const COPIED: &str = "logbook";
/// In the store's state: the number of the last event that was copied.
const PLACE: &str = "logbook_place";

struct Logbook(Outlet);

pub(super) fn open(_: &Config, outlet: Outlet) -> BoxFuture<'_, Result<Vec<Arc<dyn Output>>>> {
    Box::pin(async { Ok(vec![Arc::new(Logbook(outlet)) as _]) })
}

impl Logbook {
    async fn next_page(&self) -> Result<Vec<(i64, Option<Event>)>> {
        let store = &self.0.store;
        store.events_after(store.state(PLACE).await?.unwrap_or(0)).await
    }

    async fn catch_up(&self) -> Result<()> {
        loop {
            let page = self.next_page().await?;
            let Some(&(last, _)) = page.last() else { return Ok(()) };
            let mut writer = self.0.store.write().await?;
            let mut copied: Vec<String> = writer.state(COPIED).await?.unwrap_or_default();
            copied.extend(page.into_iter().filter_map(|(_, event)| Some(event?.id)));
            writer.set_state(COPIED, &copied).await?;
            writer.set_state(PLACE, &last).await?;
            writer.commit().await?;
        }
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
            if let Err(error) = self.catch_up().await {
                tracing::warn!("the logbook is behind, and tries again at the next change: {error:#}");
            }
            if finish.run_until_cancelled(committed.changed()).await.is_none() {
                return;
            }
        }
    }

    async fn waiting(&self) -> Result<i64> {
        Ok(self.next_page().await?.len() as i64)
    }
}
