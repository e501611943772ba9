//! The Met Office's open feed: one ODIM file every 15 minutes, at an address that follows from its time.

use reqwest::StatusCode;

use crate::{
    base::{
        geo::Bounds,
        time::{Hour, Time, rfc3339},
        units::MINUTES_PER_HOUR,
    },
    config,
    model::radar::{self, Frame},
    sources::http::{FeedError, Fetcher, fetch},
};

const MINUTES_A_FRAME: i64 = 15;
const FRAMES_AN_HOUR: i64 = MINUTES_PER_HOUR / MINUTES_A_FRAME;
/// How far a frame's own time may be from the time in its name.
const TIME_SLACK_S: i64 = 120;

pub(crate) struct RadarFeed(Fetcher);

/// What the feed has for one time.
pub(crate) enum Answer<T> {
    Found(T),
    NotThere,
    /// A bucket that may not be listed says this of a file that is not there, so one such answer is no fault.
    Refused,
}

/// The answers of one round of requests, which together show whether the feed is refusing everything.
#[derive(Default)]
pub(crate) struct Access {
    refused: bool,
    granted: bool,
}

impl Access {
    /// `None` unless it was found.
    pub(crate) fn note<T>(&mut self, answer: Answer<T>) -> Option<T> {
        self.refused |= matches!(answer, Answer::Refused);
        self.granted |= !matches!(answer, Answer::Refused);
        if let Answer::Found(found) = answer { Some(found) } else { None }
    }

    /// An error if every request was refused, and so is one for `known`, a frame that the feed has given before.
    pub(crate) async fn confirm(self, feed: &RadarFeed, known: Option<Time>) -> Result<(), FeedError> {
        if self.granted || !self.refused {
            return Ok(());
        }
        match known {
            Some(time) if !matches!(feed.download(time).await?, Answer::Refused) => Ok(()),
            _ => Err(FeedError::Status(StatusCode::FORBIDDEN)),
        }
    }
}

/// The times of the frames that an hour should have.
pub(crate) fn times_in(hour: Hour) -> impl DoubleEndedIterator<Item = Time> {
    (0..FRAMES_AN_HOUR).map(move |frame| hour.start() + chrono::Duration::minutes(MINUTES_A_FRAME * frame))
}

impl RadarFeed {
    pub(crate) fn new(config: &config::Radar) -> anyhow::Result<Self> {
        Ok(Self(Fetcher::new(&config.url, config.timeout_seconds)?))
    }

    async fn download(&self, time: Time) -> Result<Answer<Vec<u8>>, FeedError> {
        match fetch(self.0.get_under(&key(time))).await {
            Err(FeedError::Status(StatusCode::NOT_FOUND)) => Ok(Answer::NotThere),
            Err(FeedError::Status(StatusCode::FORBIDDEN)) => Ok(Answer::Refused),
            outcome => outcome.map(Answer::Found),
        }
    }

    pub(crate) async fn frame(&self, time: Time, area: Bounds) -> Result<Answer<Frame>, FeedError> {
        let bytes = match self.download(time).await? {
            Answer::Found(bytes) => bytes,
            Answer::NotThere => return Ok(Answer::NotThere),
            Answer::Refused => return Ok(Answer::Refused),
        };
        let decoded = tokio::task::spawn_blocking(move || radar::decode_each(&bytes, Some(&area)).pop()).await;
        let frame = of_time(time, decoded.ok().flatten(), |frame| frame.time)?;
        Ok(Answer::Found(Frame { time, ..frame }))
    }

    /// The frame's file as it is served, once its header shows that it is the right one.
    pub(crate) async fn file(&self, time: Time) -> Result<Answer<Vec<u8>>, FeedError> {
        let answer = self.download(time).await?;
        if let Answer::Found(bytes) = &answer {
            of_time(time, radar::frame_times(bytes).pop(), |found| *found)?;
        }
        Ok(answer)
    }
}

/// Where a frame is, under the feed's address.
pub(crate) fn key(time: Time) -> String {
    time.format("radar/%Y/%m/%d/%Y%m%d%H%M_ODIM_ng_radar_rainrate_composite_1km_UK.h5").to_string()
}

/// What was read, provided that it is sound and really is of `time`.
fn of_time<T>(time: Time, read: Option<Result<T, radar::Error>>, time_of: fn(&T) -> Time) -> Result<T, FeedError> {
    let refuse = |why: String| FeedError::Reply(format!("the frame for {} is {why}", rfc3339(time)));
    let found = read.ok_or_else(|| refuse("unreadable".into()))?.map_err(|error| refuse(error.to_string()))?;
    // An old picture under a new name could pass a wet hour off as dry.
    if (time_of(&found) - time).num_seconds().abs() > TIME_SLACK_S {
        return Err(refuse(format!("really of {}", rfc3339(time_of(&found)))));
    }
    Ok(found)
}
