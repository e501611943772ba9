//! Past radar, from the open archive frame by frame or from CEDA day by day.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use futures_util::{StreamExt, stream};

use super::folder::{RADAR, Tally, Wanted};
use crate::{
    base::{
        time::{Time, rfc3339},
        words::some_of,
    },
    config,
    jobs::progress::Progress,
    sources::{
        http::FeedError,
        radar::{
            ceda::{self, BadTar, Ceda},
            feed::{self, Access, RadarFeed},
        },
        saving::save,
    },
};

const BAD_DAYS_NAMED: usize = 8;
const REQUESTS_AT_ONCE: usize = 4;
/// So many unusable files with no sound one between them show a fault in the server, and not in the files.
const MOST_BAD_IN_A_ROW: usize = 24;

pub(super) async fn from_open_archive<P: Progress>(
    config: &config::Radar,
    Wanted { folder, first, last }: Wanted<'_>,
) -> Result<Tally> {
    let archive = RadarFeed::new(config)?;
    let times = first.through(last).flat_map(feed::times_in).chain([last.end()]);
    let (here, times): (Vec<_>, Vec<_>) = times.partition(|&time| folder.join(feed::key(time)).exists());
    let mut tally = Tally::starting("frames", here.len(), times.len());
    let outcome = fetch_frames::<P>(&archive, folder, times, here.last().copied(), &mut tally).await;
    let most_are_missing = tally.missing * 2 > tally.wanted;
    if most_are_missing && outcome.is_ok() {
        tracing::warn!("the open radar archive holds about two years; for earlier times use --ceda-token-file");
    }
    Ok(tally.ended(outcome))
}

async fn fetch_frames<P: Progress>(
    archive: &RadarFeed,
    folder: &Path,
    times: Vec<Time>,
    known: Option<Time>,
    tally: &mut Tally,
) -> Result<()> {
    let progress = P::start(times.len(), "radar frames");
    let requests = stream::iter(times).map(|time| async move { (time, archive.file(time).await) });
    let mut replies = requests.buffered(REQUESTS_AT_ONCE);
    let mut bad_in_a_row = 0;
    let mut access = Access::default();
    while let Some((time, reply)) = replies.next().await {
        match reply.map(|answer| access.note(answer)) {
            Ok(Some(bytes)) => {
                save(&folder.join(feed::key(time)), &bytes)?;
                tally.fetched += 1;
                bad_in_a_row = 0;
            }
            Ok(None) => tally.missing += 1,
            Err(FeedError::Reply(why)) => {
                bad_in_a_row += 1;
                ensure!(bad_in_a_row < MOST_BAD_IN_A_ROW, "{MOST_BAD_IN_A_ROW} frames in a row cannot be used: {why}");
                tracing::warn!("left out a radar file: {why}");
                tally.missing += 1;
            }
            Err(error) => return Err(error).with_context(|| rfc3339(time)),
        }
        progress.advance(1);
    }
    access.confirm(archive, known).await.context("every request was refused")
}

pub(super) async fn from_ceda<P: Progress>(archive: &Ceda, wanted: Wanted<'_>) -> Tally {
    let path = |day| wanted.folder.join(RADAR).join(ceda::key(day));
    let (here, days): (Vec<_>, Vec<_>) = wanted.days().partition(|&day| path(day).exists());
    let mut tally = Tally::starting("days", here.len(), days.len());
    let progress = P::start(days.len(), "days of radar");
    let mut bad_days = Vec::new();
    for day in days {
        match archive.save(day, &path(day)).await {
            Ok(true) => tally.fetched += 1,
            Ok(false) => tally.missing += 1,
            Err(error) if error.is::<BadTar>() => {
                tally.missing += 1;
                bad_days.push(day.to_string());
            }
            Err(error) => return tally.ended(Err(error.context(day))),
        }
        progress.advance(1);
    }
    let days = some_of(&bad_days, BAD_DAYS_NAMED);
    tally.ended(if bad_days.is_empty() {
        Ok(())
    } else {
        Err(anyhow!("{days}: {BadTar}; every other day was fetched"))
    })
}
