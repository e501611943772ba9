//! Learning from the incident log: taking incidents in, refitting, and verifying. The science is in `fragility`.

pub(crate) mod report;
pub(crate) mod verify;

use anyhow::Result;
use serde::Serialize;

use crate::{
    base::time::{Hour, Time},
    config::Config,
    model::{
        fragility::{
            Curves,
            curves::Versioned,
            refit,
            refit::{Fit, Inputs, Refit, RefitRecord, Settings},
            wind::{WindCurve, WindEvidence},
        },
        hazards::wind::link_gusts_ms,
        incidents::{Entry, Incident, Snapper, cause::Cause, listing::Listing, periods::Periods},
        network::Network,
        weather::{REGION_M, Regions},
    },
    store::{Store, Writer, incidents::Changes, model::VersionFacts},
};

#[derive(Debug, Serialize)]
pub(crate) struct Intake {
    pub rows: usize,
    pub placed: usize,
    pub set_aside: usize,
    pub ignored: usize,
    #[serde(flatten)]
    pub changes: Changes,
    /// The first and last hours that these rows are taken to be the whole log for.
    pub covers: Option<(Hour, Hour)>,
    #[serde(skip)]
    pub listing: Listing,
}

/// What a batch of entries says about the hours in which nothing happened.
#[derive(Clone, Copy)]
pub(crate) enum Coverage<'a> {
    /// It is one export of the log, under this name, for the period given or else that of its own dates.
    Export(&'a str, Option<(Hour, Hour)>),
    /// It adds to a running log, which is whole from its first entry to its last.
    Running(&'a str),
    /// It is a glimpse.
    Nothing,
}

/// Stores entries in one transaction.
pub(crate) async fn take_in(
    store: &Store,
    config: &Config,
    entries: &[Entry],
    coverage: Coverage<'_>,
) -> Result<Intake> {
    let network = store.current_network().await?;
    let snapper = Snapper::new(&network, config.incidents.snap_m);
    let mut writer = store.write().await?;
    let mut changes = writer.put_incidents(entries).await?;
    let covers = match coverage {
        Coverage::Export(_, given) => given.or_else(|| snapper.span(entries)),
        Coverage::Running(origin) => snapper.span(&writer.incidents_from(origin).await?),
        Coverage::Nothing => None,
    };
    if let Some((first, last)) = covers {
        if let Coverage::Export(origin, _) = coverage {
            changes.removed = writer.drop_superseded(origin, entries, (first, last)).await?;
        }
        writer.cover(first, last).await?;
    }
    writer.commit().await?;
    let listing = snapper.list(entries);
    let (placed, set_aside, ignored) = (listing.incidents.len(), listing.set_aside.len(), listing.ignored.len());
    Ok(Intake { rows: entries.len(), placed, set_aside, ignored, changes, covers, listing })
}

pub(crate) async fn listing(store: &Store, config: &Config) -> Result<Listing> {
    let (network, entries) = (store.current_network().await?, store.incidents().await?);
    Ok(Snapper::new(&network, config.incidents.snap_m).list(&entries))
}

/// A refit that has been worked out and not yet stored.
pub(crate) struct Pending {
    refit: Refit,
    active: Versioned,
    active_fit: Option<Fit>,
    wind: Result<WindCurve, String>,
}

/// Works on `threads` threads of its own, or on as many as there are cores if that is zero.
pub(crate) async fn refit(store: &Store, config: &Config, seed: u64, threads: usize) -> Result<Pending> {
    let (network, covered, active) =
        (store.current_network().await?, store.log_periods().await?, store.active_curves().await?);
    let incidents: Vec<_> = store.incidents().await?.iter().filter_map(Entry::incident).cloned().collect();
    let history = store.history(|hour| covered.contains(hour)).await?;
    let active_fit = store.fit(active.version).await?;
    let active_hours = active_fit.as_ref().map(|fit| fit.hours.clone()).unwrap_or_default();
    let wind = wind_evidence(store, config, &network, &incidents, &covered)
        .await?
        .fit(config.refit.min_incidents, active.curves.wind.as_ref());
    let (own, snap_m) = (&config.refit, config.incidents.snap_m);
    let settings =
        Settings { min_incidents: own.min_incidents, draws: own.draws, response_rate: own.response_rate, snap_m, seed };
    let work = move || {
        let inputs = Inputs {
            history: &history,
            network: &network,
            incidents: &incidents,
            covered: &covered,
            active: &active.curves,
            active_hours: &active_hours,
            settings,
        };
        let refit = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| refit::refit(&inputs))?;
        Ok(Pending { refit, active, active_fit, wind })
    };
    tokio::task::spawn_blocking(work).await?
}

