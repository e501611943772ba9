//! Sets the stored predictions beside the log, a link and a British day at a time, since many incidents have only a date.

use std::collections::{BTreeMap, HashSet, btree_map::Entry as Slot};

use anyhow::Result;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::{
    base::{numeric::chance_of_any, time::Hour},
    config::Config,
    model::{
        fragility::verification::{Scorer, Scores},
        hazards::outlook::LEADS_H,
        incidents::{Entry, Incident, Snapper, british_date, cause::Cause, hours_of, periods::Periods},
        levels::Level,
    },
    store::Store,
};

#[derive(Debug, Serialize)]
pub(crate) struct Verification {
    pub days: usize,
    /// Days left out because their curves had been fitted on them.
    pub days_in_sample: usize,
    /// Incidents in the period that fell on a link and day with no usable prediction.
    pub incidents_not_scored: usize,
    #[serde(flatten)]
    pub scores: Scores,
    /// The stored outlooks, by their lead in hours.
    pub outlook: BTreeMap<usize, Scores>,
}

#[derive(Deserialize)]
struct Columns {
    level: Vec<Level>,
    expected_disruptions: Vec<Option<f64>>,
}

/// The incidents of each network, as the links that they fall on.
struct Happenings<'a> {
    store: &'a Store,
    snap_m: f64,
    incidents: Vec<Incident>,
    by_network: BTreeMap<i64, Vec<(usize, Incident)>>,
}

impl Happenings<'_> {
    async fn on(&mut self, network_version: i64) -> Result<&[(usize, Incident)]> {
        if let Slot::Vacant(slot) = self.by_network.entry(network_version) {
            let network = self.store.network(network_version).await?;
            let snapper = Snapper::new(&network, self.snap_m);
            slot.insert(
                self.incidents
                    .iter()
                    .filter_map(|incident| Some((snapper.snap(incident)?.link, incident.clone())))
                    .collect(),
            );
        }
        Ok(&self.by_network[&network_version])
    }
}

/// The hours that each version of the curves was fitted on.
struct Samples<'a>(&'a Store, BTreeMap<i64, Periods>);

impl Samples<'_> {
    async fn includes(&mut self, curves_version: i64, hour: Hour) -> Result<bool> {
        if let Slot::Vacant(slot) = self.1.entry(curves_version) {
            slot.insert(self.0.fit(curves_version).await?.map(|fit| fit.hours).unwrap_or_default());
        }
        Ok(self.1[&curves_version].contains(hour))
    }
}

pub(crate) async fn verify(store: &Store, config: &Config, first: Hour, last: Hour) -> Result<Verification> {
    let covered = store.log_periods().await?;
    let incidents = store
        .incidents()
        .await?
        .iter()
        .filter_map(Entry::incident)
        .filter(|incident| incident.hazard == Cause::Rain)
        .cloned()
        .collect();
    let mut happenings = Happenings { store, snap_m: config.incidents.snap_m, incidents, by_network: BTreeMap::new() };
    let mut samples = Samples(store, BTreeMap::new());
    let mut dates: Vec<NaiveDate> = store
        .assessed_hours(first, last)
        .await?
        .into_iter()
        .filter(|&hour| covered.contains(hour))
        .map(|hour| british_date(hour.start()))
        .collect();
    dates.dedup();

    let (mut scorer, mut days, mut days_in_sample, mut incidents_not_scored) = (Scorer::default(), 0, 0, 0);
    for date in dates {
        let (from, to) = hours_of(date);
        let mut hours = store.columns::<Columns>(from.max(first), to.min(last)).await?;
        let Some(network_version) = hours.last().map(|(summary, _)| summary.network.version) else { continue };
        hours.retain(|(summary, _)| summary.network.version == network_version && covered.contains(summary.hour));
        let mut in_sample = false;
        for (summary, _) in &hours {
            in_sample |= samples.includes(summary.curves.version, summary.hour).await?;
        }
        let mut struck: HashSet<usize> = happenings
            .on(network_version)
            .await?
            .iter()
            .filter(|(_, incident)| incident.date() == date)
            .map(|(link, _)| *link)
            .collect();
        let mut scored = false;
        for link in 0..hours.first().filter(|_| !in_sample).map_or(0, |(_, columns)| columns.level.len()) {
            let known = || {
                hours.iter().filter_map(|(_, columns)| Some((columns.expected_disruptions[link]?, columns.level[link])))
            };
            if known().count() as i64 * 4 >= (to - from + 1) * 3 {
                let chance =
                    chance_of_any(config.refit.response_rate * known().map(|(expected, _)| expected).sum::<f64>());
                scorer.add(chance, known().map(|(_, level)| level).max().unwrap_or(Level::None), struck.remove(&link));
                scored = true;
            }
        }
        (days, days_in_sample, incidents_not_scored) =
            (days + usize::from(scored), days_in_sample + usize::from(in_sample), incidents_not_scored + struck.len());
    }
    let outlook = by_lead(config, &covered, (first, last), &mut happenings, &mut samples).await?;
    Ok(Verification { days, days_in_sample, incidents_not_scored, scores: scorer.scores(), outlook })
}

/// Each forecast of each link is a case, unless an incident known only by its date may or may not have fallen within its lead.
async fn by_lead(
    config: &Config,
    covered: &Periods,
    (first, last): (Hour, Hour),
    happenings: &mut Happenings<'_>,
    samples: &mut Samples<'_>,
) -> Result<BTreeMap<usize, Scores>> {
    let (store, mut scorers) = (happenings.store, LEADS_H.map(|_| Scorer::default()));
    let issued: Vec<Hour> =
        store.assessed_hours(first, last).await?.into_iter().filter(|&hour| covered.contains(hour + 1)).collect();
    for week in issued.chunks(168) {
        for forecast in store.issued_outlooks(week[0], week[week.len() - 1]).await? {
            if samples.includes(forecast.curves_version, forecast.hour + 1).await? {
                continue;
            }
            let (network, incidents) =
                (store.network(forecast.network_version).await?, happenings.on(forecast.network_version).await?);
            for (lead, scorer) in scorers.iter_mut().enumerate() {
                let (from, to) = (forecast.hour + 1, forecast.hour + LEADS_H[lead] as i64);
                let near: Vec<_> = incidents
                    .iter()
                    .map(|(link, incident)| (*link, incident.interval()))
                    .filter(|(_, (start, end))| *start <= to && from <= *end)
                    .collect();
                for (link, outlook) in
                    forecast.outlooks.iter().enumerate().filter(|_| from.through(to).all(|hour| covered.contains(hour)))
                {
                    let within = near
                        .iter()
                        .filter(|(own, _)| *own == link)
                        .map(|(_, (start, end))| from <= *start && *end <= to)
                        .max();
                    if let (Some(chance), None | Some(true)) = (outlook.chances()[lead], within) {
                        let level = if chance >= config.alerts.thresholds(&network.links[link].road).amber {
                            Level::Yellow
                        } else {
                            Level::None
                        };
                        scorer.add(1.0 - (1.0 - chance).powf(config.refit.response_rate), level, within.is_some());
                    }
                }
            }
        }
    }
    Ok(LEADS_H.into_iter().zip(scorers.map(|scorer| scorer.scores())).collect())
}
