//! The Met Office's open feed: one ODIM file every 15 minutes, at an address that follows from its time.

use reqwest::StatusCode;

use crate::{
    config,
    network::grid::Bounds,
    radar::{self, Frame},
    sources::http::{FeedError, Fetcher, fetch},
    time::{Hour, Time, rfc3339},
};

pub(crate) struct RadarFeed(Fetcher);

/// The times of the frames that an hour should have.
pub(crate) fn times_in(hour: Hour) -> impl DoubleEndedIterator<Item = Time> {
    (0..4).map(move |quarter| hour.start() + chrono::Duration::minutes(15 * quarter))
}

impl RadarFeed {
    pub(crate) fn new(config: &config::Radar) -> anyhow::Result<Self> {
        Ok(Self(Fetcher::new(&config.url, config.timeout_seconds)?))
    }

    /// `None` if the frame is not there, or not yet.
    pub(crate) async fn frame(&self, time: Time, area: Bounds) -> Result<Option<Frame>, FeedError> {
        let mut url = self.0.url.clone();
        let key = time.format("radar/%Y/%m/%d/%Y%m%d%H%M_ODIM_ng_radar_rainrate_composite_1km_UK.h5");
        url.set_path(&format!("{}/{key}", url.path().trim_end_matches('/')));
        let bytes = match fetch(self.0.client.get(url)).await {
            Err(FeedError::Status(StatusCode::NOT_FOUND | StatusCode::FORBIDDEN)) => return Ok(None),
            outcome => outcome?,
        };
        let refuse = |why: String| FeedError::Reply(format!("the frame for {} is {why}", rfc3339(time)));
        let decoded = tokio::task::spawn_blocking(move || radar::decode_each(&bytes, Some(&area)).pop()).await;
        let frame = decoded
            .ok()
            .flatten()
            .ok_or_else(|| refuse("unreadable".into()))?
            .map_err(|error| refuse(error.to_string()))?;
        // An old picture under a new name could pass a wet hour off as dry.
        if (frame.time - time).num_seconds().abs() > 120 {
            return Err(refuse(format!("really of {}", rfc3339(frame.time))));
        }
        Ok(Some(Frame { time, ..frame }))
    }
}
