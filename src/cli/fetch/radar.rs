//! Past radar, from the open archive frame by frame or from CEDA day by day.

use std::path::Path;

use anyhow::{Context as _, Result, ensure};
use futures_util::{StreamExt, stream};

use super::{RADAR, Tally, days};
use crate::{
    base::time::{Hour, rfc3339},
    cli::output::Progress,
    config,
    sources::{
        http::FeedError,
        radar::{ceda, ceda::Ceda, feed, feed::RadarFeed},
        saving::save,
    },
};

const REQUESTS_AT_ONCE: usize = 4;
/// So many unusable files with no sound one between them show a fault in the server, and not in the files.
const MOST_BAD_IN_A_ROW: usize = 24;

pub(super) async fn from_open_archive(
    config: &config::Radar,
    folder: &Path,
    (first, last): (Hour, Hour),
) -> Result<Tally> {
    let archive = &RadarFeed::new(config)?;
    let mut times: Vec<_> = first.through(last).flat_map(feed::times_in).chain([last.end()]).collect();
    let mut tally = Tally { unit: "frames", wanted: times.len(), ..Tally::default() };
    times.retain(|&time| !folder.join(feed::key(time)).exists());
    tally.already_here = tally.wanted - times.len();
    let progress = Progress::new(times.len() as u64, "radar frames");
    let fetch = async {
        let files = stream::iter(times).map(|time| async move { (time, archive.file(time).await) });
        let (mut files, mut bad_in_a_row) = (files.buffered(REQUESTS_AT_ONCE), 0);
        while let Some((time, file)) = files.next().await {
            match file {
                Ok(Some(bytes)) => {
                    save(&folder.join(feed::key(time)), &bytes)?;
                    (tally.fetched, bad_in_a_row) = (tally.fetched + 1, 0);
                }
                Ok(None) => tally.missing += 1,
                Err(FeedError::Reply(why)) => {
                    bad_in_a_row += 1;
                    ensure!(
                        bad_in_a_row < MOST_BAD_IN_A_ROW,
                        "{MOST_BAD_IN_A_ROW} frames in a row cannot be used: {why}"
                    );
                    tracing::warn!("left out a radar file: {why}");
                    tally.missing += 1;
                }
                Err(error) => return Err(error).with_context(|| rfc3339(time)),
            }
            progress.advance(1);
        }
        Ok(())
    };
    let outcome = fetch.await;
    if tally.missing * 2 > tally.wanted {
        tracing::warn!("the open radar archive holds about two years; for earlier times use --ceda-token-file");
    }
    Ok(tally.ended(outcome))
}

pub(super) async fn from_ceda(archive: &Ceda, folder: &Path, hours: (Hour, Hour)) -> Tally {
    let (mut days, path) = (days(hours), |day| folder.join(RADAR).join(ceda::key(day)));
    let mut tally = Tally { unit: "days", wanted: days.len(), ..Tally::default() };
    days.retain(|&day| !path(day).exists());
    tally.already_here = tally.wanted - days.len();
    let progress = Progress::new(days.len() as u64, "days of radar");
    for day in days {
        match archive.save(day, &path(day)).await {
            Ok(true) => tally.fetched += 1,
            Ok(false) => tally.missing += 1,
            Err(error) => return tally.ended(Err(error.context(day))),
        }
        progress.advance(1);
    }
    tally
}
