//! The weather model's forecast, fetched once an hour.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use async_trait::async_trait;
use tokio::task::block_in_place;

use super::{
    health::Health,
    poller::{Entry, Evidence, Poller, Round, SILENT, Started},
};
use crate::{
    base::{geo::Point, time::Hour, words::count},
    config::Config,
    model::{
        feed::Feed,
        hazards::{Hazards, outlook::HORIZON_H},
        weather::{Roadside, Spot, WeatherHour},
    },
    sources::{
        http::FeedError,
        weather::{
            WeatherHours,
            open_meteo::{MOST_POINTS, OpenMeteo},
        },
    },
    store::Store,
};

const FEED: Feed = Feed { name: "weather", when_stale: "Wind, ice, snow and the later outlook cannot be relied on." };
pub(super) const ENTRY: Entry = Entry { feed: FEED, start, try_out: |config| Box::pin(try_out(config)) };

/// Two hours more than the outlook needs, so that it still has its whole day when a poll or two fails.
const KEPT_AHEAD_H: i64 = HORIZON_H as i64 + 2;
/// The places that hazards ask for must leave most of the points to the regions, and so must passes and bridges.
const MOST_SPECIAL_SPOTS: usize = MOST_POINTS / 4;
/// A reply does not say which run it is from, and no model waits more than 6 hours between runs. One that has not
/// changed for the first of these is told of, and after the second it is not used.
const STALLED_H: i64 = 8;
const ABANDONED_H: i64 = 24;
/// In the store's state: the hour in whose cycle the forecast last changed.
const LAST_CHANGED: &str = "forecast_last_changed";
const LACKS_THE_HOUR: &str = "the forecast does not have this hour";
const DRUMOCHTER: Spot = Spot { place: Point::new(263_200.0, 775_900.0), height_m: Some(460.0) };

struct Weather {
    model: OpenMeteo,
    health: Health,
    /// The last hour for which a forecast came.
    fetched: Option<Hour>,
    last_changed: Option<Hour>,
}

fn start(config: &Config) -> Result<Started> {
    if !config.weather.enabled {
        return Ok(Started::Off);
    }
    let model = OpenMeteo::new(&config.weather)?;
    Ok(Started::WithCycle(Box::new(Weather { model, health: Health::new(FEED), fetched: None, last_changed: None })))
}

async fn try_out(config: &Config) -> Result<Option<String>> {
    if !config.weather.enabled {
        return Ok(None);
    }
    let hours = OpenMeteo::new(&config.weather)?.forecast(&[DRUMOCHTER]).await?;
    let now = Hour::completed_at(chrono::Utc::now());
    let point = hours.get(&now).and_then(|points| points.first()).context(LACKS_THE_HOUR)?;
    let parts = [
        ("temperature", point.surface_c),
        ("temperature aloft", point.aloft_c),
        ("gusts", point.gust_ms),
        ("rain", point.rain_mm),
    ];
    let missing: String =
        parts.iter().filter(|(_, value)| value.is_none()).map(|(name, _)| format!("; no {name}")).collect();
    Ok(Some(format!("{} of forecast{missing}", count(hours.len(), "hour"))))
}

/// A spot on the road in each region, thinned evenly if there are too many; then passes, bridges and the hazards' own.
fn spots(roadside: &Roadside, hazards: &Hazards) -> Vec<Spot> {
    let own =
        hazards.each().flat_map(|(_, hazard)| hazard.weather_places()).map(|place| Spot { place, height_m: None });
    let exposed = roadside.exposed.iter().copied().take(MOST_SPECIAL_SPOTS);
    let special: Vec<Spot> = exposed.chain(own.take(MOST_SPECIAL_SPOTS)).collect();
    let regions = roadside.one_in_each_region();
    let stride = regions.len().div_ceil(MOST_POINTS - special.len()).max(1);
    regions.into_iter().step_by(stride).chain(special).collect()
}

/// Whether it gives every hour that is held just what is held for it.
fn is_repeated(forecast: &WeatherHours, held: &BTreeMap<Hour, WeatherHour>) -> bool {
    !held.is_empty() && held.iter().all(|(hour, held)| forecast.get(hour) == Some(&held.points))
}

impl Weather {
    async fn forecast(&self, spots: &[Spot], hour: Hour) -> Result<WeatherHours, FeedError> {
        let hours = self.model.forecast(spots).await?;
        if hours.contains_key(&hour) { Ok(hours) } else { Err(FeedError::Reply(LACKS_THE_HOUR.into())) }
    }

    async fn keep(&mut self, store: &Store, hour: Hour, forecast: &WeatherHours) -> Result<()> {
        let is_repeated = is_repeated(forecast, &store.weather_between(hour, hour + KEPT_AHEAD_H).await?);
        let last_changed = self.last_changed.filter(|&last| is_repeated && last <= hour).unwrap_or(hour);
        let mut writer = store.write().await?;
        writer.set_state(LAST_CHANGED, &last_changed).await?;
        // An abandoned forecast is still kept, to compare the next with, but under its true age.
        let issued = if hour - last_changed >= ABANDONED_H { last_changed } else { hour };
        for (&ahead, points) in forecast.range(hour..=hour + KEPT_AHEAD_H) {
            writer.put_weather(ahead, issued, points).await?;
        }
        writer.commit().await?;
        (self.fetched, self.last_changed) = (Some(hour), Some(last_changed));
        Ok(())
    }
}

#[async_trait]
impl Poller for Weather {
    fn health(&self) -> &Health {
        &self.health
    }

    async fn read(&mut self, round: &Round<'_>) -> Result<()> {
        let &Round { daemon, hour, .. } = round;
        self.last_changed = daemon.store.state(LAST_CHANGED).await?;
        let is_held = daemon.store.weather(hour).await?.is_some_and(|held| held.issued == hour);
        if is_held || self.fetched == Some(hour) || !self.health.may_ask(daemon.clock.now()) {
            return Ok(());
        }
        let spots = spots(block_in_place(|| round.roads.roadside()), &daemon.config().hazards);
        let forecast = self.forecast(&spots, hour).await;
        if let Ok(hours) = &forecast {
            self.keep(&daemon.store, hour, hours).await?;
        }
        self.health.note(daemon, forecast.map(drop));
        Ok(())
    }

    fn is_old_forecast(&self, hour: Hour) -> bool {
        self.last_changed.is_some_and(|last| hour - last >= STALLED_H)
    }

    /// A forecast stands for some hours, so an hour that has none has already waited long enough.
    fn trouble(&self, evidence: &Evidence<'_>) -> Option<String> {
        if self.is_old_forecast(evidence.now.hour) && self.health.error().is_none() {
            let unchanged_h = evidence.now.hour - self.last_changed?;
            return Some(format!("the forecast has not changed for {unchanged_h} hours, so its model has stalled"));
        }
        if !evidence.now.inputs.weather_used {
            return Some(self.health.error().unwrap_or_else(|| SILENT.to_owned()));
        }
        let (hazard, _) = evidence.unjudged.iter().find(|(_, lack)| lack.is_of_the_forecast())?;
        Some(format!("it lacks what is needed to judge {}", hazard.name()))
    }
}
