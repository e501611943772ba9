//! Leading and standing by. The leader assesses and publishes; any other daemon shows what the leader has stored.

use std::{sync::Arc, time::Duration};

use anyhow::{Result, ensure};
use tokio::time::{sleep, timeout};

use super::{
    schedule::TICK,
    services::{PART_DIED, Services},
    state::{DaemonState, Fault},
    watch::keep_watch,
};
use crate::{
    base::time::Hour,
    jobs::complete_hour::complete_stored,
    model::assessment::report::Summary,
    store::{Lead, PUBLISHED},
};

/// A database that does not answer in this time counts as down.
const PATIENCE: Duration = Duration::from_secs(20);

/// It ends only if a part of the daemon dies.
pub(super) async fn serve(daemon: &Arc<DaemonState>, services: &mut Services) -> Result<()> {
    let mut last_word = String::new();
    loop {
        daemon.beat();
        let outcome = match timeout(PATIENCE, lead_or_follow(daemon)).await {
            Ok(outcome) => outcome.map_err(|error| (Fault::of(&error), error)),
            Err(late) => Err((Fault::Database, late.into())),
        };
        daemon.set_fault(outcome.as_ref().err().map(|&(fault, _)| fault));
        let word = match outcome {
            Ok(Some(lead)) => {
                lead_until_lost(daemon, services, lead).await?;
                String::new()
            }
            Ok(None) => "standing by while another daemon leads".to_owned(),
            Err((fault, error)) => format!("{fault}: {error:#}"),
        };
        if !word.is_empty() && word != last_word {
            tracing::warn!("{word}");
        }
        last_word = word;
        ensure!(!services.has_failed(), PART_DIED);
        sleep(TICK).await;
    }
}

async fn lead_or_follow(daemon: &DaemonState) -> Result<Option<Lead>> {
    let lead = daemon.store.keep_lead().await?;
    if lead.is_none() {
        follow(daemon).await?;
    }
    Ok(lead)
}

async fn lead_until_lost(daemon: &Arc<DaemonState>, services: &mut Services, mut lead: Lead) -> Result<()> {
    tracing::info!("leading now");
    daemon.metrics.leader.set(1);
    services.start_publishing();
    let error = tokio::select! {
        biased;
        error = lead.lost() => error,
        died = keep_watch(daemon, services) => return died,
    };
    services.stop_publishing();
    daemon.metrics.leader.set(0);
    daemon.set_fault(Some(Fault::Database));
    tracing::error!("the lead is lost: {error:#}");
    Ok(())
}

async fn follow(daemon: &DaemonState) -> Result<()> {
    let store = &daemon.store;
    let Some(hour) = store.state::<Hour>(PUBLISHED).await? else { return Ok(()) };
    let edition = |summary: &Summary| (summary.hour, summary.revision);
    let published = store.summaries(hour, hour).await?.last().map(edition);
    let shown = daemon.snapshot().map(|shown| edition(&shown.assessment.summary));
    if shown != published
        && let Some(stored) = store.assessment(hour).await?
    {
        daemon.show(complete_stored(store, &daemon.config(), &daemon.roads, stored).await?).await?;
    }
    daemon.refresh_alerts().await
}
