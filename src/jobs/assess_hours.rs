//! Walks through stored hours in order, feeding their observations to the assessment.

use std::collections::BTreeMap;

use anyhow::Result;
use tokio::task::{JoinHandle, block_in_place, spawn_blocking};

use crate::{
    base::{
        geo::{Bounds, Point},
        time::Hour,
    },
    model::{
        assessment::{Assessed, Carried, Model, assess},
        network::ground::normals::Normals,
        radar::{
            Frame,
            total::{RadarHour, Totalling},
        },
        rain::{
            nowcast,
            observations::{Observed, Readings, area_of_interest},
            windows::{LEAD_IN_H, RainSettings, RainWindows},
        },
        weather::WeatherHour,
    },
    sources::radar::archive::Archive,
    store::Store,
};

/// With no stored hour to carry on from, this many earlier hours are assessed first, unstored, for the
/// disruptions that still last. At the assumed mean durations of 4 and 6 hours, under 2% of older ones would.
const WARM_UP_H: i64 = 24;
/// Observations this far before an hour can bear on it.
pub(crate) const REACH_BACK_H: i64 = LEAD_IN_H + WARM_UP_H;

/// Readings are fetched for this many hours at a time, since each query costs more than an hour's checks do.
const READ_AHEAD_H: i64 = 48;

/// Radar files that take the place of stored radar, for the hours that they have.
pub(crate) struct RadarFiles<'a> {
    pub archive: &'a Archive,
    /// Their totals are stored from this hour on.
    pub keep_from: Hour,
}

/// Hour after hour of observations, as rain at a list of places.
pub(crate) struct Observations<'a> {
    store: &'a Store,
    files: Option<RadarFiles<'a>>,
    area: Bounds,
    pub windows: RainWindows,
    next: Hour,
    ahead: ReadAhead,
    /// Those of the next hour, from the files.
    frames_ahead: Option<JoinHandle<Vec<Frame>>>,
}

struct ReadAhead {
    last: Hour,
    readings: BTreeMap<Hour, Readings>,
    has_radar: bool,
}

impl ReadAhead {
    async fn from(first: Hour, store: &Store) -> Result<Self> {
        let last = first + (READ_AHEAD_H - 1);
        Ok(Self {
            last,
            readings: store.readings_between(first, last).await?,
            has_radar: store.has_radar(first, last).await?,
        })
    }
}

impl<'a> Observations<'a> {
    /// Ready to [`Self::advance`] to `first`.
    pub(crate) async fn starting_at(
        first: Hour,
        store: &'a Store,
        targets: Vec<Point>,
        normals: &Normals,
        settings: RainSettings,
        files: Option<RadarFiles<'a>>,
    ) -> Result<Self> {
        let stations = store.stations().await?;
        let area = area_of_interest(&targets, &stations);
        let mut observations = Self {
            store,
            files,
            area,
            windows: RainWindows::new(stations, targets, normals, settings, first),
            next: first - LEAD_IN_H,
            ahead: ReadAhead::from(first - LEAD_IN_H, store).await?,
            frames_ahead: None,
        };
        while observations.next < first {
            observations.advance().await?;
        }
        Ok(observations)
    }

    /// Takes in the next hour, and says whether it has any data.
    pub(crate) async fn advance(&mut self) -> Result<bool> {
        let hour = self.next;
        if hour > self.ahead.last {
            self.ahead = ReadAhead::from(hour, self.store).await?;
        }
        let readings = self.ahead.readings.remove(&hour).unwrap_or_default();
        let may_have_radar = self.files.is_some() || self.ahead.has_radar;
        let radar = if may_have_radar { self.radar(hour).await? } else { RadarHour::default() };
        let observed = Observed { hour, readings, radar };
        block_in_place(|| self.windows.push(&observed));
        self.next = hour + 1;
        Ok(!observed.readings.is_empty() || observed.radar.total_mm.is_some())
    }

