//! A made-up feed, which only the tests have: rain gauges at the roadside, which measure a downpour and then break.
//!
//! It is the shortest example of a feed.

use anyhow::Result;
use async_trait::async_trait;

use super::{
    health::Health,
    poller::{Entry, Evidence, Poller, Round, Started},
};
use crate::{
    base::time::Hour,
    daemon::state::DaemonState,
    model::{
        feed::Feed,
        rain::observations::{Quality, Reading, Station},
    },
    sources::http::FeedError,
};

const FEED: Feed = Feed { name: "roadside", when_stale: "The roadside gauges are missing." };
pub(super) const ENTRY: Entry = Entry {
    feed: FEED,
    start: |_| Ok(Started::WithCycle(Box::new(Roadside(Health::new(FEED))))),
    try_out: |_| Box::pin(async { Ok(Some("made up".to_owned())) }),
};

pub(in crate::daemon) const RAINS_FROM: Hour = Hour(480_000);
pub(in crate::daemon) const BREAKS_AT: Hour = Hour(RAINS_FROM.0 + 4);
pub(in crate::daemon) const RAIN_MM: f32 = 25.0;
const SEGMENTS_TO_A_GAUGE: usize = 40;

struct Roadside(Health);

#[async_trait]
impl Poller for Roadside {
    fn health(&self) -> &Health {
        &self.0
    }

    async fn list_places(&mut self, daemon: &DaemonState) -> Result<()> {
        let roads = daemon.current_roads().await?;
        let station =
            |(number, &place)| Station { id: format!("R{number}"), name: String::new(), place, altitude_m: None };
        let places = roads.segments.middles.iter().step_by(SEGMENTS_TO_A_GAUGE);
        let stations: Vec<Station> = places.enumerate().map(station).collect();
        let mut writer = daemon.store.write().await?;
        writer.put_stations(&stations).await?;
        writer.commit().await
    }

    async fn read(&mut self, round: &Round<'_>) -> Result<()> {
        if round.hour >= BREAKS_AT {
            self.0.note(round.daemon, Err(FeedError::Reply("the cable is cut".into())));
            return Ok(());
        }
        let readings = |hour: Hour| {
            let reading = Reading { mm: if hour >= RAINS_FROM { RAIN_MM } else { 0.0 }, quality: Quality::Checked };
            (hour, (0..round.stations.len()).map(|station| (station, reading)).collect())
        };
        let hours = round.earliest.through(round.hour).map(readings).collect();
        let mut writer = round.daemon.store.write().await?;
        writer.merge_readings(&hours).await?;
        writer.commit().await?;
        self.0.note(round.daemon, Ok(()));
        Ok(())
    }

    fn trouble(&self, _: &Evidence<'_>) -> Option<String> {
        self.0.error()
    }
}
