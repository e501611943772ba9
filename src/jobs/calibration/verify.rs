//! Sets the stored predictions beside the log.
//!
//! A case is a link and a British day, since many incidents have only a date.

use std::collections::{BTreeMap, HashSet, btree_map::Entry as Slot};

use anyhow::Result;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::{
    base::{numeric::chance_of_any, time::Hour, units::HOURS_PER_WEEK, words::count},
    config::Config,
    model::{
        assessment::report::Summary,
        fragility::verification::{Scorer, Scores},
        hazards::outlook::{LEADS_H, calls_for_watch},
        incidents::{
            Entry, Incident, Snapper, british_date,
            cause::Cause,
            hours_of,
            periods::{Periods, is_mostly_covered},
        },
        levels::Level,
    },
    store::{Store, weather::IssuedOutlook},
};

/// With fewer incidents than this, their count alone is uncertain by over a third.
const ENOUGH_EVENTS: u64 = 30;

#[derive(Debug, Serialize)]
pub(crate) struct Verification {
    pub days: usize,
    /// Days left out because their curves had been fitted on them.
    pub days_in_sample: usize,
    /// Incidents in the period that fell on a link and day with no usable prediction.
    pub incidents_not_scored: usize,
    /// Null if there are enough incidents to trust the scores.
    pub caution: Option<String>,
    #[serde(flatten)]
    pub scores: Scores,
    /// The stored outlooks, by their lead in hours.
    pub outlook: BTreeMap<usize, Scores>,
}

/// What is read of a stored hour, by link.
#[derive(Deserialize)]
struct Columns {
    level: Vec<Level>,
    expected_disruptions: Vec<Option<f64>>,
}

/// An incident, as it falls on one network.
struct Strike {
    link: usize,
    date: NaiveDate,
    /// The first and last hours in which it may have started.
    first: Hour,
    last: Hour,
}

#[derive(Default)]
struct DayTotals {
    scorer: Scorer,
    scored: usize,
    in_sample: usize,
    incidents_not_scored: usize,
}

/// A scorer for each of [`LEADS_H`].
type LeadScorers = [Scorer; LEADS_H.len()];

pub(crate) async fn verify(store: &Store, config: &Config, first: Hour, last: Hour) -> Result<Verification> {
    let mut verifier = Verifier::new(store, config).await?;
    let days = verifier.score_days(first, last).await?;
    let outlook = verifier.score_outlooks(first, last).await?;
    let scores = days.scorer.scores();
    let caution = (scores.events < ENOUGH_EVENTS).then(|| {
        let incidents = count(scores.events as usize, "incident");
        format!("These scores rest on {incidents}. With fewer than {ENOUGH_EVENTS}, they are mostly luck.")
    });
    Ok(Verification {
        days: days.scored,
        days_in_sample: days.in_sample,
        incidents_not_scored: days.incidents_not_scored,
        caution,
        scores,
        outlook: LEADS_H.into_iter().zip(outlook.iter().map(Scorer::scores)).collect(),
    })
}

/// The rain incidents, laid on each version of the network when it is first asked for.
struct Strikes<'a> {
    store: &'a Store,
    snap_m: f64,
    incidents: Vec<Incident>,
    by_network: BTreeMap<i64, Vec<Strike>>,
}

impl Strikes<'_> {
    async fn on(&mut self, network_version: i64) -> Result<&[Strike]> {
        if let Slot::Vacant(slot) = self.by_network.entry(network_version) {
            let network = self.store.network(network_version).await?;
            let snapper = Snapper::new(&network, self.snap_m);
            let strike = |incident: &Incident| {
                let link = snapper.snap(incident)?.link;
                let (first, last) = incident.interval();
                Some(Strike { link, date: incident.date(), first, last })
            };
            slot.insert(self.incidents.iter().filter_map(strike).collect());
        }
        Ok(&self.by_network[&network_version])
    }
}

struct Verifier<'a> {
    store: &'a Store,
    config: &'a Config,
    /// The hours that the log covers.
    covered: Periods,
    strikes: Strikes<'a>,
    /// The hours that each version of the curves was fitted on, as far as they have been asked for.
    fitted_hours: BTreeMap<i64, Periods>,
}

impl<'a> Verifier<'a> {
    async fn new(store: &'a Store, config: &'a Config) -> Result<Self> {
        let covered = store.log_periods().await?;
        let entries = store.incidents().await?;
        let incidents = entries.iter().filter_map(Entry::incident);
        let incidents = incidents.filter(|incident| incident.hazard == Cause::Rain).cloned().collect();
        let strikes = Strikes { store, snap_m: config.incidents.snap_m, incidents, by_network: BTreeMap::new() };
        Ok(Self { store, config, covered, strikes, fitted_hours: BTreeMap::new() })
    }

    async fn was_fitted_on(&mut self, curves_version: i64, hour: Hour) -> Result<bool> {
        if let Slot::Vacant(slot) = self.fitted_hours.entry(curves_version) {
            slot.insert(self.store.fit(curves_version).await?.map(|fit| fit.hours).unwrap_or_default());
        }
        Ok(self.fitted_hours[&curves_version].contains(hour))
    }

