//! Past gauge readings from SEPA, a day to a file, out of the same daily credits as the daemon.

use std::{path::Path, time::Duration};

use anyhow::{Context as _, Result, bail, ensure};
use chrono::{NaiveDate, NaiveTime, Timelike, Utc};

use super::{GAUGES, STATIONS, Tally, days};
use crate::{
    base::time::{Hour, Time},
    cli::{Context, output::Progress},
    config,
    model::rain::observations::Station,
    sources::{
        http::FeedError,
        places,
        saving::save,
        sepa::{CREDITS, Credits, Sepa, past},
    },
    store::Store,
};

/// Readings can come this late, so a day is fetched again until it is this old.
const SETTLED_AFTER_H: i64 = 24;
/// The pause after a refusal that names none, and the least and the most that a refusal may ask for.
const USUAL_PAUSE: Duration = Duration::from_secs(3600);
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(86_400)];

/// SEPA, with every request paid for from the stored credits.
struct Account<'a> {
    sepa: Sepa,
    config: &'a config::Sepa,
    store: &'a Store,
    wait: bool,
}

pub(super) async fn from_sepa(context: &Context, folder: &Path, hours: (Hour, Hour), wait: bool) -> Result<Tally> {
    let (config, store) = (&context.config.sepa, context.store().await?);
    let mut account = Account { sepa: Sepa::new(config)?, config, store: &store, wait };
    let mut days = days(hours);
    let mut tally = Tally { unit: "days", wanted: days.len(), ..Tally::default() };
    days.retain(|day| !folder.join(GAUGES).join(format!("{day}.csv")).exists());
    tally.already_here = tally.wanted - days.len();
    let needed = !days.is_empty() || !folder.join(STATIONS).exists();
    let outcome = if needed { fetch(&mut account, folder, &days, &mut tally).await } else { Ok(()) };
    store.close().await;
    Ok(tally.ended(outcome))
}

async fn fetch(account: &mut Account<'_>, folder: &Path, days: &[NaiveDate], tally: &mut Tally) -> Result<()> {
    let stations = list(account, &folder.join(STATIONS)).await.context("the list of gauges")?;
    let (mut span_h, mut warned) = (account.sepa.hours_a_request(stations.len()), false);
    let progress = Progress::new(days.len() as u64, "days of gauges");
    for day in days {
        let (first, latest) =
            (Hour::running_at(day.and_time(NaiveTime::MIN).and_utc()), Hour::completed_at(Utc::now()));
        let last = latest.min(first + 23);
        let cost = first
            .through(last)
            .step_by(span_h as usize)
            .map(|start| account.sepa.cost(stations.len(), span_h.min(last - start + 1)));
        let cost = cost.sum();
        let ask = async |sepa: &mut Sepa, now| sepa.values_in_parts(now, &stations, (first, last), &mut span_h).await;
        let values = account.spend(cost, stations.len(), ask).await.context(*day)?;
        if values.has_strangers && !std::mem::replace(&mut warned, true) {
            tracing::warn!("SEPA has readings from gauges that it lists no position for, and they are left out");
        }
        if values.hours.is_empty() {
            tally.missing += 1;
        } else {
            // Once it has settled, the day is first replaced and then renamed, so that there are never two of it.
            let [recent, settled] = ["-so-far", ""].map(|end| folder.join(GAUGES).join(format!("{day}{end}.csv")));
            save(&recent, &past::gauges_table(&stations, &values.hours)?)?;
            if latest - last >= SETTLED_AFTER_H {
                std::fs::rename(recent, &settled).with_context(|| format!("cannot write {}", settled.display()))?;
            }
            tally.fetched += 1;
        }
        progress.advance(1);
    }
    Ok(())
}

/// Today's gauges, and those of earlier runs that have since closed.
async fn list(account: &mut Account<'_>, path: &Path) -> Result<Vec<Station>> {
    let mut stations = if path.exists() { places::stations(path)? } else { Vec::new() };
    let listed = account.spend(1, stations.len(), async |sepa: &mut Sepa, now| sepa.stations(now).await).await?;
    stations.retain(|saved| listed.iter().all(|station| station.id != saved.id));
    stations.extend(listed);
    save(path, &past::stations_table(&stations)?)?;
    Ok(stations)
}

impl Account<'_> {
    /// Asks once `cost` can be spared. Enough is left for a daemon to read the gauges in each hour until midnight.
    async fn spend<T>(
        &mut self,
        cost: u32,
        stations: usize,
        mut ask: impl AsyncFnMut(&mut Sepa, Time) -> Result<T, FeedError>,
    ) -> Result<T> {
        let (budget, hourly) = (self.config.daily_credits, self.sepa.cost(stations, self.config.reread_hours));
        ensure!(cost + hourly <= budget, "it costs {cost} credits, and sepa.daily_credits is only {budget}");
        loop {
            let now = Utc::now();
            self.sepa.credits = self.store.state(CREDITS).await?.unwrap_or_default();
            let (why, pause) = if cost + hourly * (24 - now.hour()) > self.sepa.credits_left(now) {
                let why = format!("no more of today's {budget} credits can be spared (sepa.daily_credits)");
                (why, Duration::from_secs((3600 - now.timestamp() % 3600) as u64))
            } else {
                let before = self.sepa.credits.spent;
                let outcome = ask(&mut self.sepa, now).await;
                self.record(now, self.sepa.credits.spent - before).await?;
                match outcome {
                    Err(error @ FeedError::Limited { retry_after }) => {
                        (error.to_string(), retry_after.unwrap_or(USUAL_PAUSE).clamp(PAUSES[0], PAUSES[1]))
                    }
                    outcome => return Ok(outcome?),
                }
            };
            if !self.wait {
                bail!("{why}; try tomorrow, or add --wait");
            }
            tracing::warn!("{why}; trying again in {} min", pause.as_secs().div_ceil(60));
            tokio::time::sleep(pause).await;
        }
    }

    /// Adds to the stored count, which a daemon may have raised in the meantime.
    async fn record(&self, now: Time, spent: u32) -> Result<()> {
        let mut writer = self.store.write().await?;
        let (stored, today): (Credits, _) = (writer.state(CREDITS).await?.unwrap_or_default(), now.date_naive());
        let so_far = if stored.day < today { Credits { day: today, spent: 0 } } else { stored };
        writer.set_state(CREDITS, &Credits { spent: so_far.spent + spent, ..so_far }).await?;
        writer.commit().await
    }
}
