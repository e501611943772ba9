//! Reports, consequences and the outlook, which are added to an hour when it is published or asked for.

use std::{cmp::Reverse, sync::Arc};

use anyhow::Result;
use tokio::{sync::Mutex, task::block_in_place};

use super::reports::Overlay;
use crate::{
    config::Config,
    model::{
        assessment::{consequences, known::Known, report::Assessment},
        fragility::Curves,
        hazards::outlook::{self, HORIZON_H, LinkOutlook, OLDEST_FORECAST_H, Sources},
        rain::{field::Field, nowcast},
        roads::PreparedRoads,
        weather::WeatherHour,
    },
    store::Store,
};

/// The newest network that has been prepared, and the last. Preparing takes a tenth of a second, and nearly every call
/// wants the same one.
#[derive(Default)]
pub(crate) struct RoadsCache(Mutex<Vec<Arc<PreparedRoads>>>);

impl RoadsCache {
    pub(crate) async fn get(&self, store: &Store, version: i64) -> Result<Arc<PreparedRoads>> {
        let mut held = self.0.lock().await;
        if let Some(roads) = held.iter().find(|roads| roads.version == version) {
            return Ok(roads.clone());
        }
        let network = store.network(version).await?;
        let roads = Arc::new(block_in_place(|| PreparedRoads::new(version, network))?);
        // The newest stays, whatever older hours are looked at.
        held.sort_by_key(|roads| Reverse(roads.version));
        held.truncate(1);
        held.push(roads.clone());
        Ok(roads)
    }
}

/// The outlook from an hour, using only radar and forecasts that there were by its end.
pub(crate) async fn outlook(
    store: &Store,
    roads: &PreparedRoads,
    curves: &Curves,
    assessment: &Assessment,
    field: &Field,
) -> Result<Vec<LinkOutlook>> {
    let hour = assessment.summary.hour;
    let frames = store.frames(hour.end() - nowcast::LOOK_BACK, hour.end()).await?;
    let was_current = |weather: &WeatherHour| (0..=OLDEST_FORECAST_H).contains(&(hour - weather.issued));
    let mut forecast = Vec::new();
    for ahead in (hour + 1).through(hour + HORIZON_H as i64) {
        forecast.push(store.weather(ahead).await?.filter(was_current));
    }
    let sources = Sources {
        hour,
        field,
        frames: &frames,
        forecast: &forecast,
        cross_check: assessment.summary.inputs.cross_check,
    };
    Ok(block_in_place(|| outlook::ahead(roads, curves, &sources)))
}

pub(crate) fn complete(assessment: &mut Assessment, roads: &PreparedRoads, known: &Known, outlooks: Vec<LinkOutlook>) {
    block_in_place(|| {
        known.lay_over(assessment, roads);
        consequences::add(assessment, roads);
    });
    for (link, outlook) in assessment.links.iter_mut().zip(outlooks) {
        link.add_outlook(outlook);
    }
}

/// A stored hour in full. Its outlook is the one that was issued, or else is worked out now.
pub(crate) async fn complete_stored(
    store: &Store,
    config: &Config,
    cache: &RoadsCache,
    mut assessment: Assessment,
) -> Result<Assessment> {
    let hour = assessment.summary.hour;
    let version = assessment.summary.network.version;
    let roads = cache.get(store, version).await?;
    let issued = store.issued_outlooks(hour, hour).await?.into_iter().find(|issued| issued.network_version == version);
    let outlooks = match (issued, store.rain_on(hour, version).await?) {
        (Some(issued), _) => issued.outlooks,
        (None, Some(field)) => {
            let curves = store.curves(assessment.summary.curves.version).await?.curves;
            outlook(store, &roads, &curves, &assessment, &field).await?
        }
        (None, None) => Vec::new(),
    };
    let known = Overlay::of_hours(store, config, hour, hour).await?.known(hour, &roads.network, &roads.link_index);
    complete(&mut assessment, &roads, &known, outlooks);
    Ok(assessment)
}
