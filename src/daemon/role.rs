//! Leading and standing by. The leader assesses and publishes; any other daemon shows what the leader has stored.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use tokio::time::{sleep, timeout};

use super::{TICK, cycle::PUBLISHED, keep_watch, services::Services, state::DaemonState};
use crate::{base::time::Hour, jobs::complete_hour::complete_stored, publish::snapshot::Snapshot};

/// A database that does not answer in this time counts as down.
const PATIENCE: Duration = Duration::from_secs(20);

/// It ends only if a part of the daemon dies.
pub(crate) async fn serve(daemon: &Arc<DaemonState>, services: &mut Services) -> Result<()> {
    let mut last_word = String::new();
    loop {
        daemon.beat();
        let turn = async {
            let lead = daemon.store.keep_lead().await?;
            if lead.is_none() {
                follow(daemon).await?;
            }
            anyhow::Ok(lead)
        };
        let outcome = timeout(PATIENCE, turn).await.unwrap_or_else(|late| Err(late.into()));
        daemon.metrics.store_up.set(outcome.is_ok().into());
        match outcome {
            Ok(Some(mut lead)) => {
                tracing::info!("leading now");
                last_word.clear();
                daemon.metrics.leader.set(1);
                services.start_publishing();
                let error = tokio::select! {
                    biased;
                    error = lead.lost() => error,
                    outcome = keep_watch(daemon, services) => return outcome,
                };
                services.stop_publishing();
                daemon.metrics.leader.set(0);
                daemon.metrics.store_up.set(0);
                tracing::error!("the lead is lost: {error:#}");
            }
            other => {
                let word = other.map_or_else(
                    |error| format!("the database cannot be used: {error:#}"),
                    |_| "standing by while another daemon leads".into(),
                );
                if word != last_word {
                    tracing::warn!("{word}");
                    last_word = word;
                }
            }
        }
        anyhow::ensure!(!services.has_failed(), "a part of the daemon has died");
        sleep(TICK).await;
    }
}

async fn follow(daemon: &DaemonState) -> Result<()> {
    let store = &daemon.store;
    let Some(hour) = store.state::<Hour>(PUBLISHED).await? else { return Ok(()) };
    let revision = store.summaries(hour, hour).await?.pop().map(|summary| (hour, summary.revision));
    let shown = daemon.snapshot().map(|shown| (shown.assessment.summary.hour, shown.assessment.summary.revision));
    if shown != revision
        && let Some(stored) = store.assessment(hour).await?
    {
        daemon.show(Snapshot::new(store, complete_stored(store, &daemon.roads, stored).await?).await?);
    }
    daemon.refresh_alerts().await
}
