//! Refitting the curves to what is stored, and storing the outcome.

use anyhow::Result;

use crate::{
    base::time::Time,
    config::Config,
    model::{
        fragility::{
            Curves,
            curves::Versioned,
            refit::{self, Fit, Inputs, Refit, RefitRecord, Settings},
            slides::Slides,
            wind::{WindCurve, WindEvidence},
        },
        hazards::wind::link_gusts_ms,
        incidents::{Incident, Snapper, cause::Cause, closures, periods::Periods},
        network::Network,
        weather::{REGION_M, Regions, Roadside},
    },
    store::{Store, Writer},
};

/// A refit that has been worked out and not yet stored.
pub(crate) struct Pending {
    rain: Refit,
    slides: Result<Slides, String>,
    wind: Result<WindCurve, String>,
    /// What was in use when the refit began.
    active: Versioned,
    active_fit: Option<Fit>,
}

/// Works on `threads` threads of its own, or on as many as there are cores if that is zero.
pub(crate) async fn refit(store: &Store, config: &Config, seed: u64, threads: usize) -> Result<Pending> {
    let network = store.current_network().await?;
    let covered = store.log_periods().await?;
    let active = store.active_curves().await?;
    let incidents = closures::with_silence_read(&store.incidents().await?);
    let history = store.history(|hour| covered.contains(hour)).await?.without_radar_alone().await?;
    let active_fit = store.fit(active.version).await?;
    let active_hours = active_fit.as_ref().map(|fit| fit.hours.clone()).unwrap_or_default();
    let settings = Settings {
        min_incidents: config.refit.min_incidents,
        draws: config.refit.draws,
        response_rate: config.refit.response_rate,
        snap_m: config.incidents.snap_m,
        seed,
    };
    let wind = wind_evidence(store, settings, &network, &incidents, &covered, &active.curves)
        .await?
        .fit(settings.min_incidents, settings.response_rate);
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
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let rain = pool.install(|| refit::refit(&inputs))?;
        let slides = pool.install(|| refit::refit_slides(&inputs))?;
        Ok(Pending { rain, slides, wind, active, active_fit })
    };
    tokio::task::spawn_blocking(work).await?
}

/// Empty, without reading the weather, while there are plainly too few wind incidents.
async fn wind_evidence(
    store: &Store,
    settings: Settings,
    network: &Network,
    incidents: &[Incident],
    covered: &Periods,
    active: &Curves,
) -> Result<WindEvidence> {
    let snapper = Snapper::new(network, settings.snap_m);
    let placed: Vec<_> = incidents
        .iter()
        .filter(|incident| incident.hazard == Cause::Wind)
        .filter_map(|incident| Some((snapper.snap(incident)?.link, incident.interval())))
        .collect();
    let mut hours = Vec::new();
    for &(first, last) in covered.runs().iter().filter(|_| placed.len() >= settings.min_incidents) {
        hours.extend(store.assessed_hours(first, last).await?);
    }
    let mut evidence = WindEvidence::new(placed.into_iter(), hours.len(), active.wind.clone());
    if hours.is_empty() {
        return Ok(evidence);
    }
    let roadside = Roadside::new(network, &Regions::new(network, &network.segments(), REGION_M));
    let lengths_km: Vec<f64> = network.links.iter().map(|link| link.length_km).collect();
    for hour in hours {
        if let Some(weather) = store.weather(hour).await?.filter(|weather| weather.stands_for(hour)) {
            evidence.add(hour, &link_gusts_ms(&roadside, &weather), &lengths_km);
        }
    }
    Ok(evidence)
}

impl Pending {
    /// Floods, landslides and wind each pass or fail by themselves. What passes goes live beside what was active.
    pub(crate) async fn store(self, writer: &mut Writer, now: Time) -> Result<RefitRecord> {
        let Refit { incidents, candidate, accepted: floods_passed, mut reason } = self.rain;
        let wind = match &self.wind {
            Ok(WindCurve { incidents, gains, .. }) => {
                let gains = gains.map(|gains| format!(": {}", gains.words(*incidents))).unwrap_or_default();
                format!("a new curve is fitted to {incidents} wind incidents{gains}")
            }
            Err(refusal) => refusal.clone(),
        };
        let (new_slides, landslides) = new_slides(self.slides, &self.active.curves, floods_passed);
        let others_passed = [self.wind.is_ok().then_some(&wind), new_slides.is_some().then_some(&landslides)];
        let others_passed: Vec<&str> = others_passed.into_iter().flatten().map(String::as_str).collect();
        let any_passed = floods_passed || !others_passed.is_empty();
        let candidate = if any_passed && !floods_passed {
            reason = format!("{}; the rain curves are unchanged, as {reason}", others_passed.join("; "));
            Some((self.active.curves, self.active_fit))
        } else {
            candidate.map(|(curves, fit)| (curves, Some(fit)))
        };

        let active_version = writer.active_version().await?;
        let mut record = RefitRecord {
            at: now,
            version: None,
            activated: false,
            active_version,
            reason,
            incidents,
            wind,
            landslides,
        };
        if let Some((mut curves, fit)) = candidate {
            if let Ok(curve) = self.wind {
                curves.wind = Some(curve);
            }
            curves.slides = new_slides.or(curves.slides);
            let version = writer.add_curves(&curves, &serde_json::to_string(&fit)?, now).await?;
            record.version = Some(version);
            if active_version != self.active.version {
                record.reason =
                    format!("version {active_version} was activated while the refit ran, and has not been compared");
            } else if any_passed {
                writer.activate_curves(version, &record.reason, now).await?;
                record.activated = true;
                record.active_version = version;
            }
        }
        writer.add_refit(&record).await?;
        Ok(record)
    }
}

/// The model of landslides if a new one is to go live, and what became of it in words.
fn new_slides(fitted: Result<Slides, String>, active: &Curves, floods_passed: bool) -> (Option<Slides>, String) {
    let slides = match fitted {
        Ok(slides) => slides,
        Err(refusal) => return (None, refusal),
    };
    let is_same = |active: &Slides| {
        (&active.curve, &active.weak_spots, active.closure_share)
            == (&slides.curve, &slides.weak_spots, slides.closure_share)
    };
    match &active.slides {
        Some(active) if is_same(active) => (None, "the model of landslides is unchanged".into()),
        None if !floods_passed => {
            (None, "the active curves count landslides, which get a model of their own once new curves pass".into())
        }
        _ => {
            let words = format!(
                "the rate of landslides is {} times the assumed one, by {} in the log",
                slides.scale.value, slides.scale.incidents
            );
            (Some(slides), words)
        }
    }
}