/// Empty, without reading the weather, while there are plainly too few wind incidents.
async fn wind_evidence(
    store: &Store,
    config: &Config,
    network: &Network,
    incidents: &[Incident],
    covered: &Periods,
) -> Result<WindEvidence> {
    let snapper = Snapper::new(network, config.incidents.snap_m);
    let placed = incidents
        .iter()
        .filter(|incident| incident.hazard == Cause::Wind)
        .filter_map(|incident| Some((snapper.snap(incident)?.link, incident.interval())));
    let placed: Vec<_> = placed.collect();
    let enough = placed.len() >= config.refit.min_incidents;
    let mut evidence = WindEvidence::new(placed.into_iter());
    let (regions, lengths_km): (_, Vec<f64>) = (
        Regions::new(network, &network.segments(), REGION_M),
        network.links.iter().map(|link| link.length_km).collect(),
    );
    for &(first, last) in covered.runs().iter().filter(|_| enough) {
        for hour in store.assessed_hours(first, last).await? {
            if let Some(weather) = store.weather(hour).await?.filter(|weather| weather.stands_for(hour)) {
                evidence.add(hour, &link_gusts_ms(&regions, &weather), &lengths_km);
            }
        }
    }
    Ok(evidence)
}

impl Pending {
    /// Rain and wind each pass or fail by themselves. If only wind does, it goes live beside the active rain curves.
    pub(crate) async fn store(self, writer: &mut Writer, now: Time) -> Result<RefitRecord> {
        let Refit { incidents, candidate, accepted, mut reason } = self.refit;
        let wind = self
            .wind
            .as_ref()
            .map_or_else(Clone::clone, |curve| format!("a new curve is fitted to {} wind incidents", curve.incidents));
        let mut candidate = candidate.map(|(curves, fit)| (curves, Some(fit)));
        if let Ok(curve) = &self.wind {
            if !accepted {
                candidate = Some((self.active.curves, self.active_fit));
                reason = format!("{wind}; the rain curves are unchanged, as {reason}");
            }
            candidate.iter_mut().for_each(|(curves, _)| curves.wind = Some(curve.clone()));
        }
        let mut record = RefitRecord {
            at: now,
            version: None,
            activated: false,
            active_version: writer.active_version().await?,
            reason,
            incidents,
            wind,
        };
        if let Some((curves, fit)) = candidate {
            let version = *record.version.insert(writer.add_curves(&curves, &serde_json::to_string(&fit)?, now).await?);
            if record.active_version != self.active.version {
                record.reason = format!(
                    "version {} was activated while the refit ran, and has not been compared",
                    record.active_version
                );
            } else if accepted || self.wind.is_ok() {
                writer.activate_curves(version, &record.reason, now).await?;
                (record.activated, record.active_version) = (true, version);
            }
        }
        writer.add_refit(&record).await?;
        Ok(record)
    }
}

/// One version, whole.
#[derive(Serialize)]
pub(crate) struct VersionReport {
    #[serde(flatten)]
    pub facts: VersionFacts,
    pub model: Curves,
    pub fit: Option<Fit>,
    pub last_refit: Option<RefitRecord>,
}

/// `None` if there is no such version.
pub(crate) async fn version_report(store: &Store, version: Option<i64>) -> Result<Option<VersionReport>> {
    let Some(facts) = store
        .curve_versions()
        .await?
        .into_iter()
        .find(|facts| version.map_or(facts.active, |version| facts.version == version))
    else {
        return Ok(None);
    };
    let (model, fit) = (store.curves(facts.version).await?.curves, store.fit(facts.version).await?);
    Ok(Some(VersionReport { facts, model, fit, last_refit: store.refits(1).await?.pop() }))
}

#[cfg(test)]
mod known_laws;