    async fn score_days(&mut self, first: Hour, last: Hour) -> Result<DayTotals> {
        let mut hours = self.store.assessed_hours(first, last).await?;
        hours.retain(|&hour| self.covered.contains(hour));
        let mut dates: Vec<NaiveDate> = hours.into_iter().map(|hour| british_date(hour.start())).collect();
        dates.dedup();

        let mut totals = DayTotals::default();
        for date in dates {
            let (from, to) = hours_of(date);
            let hours = self.store.first_columns::<Columns>(from.max(first), to.min(last)).await?;
            self.score_day(date, hours, &mut totals).await?;
        }
        Ok(totals)
    }

    /// A day on which the network changed is scored on the one that it ended with.
    async fn score_day(
        &mut self,
        date: NaiveDate,
        mut hours: Vec<(Summary, Columns)>,
        totals: &mut DayTotals,
    ) -> Result<()> {
        let Some(network_version) = hours.last().map(|(summary, _)| summary.network.version) else { return Ok(()) };
        hours.retain(|(summary, _)| summary.network.version == network_version && self.covered.contains(summary.hour));
        let mut in_sample = false;
        for (summary, _) in &hours {
            in_sample |= self.was_fitted_on(summary.curves.version, summary.hour).await?;
        }
        let strikes = self.strikes.on(network_version).await?.iter();
        let mut struck: HashSet<usize> =
            strikes.filter(|strike| strike.date == date).map(|strike| strike.link).collect();
        if in_sample {
            totals.in_sample += 1;
            totals.incidents_not_scored += struck.len();
            return Ok(());
        }

        let (from, to) = hours_of(date);
        let links = hours.first().map_or(0, |(_, columns)| columns.level.len());
        let mut any_scored = false;
        for link in 0..links {
            let known = hours
                .iter()
                .filter_map(|(_, columns)| Some((columns.expected_disruptions[link]?, columns.level[link])));
            if !is_mostly_covered(known.clone().count(), from, to) {
                continue;
            }
            let expected: f64 = known.clone().map(|(expected, _)| expected).sum();
            let highest_level = known.map(|(_, level)| level).max().unwrap_or(Level::None);
            let happened = struck.remove(&link);
            totals.scorer.add(chance_of_any(self.config.refit.response_rate * expected), highest_level, happened);
            any_scored = true;
        }
        totals.scored += usize::from(any_scored);
        totals.incidents_not_scored += struck.len();
        Ok(())
    }

    async fn score_outlooks(&mut self, first: Hour, last: Hour) -> Result<LeadScorers> {
        let assessed = self.store.assessed_hours(first, last).await?;
        let issued: Vec<Hour> = assessed.into_iter().filter(|&hour| self.covered.contains(hour + 1)).collect();
        let mut scorers = LeadScorers::default();
        for week in issued.chunks(HOURS_PER_WEEK as usize) {
            for outlook in self.store.issued_outlooks(week[0], week[week.len() - 1]).await? {
                if !self.was_fitted_on(outlook.curves_version, outlook.hour + 1).await? {
                    self.score_outlook(&outlook, &mut scorers).await?;
                }
            }
        }
        Ok(scorers)
    }

    /// Each link and lead is a case, if the log covers the whole lead and leaves no doubt about what happened in it.
    async fn score_outlook(&mut self, issued: &IssuedOutlook, scorers: &mut LeadScorers) -> Result<()> {
        let network = self.store.network(issued.network_version).await?;
        let strikes = self.strikes.on(issued.network_version).await?;
        for (lead, scorer) in scorers.iter_mut().enumerate() {
            let from = issued.hour + 1;
            let to = issued.hour + LEADS_H[lead] as i64;
            if !from.through(to).all(|hour| self.covered.contains(hour)) {
                continue;
            }
            let overlapping: Vec<&Strike> =
                strikes.iter().filter(|strike| strike.first <= to && from <= strike.last).collect();
            for (link, outlook) in issued.outlooks.iter().enumerate() {
                let Some(chance) = outlook.chances.chances()[lead] else { continue };
                let on_link = || overlapping.iter().filter(|strike| strike.link == link);
                let happened = on_link().any(|strike| from <= strike.first && strike.last <= to);
                // An incident that is known only by its date may or may not have fallen within the lead.
                let is_in_doubt = !happened && on_link().next().is_some();
                if is_in_doubt {
                    continue;
                }
                // A watch has the one level, and goes by one lead. For the others a stretch is taken to keep its share.
                let on_stretch =
                    outlook.stretch.as_ref().zip(outlook.chances.watched()).map(|(stretch, (_, watched))| {
                        if watched > 0.0 { stretch.probability * chance / watched } else { 0.0 }
                    });
                let is_watched = calls_for_watch(&self.config.alerts, &network.links[link].road, chance, on_stretch);
                let level = if is_watched { Level::Yellow } else { Level::None };
                let chance_of_being_logged = 1.0 - (1.0 - chance).powf(self.config.refit.response_rate);
                scorer.add(chance_of_being_logged, level, happened);
            }
        }
        Ok(())
    }
}
