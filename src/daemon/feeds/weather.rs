//! The weather model's forecast, fetched once an hour.

use anyhow::{Context, Result};
use async_trait::async_trait;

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
    },
    sources::{
        http::FeedError,
        weather::{
            WeatherHours,
            open_meteo::{MOST_POINTS, OpenMeteo},
        },
    },
};

const FEED: Feed = Feed { name: "weather", when_stale: "Wind, ice and the later outlook are unknown." };
pub(super) const ENTRY: Entry = Entry { feed: FEED, start, try_out: |config| Box::pin(try_out(config)) };

/// Two hours more than the outlook needs, so that it still has its whole day when a poll or two fails.
const KEPT_AHEAD_H: i64 = HORIZON_H as i64 + 2;
/// The places that hazards ask for must leave most of a request to the regions.
const MOST_HAZARD_PLACES: usize = MOST_POINTS / 4;
const LACKS_THE_HOUR: &str = "the forecast does not have this hour";
const DRUMOCHTER: Point = Point { easting: 263_200.0, northing: 775_900.0 };

struct Weather {
    model: OpenMeteo,
    health: Health,
}

fn start(config: &Config) -> Result<Started> {
    if !config.weather.enabled {
        return Ok(Started::Off);
    }
    Ok(Started::WithCycle(Box::new(Weather { model: OpenMeteo::new(&config.weather)?, health: Health::new(FEED) })))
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

/// The middle of each region, thinned evenly if one request cannot take them all, and then the hazards' own places.
fn places(regions: &[Point], hazards: &Hazards) -> Vec<Point> {
    let own: Vec<Point> =
        hazards.each().flat_map(|(_, hazard)| hazard.weather_places()).take(MOST_HAZARD_PLACES).collect();
    let stride = regions.len().div_ceil(MOST_POINTS - own.len()).max(1);
    regions.iter().copied().step_by(stride).chain(own).collect()
}

impl Weather {
    async fn forecast(&self, places: &[Point], hour: Hour) -> Result<WeatherHours, FeedError> {
        let hours = self.model.forecast(places).await?;
        if hours.contains_key(&hour) { Ok(hours) } else { Err(FeedError::Reply(LACKS_THE_HOUR.into())) }
    }
}

#[async_trait]
impl Poller for Weather {
    fn health(&self) -> &Health {
        &self.health
    }

    async fn read(&mut self, round: &Round<'_>) -> Result<()> {
        let &Round { daemon, hour, .. } = round;
        let is_fetched = daemon.store.weather(hour).await?.is_some_and(|held| held.issued == hour);
        if is_fetched || !self.health.may_ask(daemon.clock.now()) {
            return Ok(());
        }
        let places = places(&round.roads.regions.centres, &daemon.config().hazards);
        let forecast = self.forecast(&places, hour).await;
        if let Ok(hours) = &forecast {
            let mut writer = daemon.store.write().await?;
            for (&ahead, points) in hours.range(hour..=hour + KEPT_AHEAD_H) {
                writer.put_weather(ahead, hour, points).await?;
            }
            writer.commit().await?;
        }
        self.health.note(daemon, forecast.map(drop));
        Ok(())
    }

    /// A forecast stands for some hours, so an hour that has none has already waited long enough.
    fn trouble(&self, evidence: &Evidence<'_>) -> Option<String> {
        if !evidence.now.inputs.weather_used {
            return Some(self.health.error().unwrap_or_else(|| SILENT.to_owned()));
        }
        let (hazard, _) = evidence.unjudged.iter().find(|(_, lack)| lack.is_of_the_forecast())?;
        Some(format!("it lacks what is needed to judge {}", hazard.name()))
    }
}