    /// From the files if they have the hour, unless the store has a total and they make none.
    async fn radar(&mut self, hour: Hour) -> Result<RadarHour> {
        let total = |frames: &[Frame]| block_in_place(|| RadarHour::from_frames(hour, frames, Totalling::FollowMotion));
        let from_files = self.frames_from_files(hour).await?;
        let mut radar = total(&from_files);
        if radar.total_mm.is_none() {
            if let Some(stored) = self.store.radar_hour(hour).await?
                && (stored.total_mm.is_some() || stored.frames >= radar.frames)
            {
                return Ok(stored);
            }
            let from_stored_frames = total(&self.store.frames_of(hour).await?);
            if from_stored_frames.frames >= radar.frames {
                radar = from_stored_frames;
            }
        }
        let is_to_be_kept = self.files.as_ref().is_none_or(|files| hour >= files.keep_from);
        if radar.frames > 0 && is_to_be_kept {
            self.keep_radar(hour, &radar, &from_files).await?;
        }
        Ok(radar)
    }

    /// The next hour's are unpacked meanwhile, since checking and storing this one's leave the other cores idle.
    async fn frames_from_files(&mut self, hour: Hour) -> Result<Vec<Frame>> {
        let Some(files) = &self.files else { return Ok(Vec::new()) };
        let area = self.area;
        let unpack = |hour| {
            let archive = files.archive.clone();
            spawn_blocking(move || archive.frames(hour, &area))
        };
        let frames = self.frames_ahead.take().unwrap_or_else(|| unpack(hour)).await?;
        self.frames_ahead = Some(unpack(hour + 1));
        Ok(frames)
    }

    /// Stores an hour's total, and the last of its frames for the outlook to start from.
    async fn keep_radar(&self, hour: Hour, radar: &RadarHour, frames: &[Frame]) -> Result<()> {
        let mut writer = self.store.write().await?;
        writer.put_radar_hour(hour, radar, &frames[frames.len().saturating_sub(nowcast::FRAMES)..]).await?;
        writer.commit().await
    }
}

/// Hour after hour of assessments.
pub(crate) struct HourAssessor<'a> {
    model: Model<'a>,
    pub observations: Observations<'a>,
    carried: Carried,
}

impl<'a> HourAssessor<'a> {
    /// Ready for [`Self::assess_next`] to assess `first`.
    pub(crate) async fn starting_at(
        first: Hour,
        store: &'a Store,
        model: Model<'a>,
        settings: RainSettings,
        files: Option<RadarFiles<'a>>,
    ) -> Result<Self> {
        let stored = store.carried(first - 1, model.roads.version).await?;
        let start = if stored.is_some() { first } else { first - WARM_UP_H };
        let targets = model.roads.segments.middles.clone();
        let observations =
            Observations::starting_at(start, store, targets, &model.roads.network.ground.annual_rain, settings, files)
                .await?;
        let mut assessor = Self { model, observations, carried: stored.unwrap_or_default() };
        for hour in start.through(first - 1) {
            let has_rain_data = assessor.observations.advance().await?;
            let weather = store.weather_between(hour, hour).await?;
            // Until the first data there is nothing to hand on.
            if has_rain_data || !weather.is_empty() || assessor.carried != Carried::default() {
                assessor.assess_from(hour, &weather);
            }
        }
        Ok(assessor)
    }

    pub(crate) async fn assess_next(&mut self) -> Result<Assessed> {
        Ok(self.assess_several(1).await?.remove(0))
    }

    /// The next one to [`crate::model::rain::windows::HOURS_AT_ONCE`] hours, which is quicker than one at a time.
    pub(crate) async fn assess_several(&mut self, count: usize) -> Result<Vec<Assessed>> {
        let first = self.observations.next;
        for _ in 0..count {
            self.observations.advance().await?;
        }
        let weather = self.observations.store.weather_between(first, self.observations.next - 1).await?;
        Ok(self.assess_from(first, &weather))
    }

    fn assess_from(&mut self, first: Hour, weather: &BTreeMap<Hour, WeatherHour>) -> Vec<Assessed> {
        let hours = block_in_place(|| assess(self.model, &self.observations.windows, first, weather, &self.carried));
        if let Some(last) = hours.last() {
            self.carried = last.carried.clone();
        }
        hours
    }
}
