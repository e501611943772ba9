//! Gives the demo a past to learn from: stored rain, and a log of the incidents that it caused.

use std::ops::Range;

use anyhow::Result;
use chrono::Duration;
use rand::{Rng, RngExt};
use rayon::prelude::*;
use tokio::task::block_in_place;

use crate::{
    base::{
        geo::Point,
        time::Hour,
        units::{HOURS_PER_DAY, MINUTES_PER_HOUR},
    },
    model::{
        incidents::{Entry, Incident, Outcome},
        network::index::PointIndex,
        rain::WINDOWS,
    },
    sources::simulated::{
        past::{PastWeather, bursts_and_soakings},
        sky::{Sky, purpose},
    },
    store::{Store, codec},
};

pub(crate) const DAYS: i64 = 90;
/// The past ends this long before the demo, because the daemon has already assessed the day before it.
const GAP_DAYS: i64 = 2;
/// The past is simulated and stored this much at a time. It divides [`DAYS`].
const BATCH_H: i64 = 10 * HOURS_PER_DAY;
const ORIGIN: &str = "simulated";

/// The Rest and Be Thankful, which is made far more fragile than the rest.
const WEAK_SPOT: Point = Point::new(223_400.0, 707_300.0);
/// What the law's rate is multiplied by.
const WEAK_SPOT_FRAGILITY: f64 = 300.0;
const USUAL_FRAGILITY: f64 = 5.0;

/// Durations are exponential, drawn from a uniform share that stops short of zero so that none is endless.
const MEAN_DURATION_MINUTES: f64 = 180.0;
const SHARE_LASTING_LONGER: Range<f64> = 0.001..1.0;
const SHARE_CLOSED: f64 = 0.3;
/// Half have times, as in a log that has improved over the years.
const SHARE_TIMED: f64 = 0.5;

/// Stores the days before the demo, in one transaction, and gives the number of incidents.
pub(crate) async fn store_past(sky: &Sky, store: &Store) -> Result<usize> {
    let (version, _) = store.versions().await?;
    let segments = store.network(version).await?.segments();
    let weak = PointIndex::new(segments.middles.iter().copied()).nearest(WEAK_SPOT).map(|(segment, _)| segment);
    let law = |segment: usize, totals_mm: &[f64; WINDOWS]| {
        let fragility = if Some(segment) == weak { WEAK_SPOT_FRAGILITY } else { USUAL_FRAGILITY };
        bursts_and_soakings(totals_mm) * fragility
    };
    let weather = PastWeather { sky, segments: &segments, law: &law };
    let first = sky.start - HOURS_PER_DAY * (DAYS + GAP_DAYS);
    let last = first + HOURS_PER_DAY * DAYS - 1;

    let mut entries = Vec::new();
    let mut writer = store.write().await?;
    for from in first.through(last).step_by(BATCH_H as usize) {
        let hours = block_in_place(|| weather.hours(from, from + BATCH_H - 1));
        let fields: Vec<_> = block_in_place(|| hours.par_iter().map(|past| codec::pack_field(&past.field)).collect());
        for (past, packed) in hours.iter().zip(fields) {
            writer.put_field(past.hour, version, &packed).await?;
            let mut random = sky.chance(purpose::PAST_LOG, past.hour);
            for incident in &past.incidents {
                entries.push(Entry {
                    id: format!("{ORIGIN}-{}", entries.len() + 1),
                    origin: ORIGIN.into(),
                    outcome: Outcome::Read(as_logged(incident, past.hour, &mut random)),
                    raw: ORIGIN.into(),
                    left_out_at: None,
                });
            }
        }
    }
    writer.put_incidents(&entries).await?;
    writer.cover(first, last).await?;
    writer.commit().await?;
    Ok(entries.len())
}

/// Adds what a log might say of an incident in `hour`: whether the road was closed, and perhaps its times.
fn as_logged(incident: &Incident, hour: Hour, random: &mut impl Rng) -> Incident {
    let start = hour.start() + Duration::minutes(random.random_range(1..MINUTES_PER_HOUR));
    let minutes = -MEAN_DURATION_MINUTES * random.random_range(SHARE_LASTING_LONGER).ln();
    let end = start + Duration::minutes(minutes as i64 + 1);
    let closed = Some(random.random_bool(SHARE_CLOSED));
    if random.random_bool(SHARE_TIMED) {
        Incident { closed, start, time_known: true, end: Some(end), ..incident.clone() }
    } else {
        Incident { closed, ..incident.clone() }
    }
}
