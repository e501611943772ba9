//! Reports, consequences and the outlook, which are added to an hour when it is published or asked for.

use std::{cmp::Reverse, sync::Arc};

use anyhow::Result;
use tokio::{sync::Mutex, task::block_in_place};

use super::reports::Overlay;
use crate::{
    config::Config,
    model::{
        assessment::{Carried, Model, consequences, known::Known, report::Assessment},
        hazards::{
            foreseen::Foresight,
            outlook::{self, HORIZON_H, LinkOutlook, OLDEST_FORECAST_H, Sources},
        },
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
    model: Model<'_>,
    assessment: &Assessment,
    field: &Field,
    carried: &Carried,
) -> Result<Vec<LinkOutlook>> {
    let hour = assessment.summary.hour;
    let frames = store.frames(hour.end() - nowcast::LOOK_BACK, hour.end()).await?;
    let was_current = |weather: &WeatherHour| (0..=OLDEST_FORECAST_H).contains(&(hour - weather.issued));
    let mut forecast = Vec::new();
    for ahead in (hour + 1).through(hour + HORIZON_H as i64) {
        forecast.push(store.weather(ahead).await?.filter(was_current));
    }
    let (roads, curves, forecast) = (model.roads, &model.curves.curves, &forecast[..]);
    let sources = Sources { hour, frames: &frames, forecast, cross_check: assessment.summary.inputs.cross_check };
    let foresight = Foresight { roads, curves, rules: model.rules, forecast };
    let (of_rain, of_others) = block_in_place(|| {
        let of_others = || foresight.on_links(model.hazards, &carried.hazard_states);
        rayon::join(|| outlook::ahead(roads, curves, field, &sources), of_others)
    });
    Ok(of_rain
        .into_iter()
        .zip(of_others)
        .map(|(rain, others)| LinkOutlook { conditions: Some(others), ..rain })
        .collect())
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
            let curves = store.curves(assessment.summary.curves.version).await?;
            let model = Model { roads: &roads, curves: &curves, rules: &config.alerts, hazards: &config.hazards };
            let carried = store.carried(hour, version).await?.unwrap_or_default();
            outlook(store, model, &assessment, &field, &carried).await?
        }
        (None, None) => Vec::new(),
    };
    let known = Overlay::of_hours(store, config, hour, hour).await?.known(hour, &roads.network, &roads.link_index);
    complete(&mut assessment, &roads, &known, outlooks);
    Ok(assessment)
}
