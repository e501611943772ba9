//! Past gauge readings from SEPA, a day to a file.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use chrono::{NaiveDate, NaiveTime, Utc};

use super::{
    account::Account,
    folder::{GAUGES, STATIONS, Tally, Wanted},
};
use crate::{
    base::{time::Hour, units::HOURS_PER_DAY},
    jobs::{progress::Progress, rain::files::overlaid},
    model::rain::observations::Station,
    sources::{
        places,
        saving::save,
        sepa::{LEAST_CREDITS, Sepa, past},
    },
};

/// Readings can come this late, so a day is fetched again until it is this old.
const SETTLED_AFTER_H: i64 = 24;

pub(super) async fn from_sepa<P: Progress>(account: &mut Account<'_>, wanted: Wanted<'_>) -> Tally {
    let folder = wanted.folder;
    let (here, days): (Vec<_>, Vec<_>) = wanted.days().partition(|&day| settled_file(folder, day).exists());
    let mut tally = Tally::starting("days", here.len(), days.len());
    if days.is_empty() && folder.join(STATIONS).exists() {
        return tally;
    }
    let outcome = fetch::<P>(account, folder, &days, &mut tally).await;
    tally.ended(outcome)
}

async fn fetch<P: Progress>(
    account: &mut Account<'_>,
    folder: &Path,
    days: &[NaiveDate],
    tally: &mut Tally,
) -> Result<()> {
    let stations = list(account, &folder.join(STATIONS)).await.context("the list of gauges")?;
    let mut span_h = account.sepa.hours_a_request(stations.len());
    let mut has_warned = false;
    let progress = P::start(days.len(), "days of gauges");
    for &day in days {
        let latest = Hour::completed_at(Utc::now());
        let first = Hour::running_at(day.and_time(NaiveTime::MIN).and_utc());
        let last = latest.min(first + (HOURS_PER_DAY - 1));
        let cost = cost_in_parts(&account.sepa, stations.len(), first, last, span_h);
        let ask = async |sepa: &mut Sepa, now| sepa.values_in_parts(now, &stations, (first, last), &mut span_h).await;
        let values = account.spend(cost, stations.len(), ask).await.context(day)?;
        if values.has_strangers && !has_warned {
            tracing::warn!("SEPA has readings from gauges that it lists no position for, and they are left out");
            has_warned = true;
        }
        if values.hours.is_empty() {
            tally.missing += 1;
        } else {
            let has_settled = latest - last >= SETTLED_AFTER_H;
            save_day(folder, day, &past::gauges_table(&stations, &values.hours)?, has_settled)?;
            tally.fetched += 1;
        }
        progress.advance(1);
    }
    Ok(())
}

/// The credits for the hours `first` to `last`, when they are asked for `span_h` at a time.
fn cost_in_parts(sepa: &Sepa, stations: usize, first: Hour, last: Hour, span_h: i64) -> u32 {
    let starts = first.through(last).step_by(span_h as usize);
    starts.map(|start| sepa.cost(stations, span_h.min(last - start + 1))).sum()
}

fn settled_file(folder: &Path, day: NaiveDate) -> PathBuf {
    folder.join(GAUGES).join(format!("{day}.csv"))
}

/// Once it has settled, the day is first replaced and then renamed, so that there are never two of it.
fn save_day(folder: &Path, day: NaiveDate, table: &[u8], has_settled: bool) -> Result<()> {
    let so_far = folder.join(GAUGES).join(format!("{day}-so-far.csv"));
    save(&so_far, table)?;
    if has_settled {
        let settled = settled_file(folder, day);
        std::fs::rename(so_far, &settled).with_context(|| format!("cannot write {}", settled.display()))?;
    }
    Ok(())
}

/// Today's gauges, and those of earlier runs that have since closed.
async fn list(account: &mut Account<'_>, path: &Path) -> Result<Vec<Station>> {
    let saved = if path.exists() { places::stations(path, &Default::default())? } else { Vec::new() };
    let ask = async |sepa: &mut Sepa, now| sepa.stations(now).await;
    let listed = account.spend(LEAST_CREDITS, saved.len(), ask).await?;
    let stations = overlaid(saved, &listed);
    save(path, &past::stations_table(&stations)?)?;
    Ok(stations)
}
