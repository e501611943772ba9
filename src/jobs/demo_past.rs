//! Gives the demo a past to learn from: stored rain, and a log of the incidents that it caused.

use anyhow::Result;
use rand::RngExt;
use rayon::prelude::*;
use tokio::task::block_in_place;

use crate::{
    base::geo::Point,
    model::{
        incidents::{Entry, Incident, Outcome},
        network::index::PointIndex,
    },
    sources::simulated::{
        past::{PastWeather, bursts_and_soakings},
        sky::Sky,
    },
    store::{Store, codec},
};

pub(crate) const DAYS: i64 = 90;
const ORIGIN: &str = "simulated";
/// The Rest and Be Thankful, which is made far more fragile than the rest.
const WEAK_SPOT: Point = Point::new(223_400.0, 707_300.0);

/// Stores the days before the demo, in one transaction, and gives the number of incidents.
pub(crate) async fn store_past(sky: &Sky, store: &Store) -> Result<usize> {
    let (version, _) = store.versions().await?;
    let segments = store.network(version).await?.segments();
    let weak = PointIndex::new(segments.middles.iter().copied()).nearest(WEAK_SPOT).map(|(segment, _)| segment);
    let law = |segment: usize, totals_mm: &[f64; 5]| {
        bursts_and_soakings(totals_mm) * if Some(segment) == weak { 300.0 } else { 5.0 }
    };
    let weather = PastWeather { sky, segments: &segments, law: &law };
    // The daemon has already assessed the day before the demo.
    let (first, mut entries) = (sky.start - 24 * (DAYS + 2), Vec::new());
    let mut writer = store.write().await?;
    for from in (0..DAYS).step_by(10).map(|day| first + 24 * day) {
        let hours = block_in_place(|| weather.hours(from, from + 239));
        for (past, packed) in
            hours.iter().zip(hours.par_iter().map(|past| codec::pack_field(&past.field)).collect::<Vec<_>>())
        {
            writer.put_field(past.hour, version, &packed).await?;
            let mut random = sky.chance(4, past.hour);
            for incident in &past.incidents {
                // Half have times, as in a log that has improved over the years.
                let start = past.hour.start() + chrono::Duration::minutes(random.random_range(1..60));
                let end =
                    start + chrono::Duration::minutes((-180.0 * random.random_range(0.001..1.0_f64).ln()) as i64 + 1);
                let timed = Incident { start, time_known: true, end: Some(end), ..incident.clone() };
                let incident = Incident {
                    closed: Some(random.random_bool(0.3)),
                    ..if random.random_bool(0.5) { timed } else { incident.clone() }
                };
                entries.push(Entry {
                    id: format!("{ORIGIN}-{}", entries.len() + 1),
                    origin: ORIGIN.into(),
                    outcome: Outcome::Read(incident),
                    raw: ORIGIN.into(),
                });
            }
        }
    }
    writer.put_incidents(&entries).await?;
    writer.cover(first, first + 24 * DAYS - 1).await?;
    writer.commit().await?;
    Ok(entries.len())
}
