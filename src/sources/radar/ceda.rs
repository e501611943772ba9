//! CEDA's archive of NIMROD frames: one tar a day, for the holders of an access token. A day that was cut off
//! starts again from its beginning.

use std::{path::Path, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use chrono::NaiveDate;
use reqwest::StatusCode;
use tokio::time::timeout;

use crate::{
    base::{limits, text},
    config::Secret,
    sources::{
        files::{Listing, Source},
        http::{FeedError, Fetcher},
        saving::Unfinished,
    },
};

pub(crate) const URL: &str = "https://dap.ceda.ac.uk";
const FOLDER: &str = "badc/ukmo-nimrod/data/composite/uk-1km";
/// The time that one day may take in all.
const DAY_TIMEOUT_S: u64 = 3600;
const TAR_BLOCK_BYTES: u64 = 512;
const REFUSED: &str = "CEDA did not accept the token; it may have lapsed, or lack access to the NIMROD data";

/// A fault in one day's file, which says nothing of the other days.
#[derive(Debug, thiserror::Error)]
#[error("the reply is not a whole tar file")]
pub(crate) struct BadTar;

pub(crate) struct Ceda {
    fetcher: Fetcher,
    token: Secret,
    longest_silence: Duration,
}

/// Where a day is, under the archive's folder.
pub(crate) fn key(day: NaiveDate) -> String {
    day.format("%Y/metoffice-c-band-rain-radar_uk_%Y%m%d_1km-composite.dat.gz.tar").to_string()
}

impl Ceda {
    pub(crate) fn new(url: &Secret, token_file: &Path, silence_s: u64) -> Result<Self> {
        let contents = text::decode(&Source::file(token_file)?.bytes()?);
        let token = text::trimmed(&contents);
        ensure!(
            !token.is_empty() && token.chars().all(|c| c.is_ascii_graphic()),
            "{} must hold the token and nothing else",
            token_file.display()
        );
        let fetcher = Fetcher::new(url, DAY_TIMEOUT_S).context("--ceda-url cannot be used")?;
        Ok(Self { fetcher, token: token.into(), longest_silence: Duration::from_secs(silence_s) })
    }

    /// Saves a day's tar. False if the archive does not have it.
    pub(crate) async fn save(&self, day: NaiveDate, path: &Path) -> Result<bool> {
        let request = self.fetcher.get_under(&format!("{FOLDER}/{}", key(day))).bearer_auth(self.token.expose());
        let mut response = self.in_time(request.send()).await?;
        match response.status() {
            StatusCode::OK => {}
            StatusCode::NOT_FOUND => return Ok(false),
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => bail!(REFUSED),
            status => bail!(FeedError::Status(status)),
        }
        let stated_bytes = response.content_length().unwrap_or(0);
        let mut bytes = 0;
        let mut file = Unfinished::create(path)?;
        loop {
            let most_bytes = limits::RADAR_DAY_BYTES;
            ensure!(
                bytes.max(stated_bytes) <= most_bytes,
                "it is larger than the limit of {}",
                limits::megabytes(most_bytes)
            );
            let chunk = match self.in_time(response.chunk()).await {
                Ok(Some(chunk)) => chunk,
                Ok(None) => break,
                Err(FeedError::Connection(_)) => bail!(BadTar),
                Err(error) => bail!(error),
            };
            // A token that has lapsed is sent on to the sign-in page.
            ensure!(bytes > 0 || !chunk.trim_ascii_start().starts_with(b"<"), REFUSED);
            bytes += chunk.len() as u64;
            file.write(&chunk)?;
        }
        let is_tar = Source::file(&file.path)?.is_tar();
        ensure!(is_tar && bytes.is_multiple_of(TAR_BLOCK_BYTES) && Listing::of(&file.path)?.faults.is_empty(), BadTar);
        file.finish()?;
        Ok(true)
    }

    async fn in_time<T>(&self, step: impl Future<Output = reqwest::Result<T>>) -> Result<T, FeedError> {
        Ok(timeout(self.longest_silence, step).await.map_err(|_| FeedError::TimedOut)??)
    }
}
