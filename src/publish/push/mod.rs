//! Outputs that post the log of events over HTTP: Alertmanager, and webhooks.
//!
//! Each sends its events one at a time and in order, and tries each until it is taken.

mod alertmanager;
mod place;
mod receiver;

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use async_trait::async_trait;
use futures_util::future::BoxFuture;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;

use self::place::Place;
pub(crate) use self::receiver::Receiver;
use super::output::{Outlet, Output, Recipient};
use crate::{
    config::{ALERTMANAGER, Config, Push},
    model::alerts::{Alert, Change, Event},
};

/// Another process, such as a command, may add events without a word.
const LOOKS_EVERY: Duration = Duration::from_secs(2);
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// Alertmanager forgets its alerts when it restarts, and so is told again of those that stand.
const REPEAT_EVERY: Duration = Duration::from_mins(1);

struct Follower {
    /// That of its section, which labels its metrics.
    name: String,
    settings: Push,
    receiver: Receiver,
    outlet: Outlet,
    sender: String,
    /// Where it starts if it has no place yet.
    start: Place,
}

pub(super) fn open(config: &Config, outlet: Outlet) -> BoxFuture<'_, Result<Vec<Arc<dyn Output>>>> {
    Box::pin(async move {
        let mut outputs: Vec<Arc<dyn Output>> = Vec::new();
        for (name, settings) in config.pushes() {
            let Some(receiver) = Receiver::new(settings)? else { continue };
            outputs.push(Arc::new(Follower {
                name,
                settings: settings.clone(),
                receiver,
                outlet: outlet.clone(),
                sender: config.alerts.sender.clone(),
                start: Place::of_newcomer(&outlet.store).await?,
            }));
        }
        Ok(outputs)
    })
}

impl Follower {
    fn is_alertmanager(&self) -> bool {
        self.name == ALERTMANAGER
    }

    fn state_name(&self) -> String {
        format!("place_of_{}", self.name)
    }

    async fn stored_place(&self) -> Result<Option<Place>> {
        self.outlet.store.state(&self.state_name()).await
    }

    async fn keep(&self, place: &Place) -> Result<()> {
        self.outlet.store.set_state(&self.state_name(), place).await
    }

    /// It is stored at once, so that what is raised from now on waits for a recipient that is down from the start.
    async fn place(&self) -> Result<Place> {
        if let Some(place) = self.stored_place().await? {
            return Ok(place);
        }
        self.keep(&self.start).await?;
        Ok(self.start.clone())
    }

    async fn catch_up(&self) -> Result<Place> {
        let mut place = self.place().await?;
        loop {
            let page = self.outlet.store.events_after(place.last).await?;
            if page.is_empty() {
                return Ok(place);
            }
            for (number, event) in page {
                place.last = number;
                if let Some(event) = event.and_then(|event| place.admit(event, &self.settings)) {
                    self.send(event, &mut place).await?;
                    self.outlet.metrics.output_sent.with_label_values(&[&self.name]).inc();
                    self.keep(&place).await?;
                }
            }
            self.keep(&place).await?;
        }
    }

    async fn send(&self, mut event: Event, place: &mut Place) -> Result<()> {
        if !self.is_alertmanager() {
            place.note(&event, Vec::new());
            return self.receiver.post("", self.outlet.topics.event(&event)?.payload).await;
        }
        // Alertmanager keeps no order, and could send a late all-clear after the alert that followed it.
        event.notify &= !self.is_overtaken(&event).await?;
        let (posted, firing) = alertmanager::changes(&event, place.firing(&event), &self.sender, chrono::Utc::now());
        place.note(&event, firing);
        if posted.is_empty() {
            return Ok(());
        }
        self.receiver.post(alertmanager::PATH, serde_json::to_string(&posted)?).await
    }

    /// Whether it clears something that has an alert of the same kind again.
    async fn is_overtaken(&self, event: &Event) -> Result<bool> {
        let Some(over) = event.alert.as_ref().filter(|_| event.change == Change::Cleared) else { return Ok(false) };
        let is_there =
            |alert: &Alert| alert.place == over.place || alert.links.iter().any(|id| over.links.contains(id));
        Ok(self
            .outlet
            .store
            .active_alerts()
            .await?
            .iter()
            .any(|alert| alert.danger() == over.danger() && is_there(alert)))
    }

    /// False if new events have come, which must go first.
    async fn repeat_standing(&self, mut place: Place) -> Result<bool> {
        let store = &self.outlet.store;
        let mut alerts = store.active_alerts().await?;
        if store.last_event_number().await? != place.last {
            return Ok(false);
        }
        alerts.retain(|alert| place.wants(alert, &self.settings));
        let (posted, told) = alertmanager::standing(&alerts, &place.told, &self.sender, chrono::Utc::now());
        self.receiver.post(alertmanager::PATH, serde_json::to_string(&posted)?).await?;
        if std::mem::replace(&mut place.told, told) != place.told {
            self.keep(&place).await?;
        }
        Ok(true)
    }

    async fn bring_up_to_date(&self, next_repeat: &mut Instant) -> Result<()> {
        let place = self.catch_up().await?;
        if self.is_alertmanager() && Instant::now() >= *next_repeat && self.repeat_standing(place).await? {
            *next_repeat = Instant::now() + REPEAT_EVERY;
        }
        Ok(())
    }

    fn note_outcome(&self, outcome: &Result<()>, was_up: bool) {
        let metrics = &self.outlet.metrics;
        metrics.output_up.with_label_values(&[&self.name]).set(outcome.is_ok().into());
        metrics.output_failures.with_label_values(&[&self.name]).inc_by(outcome.is_err().into());
        match outcome {
            Err(error) if was_up => tracing::warn!("{} fails, and its events wait: {error:#}", self.name),
            Ok(()) if !was_up => tracing::info!("{} works again", self.name),
            _ => {}
        }
    }
}

#[async_trait]
impl Output for Follower {
    fn recipient(&self) -> Recipient {
        // For some services even the host is the secret.
        Recipient { noun: "the receiver", address: format!("{}.url", self.name) }
    }

    async fn deliver(&self, finish: CancellationToken) {
        let mut committed = self.outlet.committed.subscribe();
        let (mut retry, mut next_repeat) = (FIRST_RETRY, Instant::now());
        let mut was_up = true;
        self.outlet.metrics.output_sent.with_label_values(&[&self.name]).inc_by(0);
        loop {
            let is_last = finish.is_cancelled();
            let outcome = self.bring_up_to_date(&mut next_repeat).await;
            self.note_outcome(&outcome, was_up);
            was_up = outcome.is_ok();
            if is_last {
                return;
            }
            if outcome.is_ok() {
                retry = FIRST_RETRY;
                finish.run_until_cancelled(timeout(LOOKS_EVERY, committed.changed())).await;
            } else {
                finish.run_until_cancelled(sleep(retry)).await;
                retry = LONGEST_RETRY.min(2 * retry);
                next_repeat = Instant::now();
            }
        }
    }

    async fn waiting(&self) -> Result<i64> {
        let last = self.stored_place().await?.map_or(self.start.last, |place| place.last);
        let waiting = self.outlet.store.last_event_number().await? - last;
        self.outlet.metrics.output_waiting.with_label_values(&[&self.name]).set(waiting as f64);
        Ok(waiting)
    }
}
