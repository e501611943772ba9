//! An output's place in the log of events, and which of them are for it.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::alertmanager::Labels;
use crate::{
    config::Push,
    model::{
        alerts::{Alert, Change, Event},
        network::road_key,
    },
    store::Store,
};

/// By id, the alerts that a recipient has heard of and not heard the end of. For Alertmanager, each has what is
/// firing there.
pub(super) type Told = BTreeMap<String, Vec<Labels>>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Place {
    /// The number of the last event that it has been through.
    pub last: i64,
    pub told: Told,
    /// The log's end when the output was new. Up to there it is sent only the last word on each alert that stood.
    joined: i64,
    last_words: Vec<i64>,
    /// The hour's digest is all that wakes anyone for a crowd of new alerts, and this recipient was not sent it.
    missed_digest: bool,
}

impl Place {
    pub(super) async fn of_newcomer(store: &Store) -> Result<Self> {
        let joined = store.last_event_number().await?;
        let last_words = store.last_events_of_active().await?;
        let last = last_words.iter().map(|number| number - 1).fold(joined, i64::min);
        Ok(Self { last, told: Told::new(), joined, last_words, missed_digest: false })
    }

    /// Whoever has heard of an alert hears of it to its end, however far it eases.
    pub(super) fn wants(&self, alert: &Alert, settings: &Push) -> bool {
        let is_listed = |road: &String| settings.roads.iter().any(|listed| road_key(listed) == road_key(road));
        let is_on_its_roads = settings.roads.is_empty() || alert.road.as_ref().is_none_or(is_listed);
        self.told.contains_key(&alert.id) || (is_on_its_roads && alert.level >= settings.least_level)
    }

    /// The event numbered [`Self::last`], as this recipient is to have it, if at all.
    pub(super) fn admit(&mut self, mut event: Event, settings: &Push) -> Option<Event> {
        if self.last <= self.joined && !self.last_words.contains(&self.last) {
            return None;
        }
        let Some(alert) = &event.alert else {
            self.missed_digest = !settings.roads.is_empty() || event.level < settings.least_level;
            return (!self.missed_digest).then_some(event);
        };
        event.notify |= event.change == Change::Raised && self.missed_digest;
        self.wants(alert, settings).then_some(event)
    }

    pub(super) fn firing(&self, event: &Event) -> &[Labels] {
        event.alert.as_ref().and_then(|alert| self.told.get(&alert.id)).map_or(&[], Vec::as_slice)
    }

    pub(super) fn note(&mut self, event: &Event, firing: Vec<Labels>) {
        match &event.alert {
            Some(alert) if alert.is_active() => drop(self.told.insert(alert.id.clone(), firing)),
            Some(alert) => drop(self.told.remove(&alert.id)),
            None => {}
        }
    }
}
