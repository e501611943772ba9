//! Past readings: asking for them within SEPA's limit on one reply, and writing them as tables.

use anyhow::Result;

use super::{Sepa, replies::Values};
use crate::{
    base::time::{Hour, Time},
    model::rain::observations::{HourlyReadings, Quality, Station},
    sources::http::FeedError,
};

/// KiWIS servers refuse a reply of more than 250,000 or 300,000 values.
const VALUES_A_REQUEST: usize = 200_000;

impl Sepa {
    /// The most hours that one request should ask for.
    pub(crate) fn hours_a_request(&self, stations: usize) -> i64 {
        (VALUES_A_REQUEST / self.values_per_hour(stations).max(1)).max(1) as i64
    }

    /// The hours `first` to `last`, in requests of `span_h` hours. That is halved if the server finds it too many.
    pub(crate) async fn values_in_parts(
        &mut self,
        now: Time,
        stations: &[Station],
        (mut first, last): (Hour, Hour),
        span_h: &mut i64,
    ) -> Result<Values, FeedError> {
        let mut all =
            Values { hours: HourlyReadings::new(), blanks: Default::default(), count: 0, has_strangers: false };
        while first <= last {
            let until = last.min(first + (*span_h - 1));
            match self.values(now, stations, first, until).await {
                Err(FeedError::TooManyValues { .. }) if until > first => {
                    *span_h = (until - first + 1) / 2;
                }
                outcome => {
                    let part = outcome?;
                    all.hours.extend(part.hours.into_iter().filter(|(hour, _)| *hour >= first));
                    all.count += part.count;
                    all.has_strangers |= part.has_strangers;
                    first = until + 1;
                }
            }
        }
        Ok(all)
    }
}

pub(crate) fn stations_table(stations: &[Station]) -> Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(["station", "name", "easting", "northing", "altitude"])?;
    for Station { id, name, place, altitude_m } in stations {
        table.serialize((id, name, place.easting, place.northing, altitude_m))?;
    }
    Ok(table.into_inner()?)
}

pub(crate) fn gauges_table(stations: &[Station], hours: &HourlyReadings) -> Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(["time", "station", "rain_mm", "quality"])?;
    for (hour, readings) in hours {
        for (station, reading) in readings {
            let quality = match reading.quality {
                Quality::Checked => "checked",
                Quality::Unchecked => "unchecked",
                Quality::Suspect => "suspect",
            };
            table.serialize((hour, &stations[*station].id, reading.mm, quality))?;
        }
    }
    Ok(table.into_inner()?)
}
